"""Modbus servers: the register maps come from the profiles, and the encoding is the simulator's own."""

import math
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache

from drivers.config.profile import IDENTITY, Quantity
from sim.instruments.framing import RtuFraming, TcpFraming
from sim.instruments.instrument import Instrument
from sim.instruments.quirks import quirks_of
from sim.instruments.spoil import echo, spoil
from sim.wires.connection import Reply

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _DEVICE_FAILURE = 1, 2, 3, 4
_WRITES = (5, 6, 15, 16, 0x42)
_INTEGERS = {
    "u16": (2, 0, 0xFFFF),
    "s16": (2, -0x8000, 0x7FFF),
    "u32": (4, 0, 0xFFFF_FFFF),
    "s32": (4, -0x8000_0000, 0x7FFF_FFFF),
}
_EPEVER_OLD_VOLTAGE = 0x3104  # the battery voltage once more, where the maker's own example reads it


class _Refused(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Server:
    """One device: from a request's function and data to the reply's."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument, self._profile = instrument, instrument.device.model
        self._quirks = quirks_of(instrument.device)
        self._placed = list(self._profile.quantities.items())
        if instrument.device.profile == "epever-tracer":
            self._placed.append(
                ("battery_voltage", Quantity(register=_EPEVER_OLD_VOLTAGE, type="u16", scale=0.01))
            )
        self._plan = lru_cache(256)(self._work_out_plan)

    def respond(self, pdu: bytes, now: float) -> bytes | None:
        function = pdu[0]
        try:
            if function in _WRITES:
                self.instrument.tally["writes"] += 1
            if function not in (3, 4):
                raise _Refused(_ILLEGAL_FUNCTION)
            first, count = struct.unpack(">HH", pdu[1:]) if len(pdu) == 5 else (0, 0)
            if count > self._profile.max_registers and self._quirks.silent_when_too_long:
                return None
            if not 1 <= count <= self._profile.max_registers:
                raise _Refused(_ILLEGAL_VALUE)
            content = self._read(function, first, count, now)
        except _Refused as refusal:
            return bytes([function | 0x80, refusal.code])
        if self.instrument.fault("wrong_length", now):
            self.instrument.tally["wrong_length"] += 1
            content = content[2:] if count > 1 else content * 2
        return bytes([function, len(content)]) + content

    def _read(self, function: int, first: int, count: int, now: float) -> bytes:
        plan = self._plan(function, first, count)
        if plan is None:
            raise _Refused(_ILLEGAL_ADDRESS)
        background, placed, has_gaps = plan
        if has_gaps and self.instrument.fault("refuses_gaps", now):
            raise _Refused(_ILLEGAL_ADDRESS)
        swapped = self.instrument.fault("swapped_words", now) is not None
        low_first = (self._profile.word_order == "low_first") != swapped
        content = bytearray(background)
        for name, quantity, wanted, place in placed:
            if (quantity.diagnostic or name in IDENTITY) and self.instrument.fault("no_diagnostics", now):
                raise _Refused(_ILLEGAL_ADDRESS)
            value = self.instrument.value(name, now)
            if math.isnan(value):
                raise _Refused(_DEVICE_FAILURE)
            content[place] = _encode(quantity, value, low_first)[wanted]
        return bytes(content)

    def _work_out_plan(
        self, function: int, first: int, count: int
    ) -> tuple[bytes, list[tuple[str, Quantity, slice, slice]], bool] | None:
        """The fixed bytes, which bytes of each quantity go where, and whether it reads across gaps."""
        quirks, asked = self._quirks, range(first, first + count)
        main_table = quirks.one_table or function == self._profile.function
        listed, placed = set(quirks.fixed) if main_table else set(), []
        for name, quantity in self._placed:
            if not (quirks.one_table or self._profile.function_of(quantity) == function):
                continue
            listed.update(quantity.span)
            own = quantity.registers
            low, high = max(own.start, asked.start), min(own.stop, asked.stop)
            if low < high:
                wanted = slice(2 * (low - own.start), 2 * (high - own.start))
                placed.append((name, quantity, wanted, slice(2 * (low - first), 2 * (high - first))))
        gaps = set(asked) - listed
        if not all(main_table and any(each in span for span in quirks.readable) for each in gaps):
            return None
        return b"".join(quirks.fixed.get(each, 0).to_bytes(2) for each in asked), placed, bool(gaps)


def _encode(quantity: Quantity, value: float, low_first: bool) -> bytes:
    size = 2 * len(quantity.registers)
    if quantity.type == "text":
        return f"S{value:.0f}".encode()[-size:].ljust(size, b"\0")
    if quantity.type == "words":
        return struct.pack(">HH", int(value) // 1_000_000, int(value) % 10_000).rjust(size, b"\0")[-size:]
    if quantity.type == "flag":
        return int(value != 0).to_bytes(size)
    if quantity.type == "f32":
        content = struct.pack(">f", min(max(value / quantity.scale, -3e38), 3e38))
    else:
        size, lowest, highest = _INTEGERS[quantity.type or ""]
        # A serial number too long for its register loses its first digits; a reading saturates.
        counts = int(value) % 10_000 if value > 1e7 and size == 2 else round(value / quantity.scale)
        content = min(max(counts, lowest), highest).to_bytes(size, signed=lowest < 0)
    return content[2:] + content[:2] if low_first else content


class ModbusTalker:
    def __init__(self, servers: Sequence[Server], now: Callable[[], float], over_tcp: bool) -> None:
        self._servers = {each.instrument.device.bus_address: each for each in servers}
        self._now, self._over_tcp = now, over_tcp
        self._framing = TcpFraming() if over_tcp else RtuFraming()

    def answer(self, received: bytes) -> list[Reply]:
        replies, now = [], self._now()
        for request in self._framing.requests(received):
            server = self._servers.get(request.address)
            if not self._over_tcp:
                concerned = [server] if server else self._servers.values()
                replies += echo((each.instrument for each in concerned), request.frame, now)
            if server and server.instrument.hears(now) and (pdu := server.respond(request.pdu, now)):
                replies += spoil(server.instrument, self._framing.reply(request, pdu), now, self._over_tcp)
        return replies

    def unasked(self) -> list[Reply]:
        return []
