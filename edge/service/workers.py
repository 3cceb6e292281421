"""Threads that cannot die quietly, and the proof that they are still turning."""

import logging
import threading
import time
from typing import Protocol

log = logging.getLogger(__name__)

STALLED_SECONDS = 90.0  # well above any one step: a connection attempt, or a round of timeouts


class Task(Protocol):
    def step(self) -> None:
        """One bounded turn, which sleeps if there is nothing to do."""

    def finish(self) -> None: ...


class Worker(threading.Thread):
    """Steps a task until the service stops. An exception stops the whole service, for systemd to restart."""

    def __init__(self, name: str, task: Task, stop: threading.Event) -> None:
        super().__init__(name=name, daemon=True)
        self._task, self._stopping = task, stop
        self._last_step = time.monotonic()
        self.failed = False

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self._last_step > STALLED_SECONDS

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._task.step()
                self._last_step = time.monotonic()
            self._task.finish()
        except BaseException:
            log.exception("%s failed, so the service stops", self.name)
            self.failed = True
            self._stopping.set()
