"""Samples become records, which wait in a bounded buffer until the writer has stored them."""

import itertools
import json
import math
import threading
from collections import defaultdict, deque
from dataclasses import dataclass

from edge.core.accumulator import Accumulator
from edge.store.eras import Era
from edge.store.records import Record, encode

BUFFER_RECORDS = 10_080  # a week of minutes, about 7 MiB at twelve channels

_ROUNDING_SECONDS = 5e-4  # keeps a poll on the boundary out of the interval before
_LARGEST_READING = 1e38  # beyond a 32-bit float, and a square would overflow


@dataclass(frozen=True, slots=True)
class Piece:
    """An interval's samples, or some of them. Its time is monotonic, since its era may yet be corrected."""

    era: int
    start: float
    channels: str  # as text, which takes a quarter of the memory

    def record(self, era: Era, seconds: float) -> Record:
        return Record(round(self.start + era.utc_offset), seconds, json.loads(self.channels))


class Recorder:
    def __init__(self, record_seconds: int) -> None:
        self.seconds = record_seconds
        self._lock = threading.Lock()
        self._open: dict[tuple[int, float], dict[str, Accumulator]] = {}
        self.waiting: deque[Piece] = deque(maxlen=BUFFER_RECORDS)
        self.lost = 0

    def interval_start(self, time: float) -> float:
        return (time + _ROUNDING_SECONDS) // self.seconds * self.seconds

    def add(self, era: Era, monotonic: float, values: dict[str, float]) -> None:
        """Called by every port. With no values the interval still gets its record, of nulls."""
        start = self.interval_start(monotonic + era.utc_offset) - era.utc_offset
        with self._lock:
            channels = self._open.get((era.id, start))
            if channels is None:
                channels = self._open[era.id, start] = defaultdict(Accumulator)
            for channel, value in values.items():
                if abs(value) < _LARGEST_READING:
                    channels[channel].add(value)

    def waiting_after(self, piece: Piece | None) -> list[Piece]:
        """All of them, if that piece is not among them."""
        return list(itertools.takewhile(lambda each: each is not piece, reversed(self.waiting)))[::-1]

    def close_ended(self, monotonic: float = math.inf) -> None:
        """Move the intervals that have ended to `waiting`; by default the current one too."""
        with self._lock:
            ended = [key for key in self._open if key[1] + self.seconds <= monotonic + _ROUNDING_SECONDS]
            closed = [(key, self._open.pop(key)) for key in ended]
        for (era, start), channels in closed:
            self.lost += len(self.waiting) == BUFFER_RECORDS
            statistics = {channel: accumulator.statistics() for channel, accumulator in channels.items()}
            self.waiting.append(Piece(era, start, encode(statistics)))
