"""One open byte stream, with instruments at our end of it."""

import contextlib
import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from sim.wires.loop import Action, Loop


@dataclass(frozen=True)
class Reply:
    content: bytes
    delay: float = 0.0  # real seconds
    is_last: bool = False  # the connection closes behind it


class Talker(Protocol):
    """The instruments on a wire, as one connection hears them."""

    def answer(self, received: bytes) -> list[Reply]: ...

    def unasked(self) -> list[Reply]:
        """Called many times a second."""


NewTalker = Callable[[], Talker]


class Connection:
    """`release` closes the descriptor. No reply starts sooner than `turnaround` seconds."""

    def __init__(
        self, loop: Loop, descriptor: int, talker: Talker, release: Action, turnaround: float = 0.0
    ) -> None:
        self.is_open = True
        self._loop, self._descriptor, self._talker = loop, descriptor, talker
        self._release, self._turnaround = release, turnaround
        os.set_blocking(descriptor, False)
        loop.watch(descriptor, self._read)

    def speak(self) -> None:
        self._send(self._talker.unasked())

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._loop.forget(self._descriptor)
            self._release()

    def _read(self) -> None:
        try:
            received = os.read(self._descriptor, 4096)
        except BlockingIOError:
            return
        except OSError:
            received = b""
        if received:
            self._send(self._talker.answer(received))
        else:
            self.close()

    def _send(self, replies: list[Reply]) -> None:
        for reply in replies:
            if delay := max(reply.delay, self._turnaround):
                self._loop.later(delay, functools.partial(self._write, reply))
            else:
                self._write(reply)

    def _write(self, reply: Reply) -> None:
        if self.is_open:
            # As on a real wire, what nobody reads is lost.
            with contextlib.suppress(OSError):
                os.write(self._descriptor, reply.content)
            if reply.is_last:
                self.close()
