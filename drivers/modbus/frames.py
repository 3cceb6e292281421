"""Modbus reads as bytes, and replies picked out of whatever a bus delivers. The only user of pymodbus.

pymodbus builds and decodes every frame. Its client is not used: a zero before a reply blinds it, and it
takes a late or short reply for the answer. What is added here is the search: a reply may start at
any byte, behind noise, an echo or the stump of another.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu.bit_message import ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

LONGEST_FRAME_BYTES = 260
READ_DISCRETE_INPUTS = 2

# Only reads exist here, so nothing can write to an instrument.
_READS: dict[int, Callable[..., ModbusPDU]] = {
    2: ReadDiscreteInputsRequest,
    3: ReadHoldingRegistersRequest,
    4: ReadInputRegistersRequest,
}
_ERROR_FLAG = 0x80


@dataclass(frozen=True)
class Request:
    unit: int
    function: int
    start: int
    count: int

    @property
    def shape(self) -> tuple[int, int, int]:
        """All that a reply tells about its request."""
        return self.unit, self.function, self.count

    @property
    def data_bytes(self) -> int:
        """How many its reply carries."""
        return (self.count + 7) // 8 if self.function == READ_DISCRETE_INPUTS else 2 * self.count


@dataclass(frozen=True)
class Reply:
    unit: int
    function: int
    data: bytes = b""
    exception: int | None = None
    current: bool = True  # false if its transaction number is an earlier request's

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of the requests for registers that it fits."""
        return self.unit, self.function, len(self.data) // 2

    def fits(self, request: Request) -> bool:
        same_kind = (self.unit, self.function) == (request.unit, request.function)
        return same_kind and (self.exception is not None or len(self.data) == request.data_bytes)


class RtuFraming:
    _framer: FramerBase = FramerRTU(DecodePDU(is_server=False))
    # A look-ahead, so that a false start cannot hide a reply that begins inside it.
    _start = re.compile(rb"(?=[\x01-\xf7][\x02-\x04\x82-\x84].)", re.DOTALL)
    _transaction = 0

    def __init__(self) -> None:
        self._buffer = b""
        self._echo = b""
        self._noise = b""  # the latest bytes that were neither reply nor echo

    def start(self, request: Request) -> bytes:
        """The bytes to send. What was received before is forgotten."""
        pdu = _READS[request.function](
            address=request.start, count=request.count, dev_id=request.unit, transaction_id=self._transaction
        )
        self._buffer, self._noise, self._echo = b"", b"", self._framer.buildFrame(pdu)
        return self._echo

    @property
    def unexplained(self) -> int:
        """Bytes since the request, stray zeros aside, that are not yet part of a reply."""
        return len((self._noise + self._buffer).strip(b"\0"))

    def holds_wreck_of(self, request: Request) -> bool:
        """Whether those bytes show two of the three with which the request's reply begins."""
        unit, function, size = (
            re.escape(bytes([n])) for n in (request.unit, request.function, request.data_bytes)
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
        for match in self._start.finditer(self._buffer):
            if found and match.start() >= min(each[1] for each in found):
                break
            if frame := self._frame_at(match.start()):
                found.append((match.start(), *frame))
        return min(found, key=lambda each: each[1], default=None)

    def _frame_at(self, start: int) -> tuple[int, Reply] | None:
        candidate = self._buffer[start : start + LONGEST_FRAME_BYTES]
        try:
            _, pdu = self._framer.handleFrame(candidate, 0, 0)
        except (ModbusException, struct.error):
            return None
        if pdu is None or pdu.function_code & ~_ERROR_FLAG not in _READS:
            return None
        # The decoder passes over bytes and ignores a wrong length. A sound frame builds again to itself.
        frame = self._framer.buildFrame(pdu)
        if not candidate.startswith(frame) or self._echo.startswith(frame):
            return None
        return start + len(frame), _reply(pdu, current=pdu.transaction_id == self._transaction)

    def _discard(self, count: int) -> None:
        self._noise = (self._noise + self._buffer[:count])[-LONGEST_FRAME_BYTES:]
        self._buffer = self._buffer[count:]


class TcpFraming(RtuFraming):
    """Modbus TCP has a header with a transaction number in place of the CRC."""

    _framer = FramerSocket(DecodePDU(is_server=False))
    _start = re.compile(rb"(?=..\0\0\0..[\x02-\x04\x82-\x84].)", re.DOTALL)

    def start(self, request: Request) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        return super().start(request)


def _reply(pdu: ModbusPDU, current: bool) -> Reply:
    if isinstance(pdu, ExceptionResponse):
        return Reply(pdu.dev_id, pdu.function_code ^ _ERROR_FLAG, b"", pdu.exception_code, current)
    # Discrete inputs are read only to clear them, so only their number is kept.
    data = struct.pack(f">{len(pdu.registers)}H", *pdu.registers) or bytes(len(pdu.bits) // 8)
    return Reply(pdu.dev_id, pdu.function_code, data, current=current)
