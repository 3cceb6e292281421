"""Bytes in and out of a serial port or a socket, with every wait bounded."""

import os
import select
import time
from abc import ABC, abstractmethod

from drivers.config.serial_settings import SerialSettings

_CHUNK_BYTES = 4096
_MOST_CHUNKS = 64  # more than the kernel holds for a port, yet a flood cannot keep a drain going
_SILENCES_BEFORE_REOPENING = 5  # a stalled adapter and a half-dead connection only ever time out


class WireError(Exception):
    """The port itself has failed, and is closed. The message says what to try."""


class Wire(ABC):
    _lost_advice: str
    is_physical = False  # a real serial port, where time on the wire matters
    expects_silence = False  # as a scan does

    def __init__(self, name: str) -> None:
        self.name = name
        self._descriptor: int | None = None
        self._silences = 0

    @property
    def is_open(self) -> bool:
        return self._descriptor is not None

    def open(self, line: SerialSettings, timeout: float) -> bool:
        """Set the line, and open it if it is closed or has long been silent. True if it was opened."""
        if self._silences >= _SILENCES_BEFORE_REOPENING and not self.expects_silence:
            self._silences = 0
            self.close()
        was_closed = not self.is_open
        self._open(line, timeout)
        return was_closed

    def note_request(self, answered: bool) -> None:
        self._silences = 0 if answered else self._silences + 1

    @abstractmethod
    def _open(self, line: SerialSettings, timeout: float) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def describe(self, line: SerialSettings) -> str:
        return self.name

    def read(self, deadline: float) -> bytes:
        """The next bytes, or none if none come by `deadline` on the monotonic clock."""
        assert self._descriptor is not None
        try:
            if not select.select([self._descriptor], [], [], max(deadline - time.monotonic(), 0))[0]:
                return b""
            received = os.read(self._descriptor, _CHUNK_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._lost(error.strerror) from None
        if not received:
            raise self._lost("closed at the other end")
        return received

    def drain(self) -> bytes:
        """All that has arrived, without waiting."""
        chunks: list[bytes] = []
        while len(chunks) < _MOST_CHUNKS and (chunk := self.read(0)):
            chunks.append(chunk)
        return b"".join(chunks)

    def write(self, message: bytes) -> None:
        assert self._descriptor is not None
        try:
            if os.write(self._descriptor, message) < len(message):
                raise self._lost("it takes no more bytes")
        except OSError as error:
            raise self._lost(error.strerror) from None

    def _lost(self, cause: str | None) -> WireError:
        # Held open, a pulled adapter keeps its name taken and comes back under another.
        self.close()
        return WireError(f"{self.name} was lost ({cause}). {self._lost_advice}")
