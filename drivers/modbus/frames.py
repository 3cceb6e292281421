"""Modbus reads as bytes, and replies picked out of whatever a bus delivers. The only user of pymodbus.

pymodbus frames the requests and computes the CRC. Its client is not used: a zero before a reply
blinds it, and it takes a late or short reply for the answer. Here a reply may start at any byte.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

LONGEST_FRAME_BYTES = 260

_ERROR_FLAG = 0x80
_RTU = FramerRTU(DecodePDU(is_server=False))
_TCP = FramerSocket(DecodePDU(is_server=False))

# Look-aheads, so that a false start cannot hide a reply that begins inside it.
_RTU_START = re.compile(rb"(?=[\x01-\xf7][\x03\x04\x83\x84].)", re.DOTALL)
_TCP_START = re.compile(rb"(?=..\0\0\0..[\x03\x04\x83\x84].)", re.DOTALL)


@dataclass(frozen=True)
class Request:
    """Only functions 3 and 4 exist here, so nothing can write to an instrument."""

    unit: int
    function: int
    start: int
    count: int

    def __post_init__(self) -> None:
        assert self.function in (3, 4)

    @property
    def shape(self) -> tuple[int, int, int]:
        """All that a reply tells about its request."""
        return self.unit, self.function, self.count

    @property
    def pdu(self) -> bytes:
        return struct.pack(">BHH", self.function, self.start, self.count)


@dataclass(frozen=True)
class Reply:
    unit: int
    function: int
    data: bytes = b""
    exception: int | None = None
    current: bool = True  # false if its transaction number is an earlier request's

    def fits(self, request: Request) -> bool:
        same_kind = (self.unit, self.function) == (request.unit, request.function)
        return same_kind and (self.exception is not None or len(self.data) == 2 * request.count)


class RtuFraming:
    def __init__(self) -> None:
        self._buffer = b""
        self._echo = b""
        self._noise = b""  # the latest bytes that were neither reply nor echo

    def start(self, request: Request) -> bytes:
        """The bytes to send. What was received before is forgotten."""
        self._buffer, self._noise, self._echo = b"", b"", _rtu_request(request)
        return self._echo

    @property
    def unexplained(self) -> int:
        """Bytes since the request, stray zeros aside, that are not yet part of a reply."""
        return len((self._noise + self._buffer).strip(b"\0"))

    def holds_wreck_of(self, request: Request) -> bool:
        """Whether those bytes show two of the three with which the request's reply begins."""
        unit, function, size = (
            re.escape(bytes([n])) for n in (request.unit, request.function, 2 * request.count)
        )
        pattern = b"%b%b|%b%b|%b.%b" % (unit, function, function, size, unit, size)
        return re.search(pattern, self._noise + self._buffer, re.DOTALL) is not None

    def feed(self, received: bytes) -> list[Reply]:
        self._buffer += received
        replies = []
        while found := self._earliest():
            start, end, reply = found
            self._discard(start)
            self._buffer = self._buffer[end - start :]
            if reply:
                replies.append(reply)
        self._discard(max(len(self._buffer) - LONGEST_FRAME_BYTES, 0))
        return replies

    def _earliest(self) -> tuple[int, int, Reply | None] | None:
        """The reply or echo that ended first, so that the split of the stream makes no difference."""
        found: list[tuple[int, int, Reply | None]] = []
        # An echo has a good CRC, and with a stray zero behind it can pass for a reply.
        if self._echo and (start := self._buffer.find(self._echo)) >= 0:
            found.append((start, start + len(self._echo), None))
        for match in self._starts():
            if found and match.start() >= min(each[1] for each in found):
                break
            if frame := self._frame_at(match.start()):
                found.append((match.start(), *frame))
        return min(found, key=lambda each: each[1], default=None)

    def _starts(self) -> Iterator[re.Match[bytes]]:
        return _RTU_START.finditer(self._buffer)

    def _frame_at(self, start: int) -> tuple[int, Reply] | None:
        end = start + 1 + _pdu_length(self._buffer[start + 1 : start + 3]) + 2
        frame = self._buffer[start:end]
        if end > len(self._buffer) or not FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
            return None
        return None if self._echo.startswith(frame) else (end, _reply(frame[0], frame[1:-2]))

    def _discard(self, count: int) -> None:
        self._noise = (self._noise + self._buffer[:count])[-LONGEST_FRAME_BYTES:]
        self._buffer = self._buffer[count:]


class TcpFraming(RtuFraming):
    """Modbus TCP has a header with a transaction number in place of the CRC."""

    _transaction = 0

    def start(self, request: Request) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        self._buffer = self._noise = b""
        self._echo = _TCP.encode(request.pdu, request.unit, self._transaction)
        return self._echo

    def _starts(self) -> Iterator[re.Match[bytes]]:
        return _TCP_START.finditer(self._buffer)

    def _frame_at(self, start: int) -> tuple[int, Reply] | None:
        transaction, _, length, unit = struct.unpack_from(">HHHB", self._buffer, start)
        end = start + 6 + length
        pdu = self._buffer[start + 7 : end]
        if end > len(self._buffer) or length < 3 or len(pdu) != _pdu_length(pdu):
            return None
        return end, _reply(unit, pdu, current=transaction == self._transaction)


@lru_cache(maxsize=256)
def _rtu_request(request: Request) -> bytes:
    return _RTU.encode(request.pdu, request.unit, 0)


def _pdu_length(pdu: bytes) -> int:
    return 2 if pdu[0] & _ERROR_FLAG else 2 + pdu[1]


def _reply(unit: int, pdu: bytes, current: bool = True) -> Reply:
    if pdu[0] & _ERROR_FLAG:
        return Reply(unit, pdu[0] ^ _ERROR_FLAG, exception=pdu[1], current=current)
    return Reply(unit, pdu[0], pdu[2:], current=current)
