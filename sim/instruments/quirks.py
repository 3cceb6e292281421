"""How real Modbus devices behave beyond the registers that their profiles list."""

import struct
from dataclasses import dataclass, field

from drivers.config.device import Device
from drivers.config.profile import is_path


@dataclass(frozen=True)
class Quirks:
    one_table: bool = False  # functions 3 and 4 read the same registers
    readable: tuple[range, ...] = ()  # zero unless something is there; other addresses give exception 2
    fixed: dict[int, int] = field(default_factory=dict)
    silent_when_too_long: bool = False


def quirks_of(device: Device) -> Quirks:
    """A user's own profile gets the strictest device: nothing but what it lists."""
    name, address = device.profile, int(device.bus_address or 0)
    model = name.partition("-")[2].removesuffix("-old").upper()
    if name == "eko-ms-60s-old":
        fixed = {103: address} | _text(156, model.ljust(16)) | _words(164, struct.pack(">f", 1.0))
        return Quirks(readable=(range(200),), fixed=fixed)
    if name in ("eko-mc-20", "eko-ms-80m"):
        return Quirks(readable=(range(25),), fixed=_text(8, model) | {14: 1600})
    if name == "eko-ms-90":
        return Quirks(readable=(range(44),))
    if name in ("eko-ms-40s", "eko-ms-60s", "eko-ms-80s", "eko-ms-80sh", "eko-ms-57sh"):
        return Quirks(one_table=True, readable=(range(200),), fixed=_text(166, model))
    if name.startswith("kipp-zonen-") and not is_path(name):
        # Normal mode, and the general error flag that every power-up sets.
        return Quirks(one_table=True, readable=(range(43),), fixed={2: 1, 3: 0b1000})
    if name in ("hukseflux-sr05", "hukseflux-sr05-pv", "hukseflux-sr20", "hukseflux-sr30", "hukseflux-dr30"):
        base = 0x1000 if name.endswith("-pv") else 0
        fixed = {base: address, base + 1: 5, base + 8: 100, base + 9: 100} | _text(base + 32, model)
        readable = (range(base, base + 99),)
        return Quirks(name.endswith("30"), readable, fixed, silent_when_too_long=True)
    if name == "epever-tracer":
        # What a Tracer 2215BN was recorded to answer.
        spans = ((0x3100, 8), (0x310C, 7), (0x311A, 2), (0x311D, 1), (0x3200, 3), (0x3300, 22), (0x331A, 5))
        return Quirks(readable=tuple(range(first, first + count) for first, count in spans))
    return Quirks()


def _text(register: int, text: str) -> dict[int, int]:
    return _words(register, text.encode() + bytes(len(text) % 2))


def _words(register: int, content: bytes) -> dict[int, int]:
    return dict(enumerate(struct.unpack(f">{len(content) // 2}H", content), start=register))
