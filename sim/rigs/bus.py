"""Byte-level fakes of devices, which share no code with the drivers or the simulator."""

import contextlib
import functools
import heapq
import itertools
import os
import select
import socket
import struct
import threading
import time
import tty
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self, TypeVar

from drivers.common.toml_writer import toml_table
from drivers.contract import Failure, Outcome, Sample
from drivers.ports import open_ports
from edge.config.station import load_config

T = TypeVar("T")
Registers = dict[int, int]
Replies = list[tuple[float, bytes]]  # each after a delay in seconds


class Fake:
    """The far end of a pseudo-terminal or a loopback socket.

    `answer(received)` returns pairs of a delay and the bytes to send after it. A pseudo-terminal is
    reached through a link, so that another Fake can take its place.
    """

    def __init__(
        self, where: str | Path, answer: Callable[[bytes], Replies | None] = lambda received: []
    ) -> None:
        self.answer, self.received = answer, b""
        self._due: list[tuple[float, int, Callable[[], bytes]]] = []
        self._order = itertools.count()
        self._wake, self._stop = os.pipe()
        self._listener: socket.socket | None = None
        self._far: int | None = None
        self._near: int | None = None
        self.connections = 0
        if isinstance(where, str):
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = f"{where}://127.0.0.1:{self._listener.getsockname()[1]}"
        else:
            self._far, self._near = os.openpty()
            tty.setraw(self._near)
            where.unlink(missing_ok=True)
            where.symlink_to(os.ttyname(self._near))
            self.port = str(where)
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        os.write(self._stop, b".")
        self._thread.join()
        for descriptor in filter(None, (self._far, self._near, self._wake, self._stop)):
            os.close(descriptor)
        if self._listener:
            self._listener.close()

    def repeat(self, message: bytes, seconds: float = 0.02) -> Self:
        """Stream it. Call this before entering."""

        def again() -> bytes:
            self._schedule(seconds, again)
            return message

        assert self._far
        self._schedule(0, again)
        os.set_blocking(self._far, False)
        return self

    def _schedule(self, delay: float, make: Callable[[], bytes]) -> None:
        heapq.heappush(self._due, (time.monotonic() + delay, next(self._order), make))

    def _serve(self) -> None:
        while True:
            wait = max(self._due[0][0] - time.monotonic(), 0) if self._due else None
            watched = [each for each in (self._wake, self._listener, self._far) if each]
            ready = select.select(watched, [], [], wait)[0]
            if self._wake in ready:
                return
            if self._far in ready:
                self._receive()
            if self._listener in ready:
                self._accept()
            while self._due and self._due[0][0] <= time.monotonic():
                message = heapq.heappop(self._due)[2]()
                with contextlib.suppress(OSError):
                    if self._far:
                        os.write(self._far, message)

    def _accept(self) -> None:
        assert self._listener
        if self._far:
            os.close(self._far)
        connection = self._listener.accept()[0]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._far = connection.detach()
        self.connections += 1

    def _receive(self) -> None:
        assert self._far
        try:
            received = os.read(self._far, 4096)
        except ConnectionError:
            received = b""
        replies = self.answer(received) if received else None
        self.received += received
        if replies is None:
            os.close(self._far)
            self._far = None
        for delay, message in replies or []:
            self._schedule(delay, functools.partial(bytes, message))


def sealed(frame: bytes) -> bytes:
    """With its Modbus CRC."""
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return frame + struct.pack("<H", crc)


def words(at: int, code: str, value: object, low_first: bool = False) -> Registers:
    """A value as registers, by address."""
    packed = struct.pack(">" + code, value)
    parts = struct.unpack(f">{len(packed) // 2}H", packed)
    return dict(enumerate(reversed(parts) if low_first else parts, start=at))


def ms_80s(irradiance: float = 812.3, serial_number: int = 21047062) -> Registers:
    floats = {2: irradiance, 8: 31.4, 14: 0.3, 16: -0.2, 18: 810.1, 20: 8.61, 22: 33.3, 24: 12.5, 192: 10.6}
    registers = {0: 0x0110} | words(26, "I", 0) | words(164, "I", serial_number) | words(190, "I", 20240315)
    for at, value in floats.items():
        registers |= words(at, "f", value)
    return registers


def mc_20(irradiance: float = 903.7, low_first: bool = True) -> Registers:
    registers = words(0, "16s", b"MC20-1234")
    for at, value in {16: 7.13, 19: irradiance * 7.13 / 1000, 21: irradiance, 23: 28.3}.items():
        registers |= words(at, "f", value, low_first)
    return registers


