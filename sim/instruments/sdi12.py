"""SDI-12 sensors, as the computer sees them through a USB adapter."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from sim.instruments.framing import crc16
from sim.instruments.instrument import Instrument
from sim.instruments.spoil import echo, spoil
from sim.wires.connection import Reply

_COMMAND = re.compile(rb"[0-9A-Za-z?][0-9A-Z]{0,4}!")
_LONGEST_COMMAND = 6
_PAGE_CHARACTERS = {"M": 35, "C": 75, "R": 75}
_MEASURING_SECONDS = 0.02  # a sensor may be ready well before the time it announces
_EKO_DECIMALS = {"voltage": 4, "sensor_temp": 2}  # and 1 for the rest


class Sensor:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.address = str(instrument.device.bus_address)
        self._is_eko = instrument.device.profile == "eko-sdi12"
        self._pages: dict[int, str] = {}
        self._with_crc = False

    def respond(self, command: str, now: float) -> list[str]:
        """The lines that answer a command, given without its address and "!". A second one comes later."""
        if not command:
            return [self.address]
        if command == "I":
            maker = "EKOINST MS-80S" if self._is_eko else "SUNPOST SIM   "
            return [f"{self.address}14{maker}100{self.instrument.serial_number(now)}"]
        if match := re.fullmatch("([MCR])(C?)([0-9]?)", command):
            return self._measure(match[1], bool(match[2]), match[3], now)
        if re.fullmatch("D[0-9]", command):
            return [self._data(int(command[1]))]
        return []

    def _measure(self, letter: str, with_crc: bool, group: str, now: float) -> list[str]:
        self._with_crc = with_crc
        device = self.instrument.device
        # A sensor gives the same values for M1, C1 and R1.
        own = device.command_of()
        command = own if group.strip("0") == own[1:].strip("0") else letter + group
        is_listed = any(each.command == letter + group for each in device.quantities.values())
        values = self._values(letter + group if is_listed else command, None, now)
        self._pages = dict(enumerate(_paged(values, _PAGE_CHARACTERS[letter])))
        if values and not self.instrument.fault("no_diagnostics", now):
            pages = {each.page for each in self.instrument.device.quantities.values()}
            self._pages |= {page: "".join(self._values(own, page, now)) for page in pages if page is not None}
        if letter == "R":
            return [self._data(0)]
        # An MS-80S announces no wait after a plain M, and so never says that it is ready.
        wait = 0 if not values or (self._is_eko and letter == "M" and not with_crc) else 1
        announcement = f"{self.address}{wait:03}{len(values):0{2 if letter == 'C' else 1}}"
        return [announcement, self.address] if wait and letter == "M" else [announcement]

    def _values(self, command: str, page: int | None, now: float) -> list[str]:
        """None at all if one is missing, since only their order tells them apart."""
        device = self.instrument.device
        names = {
            each.position or 0: name
            for name, each in device.quantities.items()
            if (device.command_of(each), each.page) == (command, page)
        }
        last = max((place for place, name in names.items() if page or name in device.mapping), default=0)
        texts = []
        for name in map(names.get, range(1, last + 1)):
            value = self.instrument.value(name, now) / device.quantities[name].scale if name else 0.0
            if math.isnan(value):
                return []
            room = max(7 - len(f"{abs(value):.0f}"), 0)
            texts.append(f"{value:+.{min(_EKO_DECIMALS.get(name or '', 1) if self._is_eko else 4, room)}f}")
        return texts

    def _data(self, page: int) -> str:
        line = self.address + self._pages.get(page, "")
        if not self._with_crc:
            return line
        crc = crc16(line.encode(), 0)
        return line + "".join(chr(0x40 | crc >> shift & 0x3F) for shift in (12, 6, 0))


def _paged(values: list[str], characters: int) -> list[str]:
    pages = [""]
    for value in values:
        if len(pages[-1] + value) > characters:
            pages.append("")
        pages[-1] += value
    return pages


class Sdi12Talker:
    def __init__(self, sensors: Sequence[Sensor], now: Callable[[], float]) -> None:
        self._sensors, self._now = sensors, now
        self._pending = b""

    def answer(self, received: bytes) -> list[Reply]:
        pending, replies, now = self._pending + received, [], self._now()
        self._pending = pending.rpartition(b"!")[2][-_LONGEST_COMMAND:]
        for request in _COMMAND.findall(pending):
            address, command = chr(request[0]), request[1:-1].decode()
            asked = [each for each in self._sensors if address == each.address or request == b"?!"]
            replies += echo((each.instrument for each in asked or self._sensors), request, now)
            for sensor in asked:
                if sensor.instrument.hears(now):
                    replies += _lines(sensor.instrument, sensor.respond(command, now), now)
        return replies

    def unasked(self) -> list[Reply]:
        return []


def _lines(instrument: Instrument, lines: list[str], now: float) -> list[Reply]:
    replies = spoil(instrument, f"{lines[0]}\r\n".encode(), now) if lines else []
    return replies + [
        replace(replies[0], content=f"{line}\r\n".encode(), delay=replies[0].delay + _MEASURING_SECONDS)
        for line in lines[1:]
    ]
