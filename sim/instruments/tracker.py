"""An EKO sun tracker's replies to its queries. Their form rests on one source."""

from collections.abc import Callable

from sim.instruments.instrument import Instrument
from sim.instruments.spoil import spoil
from sim.wires.connection import Reply

_ANGLES = {
    b"MR": ("tracker_azimuth", "tracker_elevation"),
    b"CR": ("tracker_target_azimuth", "tracker_target_elevation"),
    b"RO": ("sun_sensor_horizontal", "sun_sensor_vertical"),
}
_LONGEST_COMMAND = 64


class TrackerTalker:
    def __init__(self, instrument: Instrument, now: Callable[[], float]) -> None:
        self._instrument, self._now, self._pending = instrument, now, b""

    def answer(self, received: bytes) -> list[Reply]:
        *commands, rest = (self._pending + received).split(b"\r")
        self._pending, now, replies = rest[-_LONGEST_COMMAND:], self._now(), []
        for command in commands:
            if self._instrument.hears(now):
                replies += spoil(self._instrument, f"{self._respond(command, now)}\r".encode(), now)
        return replies

    def unasked(self) -> list[Reply]:
        return []

    def _respond(self, command: bytes, now: float) -> str:
        if command == b"MD":
            return f"{self._instrument.value('tracker_mode', now):.0f},OK"
        if command in _ANGLES:
            return "".join(f"{self._instrument.value(name, now):=+8.3f}," for name in _ANGLES[command]) + "OK"
        if b"," in command:
            self._instrument.tally["writes"] += 1
        return "ERR"
