"""Which registers to ask for, and what their bytes mean."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass, replace

from drivers.config.profile import Profile, Quantity
from drivers.modbus.frames import Request

_FORMATS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
_LARGEST_EXPONENT = 6

# No instrument measures outside these sizes, but most floats with their words swapped lie there.
_SMALLEST_FLOAT, _LARGEST_FLOAT = 1e-6, 1e12


@dataclass(frozen=True)
class Block:
    """One request and the quantities in its reply."""

    request: Request
    names: tuple[str, ...]


def plan(profile: Profile, unit: int, names: Iterable[str]) -> list[Block]:
    """The fewest requests that read no register the profile does not list. A value is never split."""
    listed = {(profile.function_of(each), at) for each in profile.quantities.values() for at in each.span}
    blocks: list[Block] = []
    for block in sorted(
        split(profile, unit, names), key=lambda each: (each.request.function, each.request.start)
    ):
        if blocks and blocks[-1].request.function == block.request.function:
            last, new = blocks[-1].request, block.request
            both = range(last.start, max(last.start + last.count, new.start + new.count))
            if len(both) <= profile.max_registers and all((new.function, at) in listed for at in both):
                blocks[-1] = Block(replace(last, count=len(both)), blocks[-1].names + block.names)
                continue
        blocks.append(block)
    return blocks


def split(profile: Profile, unit: int, names: Iterable[str]) -> list[Block]:
    """One request for each quantity."""
    quantities = {name: profile.quantities[name] for name in names}
    return [
        Block(Request(unit, profile.function_of(each), each.span.start, len(each.span)), (name,))
        for name, each in quantities.items()
    ]


def twin_of(profile: Profile, block: Block) -> Block | None:
    """Another way to read the same quantities, whose reply cannot be mistaken for this one's."""
    request = block.request
    if profile.either_function:
        return Block(replace(request, function=7 - request.function), block.names)
    for neighbour in profile.quantities:
        wider, *apart = plan(profile, request.unit, {*block.names, neighbour})
        if not apart and wider.request.count > request.count:
            return Block(wider.request, block.names)
    return None


def fences_for(profile: Profile, request: Request) -> list[Request]:
    """Harmless reads whose replies cannot be mistaken for this request's, likeliest answered first."""
    listed = [block.request for block in split(profile, request.unit, profile.quantities)]
    fences = [replace(request, count=1)] if request.count > 1 else []
    fences += [each for each in listed if each.shape != request.shape and each not in fences][:2]
    return [*fences, replace(request, function=7 - request.function)]


def decode(quantity: Quantity, start: int, data: bytes, low_first: bool) -> float | str | None:
    """A quantity from the bytes of the registers from `start` on. None if the device has no value."""

    def part(register: int, count: int = 1) -> bytes:
        return data[2 * (register - start) : 2 * (register - start + count)]

    raw = part(quantity.registers.start, len(quantity.registers))
    if is_void(quantity, start, data):
        return None
    if quantity.type == "flag":
        return float(any(raw))
    if quantity.type not in _FORMATS:
        return _text(raw, as_words=quantity.type == "words")
    (number,) = struct.unpack(_FORMATS[quantity.type], raw[2:] + raw[:2] if low_first else raw)
    if not abs(number) < _LARGEST_FLOAT or number in quantity.missing:
        return None
    register = quantity.exponent_register
    exponent = 0 if register is None else int.from_bytes(part(register), signed=True)
    if abs(exponent) > _LARGEST_EXPONENT:
        return None
    return quantity.scaled(number / 10**exponent)


def is_void(quantity: Quantity, start: int, data: bytes) -> bool:
    if quantity.status_register is None:
        return False
    status = data[2 * (quantity.status_register - start) :][:2]
    return bool(int.from_bytes(status) & (quantity.void_bits or 0))


def word_order_vote(quantity: Quantity, start: int, data: bytes, low_first: bool) -> int:
    """1 if the value makes sense only in this word order, -1 if only in the other, else 0."""
    if quantity.type not in ("u32", "s32", "f32"):
        return 0
    straight, swapped = (decode(quantity, start, data, order) for order in (low_first, not low_first))
    if straight is None and not _is_huge(quantity, start, data, low_first):
        return 0
    return makes_sense(quantity, straight) - makes_sense(quantity, swapped)


def makes_sense(quantity: Quantity, value: float | str | None) -> bool:
    if not isinstance(value, float):
        return value is not None
    return quantity.is_plausible(value) and not (quantity.type == "f32" and 0 < abs(value) < _SMALLEST_FLOAT)


def _is_huge(quantity: Quantity, start: int, data: bytes, low_first: bool) -> bool:
    """Tells a float of absurd size from one that the device marks as missing."""
    raw = data[2 * (quantity.registers.start - start) :][:4]
    (number,) = struct.unpack(">f", raw[2:] + raw[:2] if low_first else raw)
    return quantity.type == "f32" and _LARGEST_FLOAT <= abs(number) < math.inf


def _text(raw: bytes, as_words: bool) -> str | None:
    if not any(raw):
        return None
    text = raw.partition(b"\0")[0].decode("latin-1").strip()
    if text and text.isascii() and text.isprintable() and not as_words:
        return text
    return "-".join(str(word) for (word,) in struct.iter_unpack(">H", raw))
