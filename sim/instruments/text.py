"""Lines of text in a device's layout, streamed or sent on request."""

import math
import re
from collections.abc import Callable, Sequence
from functools import reduce
from operator import xor

from sim.instruments.instrument import Instrument
from sim.instruments.pace import Pace
from sim.instruments.spoil import echo, spoil
from sim.wires.connection import Reply

_CHECKSUM = "*{checksum}"


class TextTalker:
    def __init__(self, instruments: Sequence[Instrument], now: Callable[[], float]) -> None:
        self._now, self._pace, self._pending = now, Pace(), b""
        self._streaming = [each for each in instruments if not each.device.request]
        self._polled = {
            each.device.request.encode("latin-1"): each for each in instruments if each.device.request
        }
        longest_first = sorted(self._polled, key=len, reverse=True)
        self._requests = re.compile(b"|".join(map(re.escape, longest_first)))

    def answer(self, received: bytes) -> list[Reply]:
        if not self._polled:
            return []
        pending, replies, now, used = self._pending + received, [], self._now(), 0
        for match in self._requests.finditer(pending):
            instrument, used = self._polled[match[0]], match.end()
            replies += echo([instrument], match[0], now)
            if instrument.hears(now):
                replies += spoil(instrument, _line(instrument, now), now)
        self._pending = pending[used:][-max(map(len, self._polled)) :]
        return replies

    def unasked(self) -> list[Reply]:
        now = self._now()
        if not self._streaming or not self._pace.due(now) or self._streaming[0].is_away(now):
            return []
        return spoil(self._streaming[0], _line(self._streaming[0], now), now)


def _line(instrument: Instrument, now: float) -> bytes:
    def fill(field: re.Match[str]) -> str:
        value = instrument.value(field[1], now) if field[1] else 0.0
        return "NaN" if math.isnan(value) else f"{value:.6f}".rstrip("0").rstrip(".")

    layout = (instrument.device.layout or "").strip()
    line = re.sub(r"\{([^{}]*)\}", fill, layout.removesuffix(_CHECKSUM)).encode("latin-1", "replace")
    if layout.endswith(_CHECKSUM):
        line += b"*%02X" % reduce(xor, line.lstrip(b"$!"), 0)
    return line + b"\r\n"
