"""Modbus frames as a server sees them. Written from the specification, apart from the drivers' code."""

import struct
from dataclasses import dataclass

LONGEST_FRAME = 256
_FIXED_LENGTH = 8  # of a request with function 1 to 6
_WRITE_MANY = (15, 16)
_MBAP = struct.Struct(">HHHB")


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_of_byte(value) for value in range(256)]


def crc16(content: bytes, crc: int = 0xFFFF) -> int:
    """Modbus starts from 0xFFFF, and SDI-12 from 0."""
    for byte in content:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


@dataclass(frozen=True)
class Request:
    address: int
    pdu: bytes  # the function code and its data
    frame: bytes


class RtuFraming:
    """Finds requests by their CRC. Silence cannot mark their ends: neither ptys nor TCP keep timing."""

    def __init__(self) -> None:
        self._pending = b""

    def requests(self, received: bytes) -> list[Request]:
        pending, found, start = self._pending + received, [], 0
        consumed = 0
        while start + 4 <= len(pending):
            length = _request_length(pending[start : start + _FIXED_LENGTH])
            frame = pending[start : start + length]
            if len(frame) == length and crc16(frame) == 0:
                found.append(Request(frame[0], frame[1:-2], frame))
                start = consumed = start + length
            else:
                start += 1
        self._pending = pending[consumed:][-LONGEST_FRAME:]
        return found

    @staticmethod
    def reply(request: Request, pdu: bytes) -> bytes:
        body = bytes([request.address]) + pdu
        return body + crc16(body).to_bytes(2, "little")


def _request_length(head: bytes) -> int:
    function = head[1]
    if function in _WRITE_MANY:
        return 9 + (head[6] if len(head) > 6 else 0)
    if function == 43:  # read the device's identification
        return 7
    return _FIXED_LENGTH if function <= 6 or function == 8 else 4


class TcpFraming:
    def __init__(self) -> None:
        self._pending = b""

    def requests(self, received: bytes) -> list[Request]:
        self._pending += received
        found = []
        while len(self._pending) >= _MBAP.size:
            _, protocol, length, address = _MBAP.unpack_from(self._pending)
            end = _MBAP.size - 1 + length
            if protocol != 0 or not 2 <= length <= LONGEST_FRAME:
                self._pending = b""
            elif len(self._pending) >= end:
                found.append(Request(address, self._pending[_MBAP.size : end], self._pending[:end]))
                self._pending = self._pending[end:]
            else:
                break
        return found

    @staticmethod
    def reply(request: Request, pdu: bytes) -> bytes:
        return request.frame[:4] + struct.pack(">HB", len(pdu) + 1, request.address) + pdu
