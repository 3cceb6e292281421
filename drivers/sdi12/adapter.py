"""SDI-12 commands and replies through a USB adapter that passes both on as plain text."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

from drivers.config.serial_settings import SerialSettings
from drivers.transport.line_splitter import LineSplitter
from drivers.transport.opening import make_wire

T = TypeVar("T")

_START_UP_SECONDS = 2.5  # opening the port restarts the adapter's microcontroller
_CRC_POLYNOMIAL = 0xA001

_VALUE = re.compile(r"[-+](?:[0-9]{1,7}(?:\.[0-9]{0,7})?|\.[0-9]{1,7})")
_VALUES = re.compile(f"(?:{_VALUE.pattern})*")
_ANNOUNCEMENT = re.compile(r"([0-9]{3})([0-9]{1,2})")
_IDENTIFICATION = re.compile(r"1[0-9][ -~]{8,}")


class NoAnswer(Exception):
    """`garbled` if a line came that was no reply of any kind."""

    def __init__(self, garbled: bool = False) -> None:
        self.garbled = garbled


def crc(text: str) -> str:
    """The three characters that end a reply. Unlike Modbus's, this CRC starts at zero."""
    value = 0
    for character in text:
        value ^= ord(character)
        for _ in range(8):
            value = (value >> 1) ^ _CRC_POLYNOMIAL if value & 1 else value >> 1
    return "".join(chr(0x40 | (value >> shift) & 0x3F) for shift in (12, 6, 0))


def parse_values(line: str, with_crc: bool) -> list[float] | None:
    """The numbers in a data reply, which begins with the address. None if it is not a sound one."""
    if with_crc:
        line, check = line[:-3], line[-3:]
        if crc(line) != check:
            return None
    if not line or not _VALUES.fullmatch(line, 1):
        return None
    return [float(text) for text in _VALUE.findall(line, 1)]


class Adapter:
    def __init__(self, port: str) -> None:
        self.wire = make_wire(port)
        self._lines = LineSplitter()
        self._unread: list[str] = []
        self._ready = 0.0

    def open(self, line: SerialSettings, timeout: float) -> float:
        """Returns the seconds until the adapter will listen."""
        if self.wire.open(line, timeout) and self.wire.is_physical:
            self._ready = time.monotonic() + _START_UP_SECONDS
        return max(self._ready - time.monotonic(), 0.0)

    def measure(self, address: str, command: str, with_crc: bool, timeout: float) -> tuple[int, int]:
        """Start an M or C command. Returns the seconds it will take at most, and how many values it gives."""
        length = 6 if command[0] == "C" else 5

        def parse(line: str) -> re.Match[str] | None:
            return _ANNOUNCEMENT.fullmatch(line, 1) if len(line) == length else None

        match = self._ask(_spelt(address, command, with_crc), parse, timeout)
        return int(match[1]), int(match[2])

    def continuous(self, address: str, command: str, with_crc: bool, timeout: float) -> list[float]:
        """An R command, which is answered with the values themselves."""
        return self._ask(
            _spelt(address, command, with_crc), lambda line: parse_values(line, with_crc), timeout
        )

    def await_ready(self, address: str, deadline: float) -> bool:
        """Whether the sensor says by then that its measurement is done."""
        while (line := self._next_line(deadline)) is not None:
            if line == address:
                return True
        return False

    def data(self, address: str, page: int, with_crc: bool, timeout: float) -> list[float]:
        return self._ask(f"{address}D{page}!", lambda line: parse_values(line, with_crc), timeout)

    def identify(self, address: str, timeout: float) -> str:
        return self._ask(f"{address}I!", lambda line: _IDENTIFICATION.fullmatch(line, 1), timeout)[0].strip()

    def is_present(self, address: str, timeout: float) -> bool:
        try:
            return self._ask(f"{address}!", lambda line: line == address or None, timeout)
        except NoAnswer:
            return False

    def _ask(self, command: str, parse: Callable[[str], T | None], timeout: float) -> T:
        # Only a spoilt reply earns a second try. After silence, two replies might be on their way.
        try:
            return self._exchange(command, parse, timeout)
        except NoAnswer as silence:
            if not silence.garbled:
                raise
        return self._exchange(command, parse, timeout)

    def _exchange(self, command: str, parse: Callable[[str], T | None], timeout: float) -> T:
        self.wire.drain()
        self._lines, self._unread = LineSplitter(), []
        self.wire.write(command.encode())
        deadline = time.monotonic() + timeout
        while (line := self._next_line(deadline)) is not None:
            line = line.removeprefix(command).strip("\0")
            if line[:1] == command[0] and (result := parse(line)) is not None:
                self.wire.note_request(answered=True)
                return result
            if line and not _is_some_reply(line):
                raise NoAnswer(garbled=True)
        self.wire.note_request(answered=False)
        raise NoAnswer

    def _next_line(self, deadline: float) -> str | None:
        while not self._unread and time.monotonic() < deadline:
            self._unread = self._lines.feed(self.wire.read(deadline))
        return self._unread.pop(0).strip("\0") if self._unread else None


def _spelt(address: str, command: str, with_crc: bool) -> str:
    return f"{address}{command[0]}{'C' if with_crc else ''}{command[1:]}!"


def _is_some_reply(line: str) -> bool:
    """Whether it may be the late answer to another command, with this one's still to come."""
    return bool(
        _ANNOUNCEMENT.fullmatch(line, 1)
        or _IDENTIFICATION.fullmatch(line, 1)
        or any(parse_values(line, with_crc) is not None for with_crc in (True, False))
    )
