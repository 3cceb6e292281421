"""Devices that send lines of text, unasked or on request."""

import math
import time
from collections.abc import Sequence

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.layout import Layout
from drivers.contract import Failure, Outcome, Port, Sample
from drivers.stream import StreamPort, Values
from drivers.transport.backoff import Backoff
from drivers.transport.line_splitter import LineSplitter
from drivers.transport.opening import make_wire
from drivers.transport.wire import WireError

_DOUBT_SECONDS = 30.0  # after an unanswered request, in which its reply may still turn up
_LINGER_SECONDS = 0.25
_SHOWN_CHARACTERS = 60


class TextDecoder:
    def __init__(self, device: Device, mid_line: bool = True) -> None:
        self._layout = Layout(device.layout or "")
        self._echo = (device.request or "").strip("\r\n")
        # With parity, a zero stands for a spoilt character, and may have been a digit.
        self._stray = "\0" if device.line.parity == "N" else ""
        self._lines = LineSplitter(mid_line)
        self._misfit = ""

    @property
    def last_line(self) -> str:
        return self._misfit or self._lines.unfinished.decode("latin-1")

    @property
    def advice(self) -> str:
        seen = f"The last line was {self.last_line[:_SHOWN_CHARACTERS]!a}. " if self.last_line else ""
        return f"{seen}Check the layout, baud and parity, and that lines end in CR or LF."

    def feed(self, received: bytes) -> list[Values]:
        readings: list[Values] = []
        for line in (each.strip(self._stray) for each in self._lines.feed(received)):
            if line == self._echo:
                continue
            if values := self._layout.read(line) or self._layout.read(line.removeprefix(self._echo)):
                readings.append({**values})
            else:
                self._misfit = line
        return readings


class PolledPort:
    """A line names no request, so after one went unanswered, an answer counts only if it comes alone."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self.name = devices[0].port
        self._wire = make_wire(self.name, devices[0].direction_pin)
        self._devices = [(device, Backoff()) for device in devices]
        self._unanswered = -math.inf

    def poll(self, now: float) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for device, backoff in sorted(self._devices, key=lambda each: each[1].failures):
            if backoff.due > now:
                continue
            try:
                outcomes.append(self._ask(device))
            except WireError as error:
                outcomes.append(Failure(device.name, str(error)))
            if isinstance(outcomes[-1], Sample):
                backoff.succeeded()
            else:
                backoff.failed(now)
        return outcomes

    def close(self) -> None:
        self._wire.close()

    @property
    def _in_doubt(self) -> bool:
        return time.monotonic() - self._unanswered < _DOUBT_SECONDS

    def _ask(self, device: Device) -> Sample | Failure:
        self._wire.open(device.line, device.model.timeout_seconds)
        time.sleep(device.model.pause_seconds)
        waiting = self._wire.drain().rstrip(b"\0")
        # The tail of a late line must not be read as a whole one.
        decoder = TextDecoder(device, mid_line=self._in_doubt and waiting[-1:] not in b"\r\n")
        self._wire.write((device.request or "").encode("latin-1"))
        readings = self._listen(decoder, device.model.timeout_seconds)
        self._wire.note_request(answered=bool(readings))
        if len(readings) == 1:
            numbers = {name: value for name, value in readings[0].items() if isinstance(value, float)}
            if channels := by_channel(device.conversions, numbers):
                return Sample(device.name, channels)
        self._unanswered = time.monotonic()
        return Failure(device.name, _reason(self._wire.describe(device.line), decoder, len(readings)))

    def _listen(self, decoder: TextDecoder, timeout: float) -> list[Values]:
        readings: list[Values] = []
        deadline = time.monotonic() + timeout
        while not readings and time.monotonic() < deadline:
            readings = decoder.feed(self._wire.read(deadline))
        if self._in_doubt:
            deadline = min(deadline, time.monotonic() + _LINGER_SECONDS)
            while time.monotonic() < deadline:
                readings += decoder.feed(self._wire.read(deadline))
        return readings


def _reason(where: str, decoder: TextDecoder, readings: int) -> str:
    if readings > 1:
        return f"one request drew several lines on {where}. Raise timeout_seconds, or remove the request."
    if readings or decoder.last_line:
        return f"the reply on {where} holds no reading. {decoder.advice}"
    return f'no reply on {where}. Check the cable, baud, parity, and the request\'s ending, such as "\\r".'


def open_port(devices: Sequence[Device]) -> Port:
    if devices[0].request:
        return PolledPort(devices)
    return StreamPort(devices[0], lambda: TextDecoder(devices[0]))