def kipp_zonen(irradiance: int = 812, model_code: int = 617) -> Registers:
    """Just after power-up, which sets the general error flag."""
    known = {
        0: model_code,
        1: 100,
        2: 1,
        3: 0b1000,
        5: irradiance,
        6: irradiance,
        8: 248,
        9: 234,
        41: 21,
        42: 4711,
    }
    return dict.fromkeys(range(43), 0) | known


def hukseflux(irradiance: float = 812.3) -> Registers:
    known = {0: 1, 1: 5, 6: 2510, 8: 100, 9: 100, 40: 4711} | words(2, "i", round(100 * irradiance))
    return dict.fromkeys(range(63), 0) | known | words(41, "f", 14.2) | words(46, "I", 20230102)


def tracer() -> Registers:
    registers = dict.fromkeys([*range(0x3100, 0x3108), *range(0x310C, 0x3112)], 0)
    registers |= {0x3100: 1850, 0x3101: 210, 0x310D: 45, 0x3110: 2150, 0x311A: 70, 0x331A: 1276}
    return registers | words(0x331B, "i", -3, low_first=True)


class Units:
    """Modbus devices, as registers by unit. `spoil(request, reply)` decides what is really sent."""

    def __init__(self, registers: dict[int, Registers], tcp: bool = False, mute: bool = False) -> None:
        self.registers, self.tcp, self.mute = registers, tcp, mute  # mute: silent, not exception 2
        self.requests: list[tuple[int, ...]] = []
        self.spoil: Callable[[tuple[int, ...], bytes], Replies] = lambda request, reply: [(0, reply)]

    def __call__(self, received: bytes) -> Replies:
        size = 12 if self.tcp else 8
        frames = [received[at : at + size] for at in range(0, len(received) - size + 1, size)]
        return [each for frame in frames for each in self._answer(frame)]

    def _answer(self, frame: bytes) -> Replies:
        request = unit, function, start, count = struct.unpack(">BBHH", frame[6:] if self.tcp else frame[:6])
        self.requests.append(request)
        if unit not in self.registers:
            return []
        values = [self.registers[unit].get(at) for at in range(start, start + count)]
        if None not in values:
            body = struct.pack(f">BBB{count}H", unit, function, 2 * count, *values)
        elif self.mute:
            return []
        else:
            body = bytes([unit, function | 0x80, 2])
        return self.spoil(
            request, frame[:4] + struct.pack(">H", len(body)) + body if self.tcp else sealed(body)
        )


def write_station(folder: Path, *devices: dict[str, Any], more: str = "") -> Path:
    """A station.toml with a `[[device]]` for each dictionary."""
    text = '[station]\nid = "bench"\nlatitude = 32.4\nlongitude = 3.8\n'
    for number, device in enumerate(devices):
        text += toml_table("[[device]]", {"name": f"d{number}"} | device) + "\n"
    (folder / "station.toml").write_text(text + more)
    return folder / "station.toml"


class Poller:
    """The one port of these devices, on a clock that advances by `step` at each poll."""

    def __init__(
        self,
        folder: Path,
        *devices: dict[str, Any],
        step: float = 1.0,
        bookmarks: dict[str, str] | None = None,
    ) -> None:
        (self.port,) = open_ports(load_config(write_station(folder, *devices)).device, bookmarks or {})
        self.now, self.step = 0.0, step
        self.outcomes: list[Outcome] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.port.close()

    def poll(self, times: int = 1) -> list[Outcome]:
        start = len(self.outcomes)
        for _ in range(times):
            self.outcomes += self.port.poll(self.now)
            self.now += self.step
        return self.outcomes[start:]

    def until(self, kind: type[T], condition: Callable[[T], object] = lambda outcome: True) -> T:
        """The next outcome of this kind that meets the condition."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            for outcome in (outcomes := self.poll()):
                if isinstance(outcome, kind) and condition(outcome):
                    return outcome
            time.sleep(0 if outcomes else 0.005)
        raise AssertionError(f"no such {kind.__name__}; the last outcomes were {self.outcomes[-3:]}")

    def values(self, channel: str) -> list[float]:
        samples = (each.values for each in self.outcomes if isinstance(each, Sample))
        return [round(values[channel], 3) for values in samples if channel in values]

    def reason(self, part: str) -> str:
        return self.until(Failure, lambda failure: part in failure.reason).reason


def in_pieces(feed: Callable[[bytes], Iterable[T]], stream: bytes, cuts: Iterable[int]) -> list[T]:
    """What a parser makes of the stream when it arrives split at these places."""
    edges = [0, *sorted(cut % (len(stream) + 1) for cut in cuts), len(stream)]
    return [each for start, end in itertools.pairwise(edges) for each in feed(stream[start:end])]


def victron_block(**fields: object) -> bytes:
    body = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()).encode() + b"\r\nChecksum\t"
    return body + bytes([-sum(body) % 256])
