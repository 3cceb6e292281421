"""The messages that the broker has not answered yet, and what they mean on a slow link.

A ping queues behind the data, so at 200 bytes a second it would time out under every large message. So
keep-alive pauses for as long as the oldest message may still be travelling. The broker needs no ping
meanwhile, because it hears the data.
"""

import math
import time

SLOWEST_BYTES_PER_SECOND = 100.0  # half of what a backlog must drain at

# An alarm queues behind whatever is on its way, so that is kept to about this much of the link's time.
_QUEUE_SECONDS = 10.0
_LEAST_QUEUE_BYTES = 2048


class Pace:
    def __init__(self) -> None:
        self._sizes: dict[int, int] = {}  # by message id, the oldest first
        self._progress = time.monotonic()
        self._recent_bytes = 0.0  # answered lately; it fades within `_QUEUE_SECONDS`

    @property
    def travelling(self) -> bool:
        return self._lateness() < 0

    @property
    def seconds_overdue(self) -> float:
        """How long the broker has owed an answer, beyond the time that the slowest link needs."""
        return max(self._lateness(), 0.0)

    @property
    def congested(self) -> bool:
        return sum(self._sizes.values()) > _LEAST_QUEUE_BYTES + self._recent_bytes

    def note_sent(self, mid: int, size: int) -> None:
        if not self._sizes:
            self._note_progress()
        self._sizes[mid] = size

    def note_answer(self, mid: int) -> None:
        self._note_progress()
        self._recent_bytes += self._sizes.pop(mid, 0)

    def _note_progress(self) -> None:
        now = time.monotonic()
        self._recent_bytes *= math.exp((self._progress - now) / _QUEUE_SECONDS)
        self._progress = now

    def _lateness(self) -> float:
        if not self._sizes:
            return 0.0
        oldest = next(iter(self._sizes.values()))
        return time.monotonic() - self._progress - oldest / SLOWEST_BYTES_PER_SECOND
