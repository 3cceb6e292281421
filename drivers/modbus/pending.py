"""What one device still owes, so that a late reply is never taken for a later request's.

A reply names its device, function and length, but not its registers. A device answers in order,
though, so any reply settles the oldest unanswered request that it fits, and all before that one.
A reply that settles nothing is a stray: it answers another master, which a gateway lets us overhear.
"""

import math
import time
from collections import Counter

from drivers.modbus.frames import Reply, Request

_MOST_REPEATS = 8  # of one request at the end of the list: a dead device's probes would pile up
_DOUBT_SECONDS = 60.0
_DOUBTED_READS = 60  # ends the doubt sooner where polls come back to back

_SHARED_SECONDS = 600.0  # after a stray, for which the other master is taken to be about
_STRAY_WEIGHT = 3  # in answers

_JITTER_SECONDS = 0.025  # a USB adapter holds bytes for up to 16 ms
_UNKNOWN_PACE_SECONDS = 0.1
_PACE_MEMORY = 0.9


class Pending:
    def __init__(self) -> None:
        self._owed: list[tuple[Request, float]] = []
        self._doubts: dict[tuple[int, int, int], tuple[float, int]] = {}  # by shape: until when, reads left
        self._slowest: float | None = None
        self.heard = 0  # how many replies have come, late and spoilt ones included
        self._answers: list[Reply] = []  # those taken in this poll
        self._last_stray = -math.inf
        self._strays: Counter[tuple[int, int, int]] = Counter()  # by shape; each answer takes one off
        self.is_contested = False  # whether a stray may be the true answer in place of one of them

    @property
    def is_shared(self) -> bool:
        return time.monotonic() - self._last_stray < _SHARED_SECONDS

    def is_overheard(self, shape: tuple[int, int, int]) -> bool:
        """Whether strays of this shape come too often to be spoilt answers."""
        return self._strays[shape] > _STRAY_WEIGHT

    def begin_poll(self) -> None:
        self._answers, self.is_contested = [], False

    @property
    def usual_seconds(self) -> float:
        """The time within which this device's answers come, with room to spare."""
        return _UNKNOWN_PACE_SECONDS if self._slowest is None else 2 * self._slowest + _JITTER_SECONDS

    @property
    def punctual_seconds(self) -> float:
        """The same with little to spare, for a wait that every read has to sit out."""
        return _UNKNOWN_PACE_SECONDS if self._slowest is None else 1.25 * self._slowest + _JITTER_SECONDS

    def note_pace(self, seconds: float) -> bool:
        """Learn from an answer's delay. True if the delay was usual."""
        if self._slowest is None:
            self._slowest = seconds
        usual = self.usual_seconds
        self._slowest = max(self._slowest * _PACE_MEMORY, min(seconds, usual))
        return seconds <= usual

    def owe(self, request: Request) -> None:
        now = time.monotonic()
        if [owed for owed, _ in self._owed[-_MOST_REPEATS:]] == [request] * _MOST_REPEATS:
            del self._owed[-_MOST_REPEATS]
        self._owed.append((request, now))
        self._doubts[request.shape] = now + _DOUBT_SECONDS, _DOUBTED_READS

    def owes_like(self, request: Request) -> bool:
        return any(owed.shape == request.shape for owed, _ in self._owed)

    def settle(self, reply: Reply) -> bool:
        """True if the reply may belong to an earlier request."""
        self.heard += 1
        for position, (owed, _) in enumerate(self._owed):
            if reply.fits(owed):
                del self._owed[: position + 1]
                return True
        return False

    def take_answer(self, reply: Reply) -> None:
        """A device that answers in order owes nothing more."""
        self._owed.clear()
        self._answers.append(reply)
        self._strays -= Counter(self._strays.keys())

    def note_stray(self, reply: Reply) -> None:
        if not reply.data or not reply.current or reply in self._answers:
            return
        self._last_stray, shape = time.monotonic(), reply.shape
        self._doubts[shape] = self._last_stray + _DOUBT_SECONDS, _DOUBTED_READS
        self._strays[shape] = min(self._strays[shape] + _STRAY_WEIGHT, 10 * _STRAY_WEIGHT)
        self.is_contested |= any(each.shape == shape for each in self._answers)

    def forget(self) -> None:
        self._owed.clear()
        self._doubts.clear()

    def forgive(self, older_than: float) -> None:
        oldest = time.monotonic() - older_than
        self._owed = [(request, asked) for request, asked in self._owed if asked > oldest]

    def risk(self, request: Request) -> tuple[bool, float]:
        """Higher if another master uses this shape, and the more recently a reply of it went missing."""
        until, _ = self._doubts.get(request.shape, (0.0, 0))
        return self.is_overheard(request.shape), until if until > time.monotonic() else 0.0

    def doubts(self, request: Request) -> bool:
        """Whether a reply of this shape went missing lately. Each call counts as one read."""
        until, reads = self._doubts.pop(request.shape, (0.0, 0))
        if reads == 0 or time.monotonic() > until:
            return False
        self._doubts[request.shape] = until, reads - 1
        return True
