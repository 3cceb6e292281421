"""The fast clock: time leaps to the next poll as soon as every thread that follows it is asleep.

So a run gives the same records on a slow machine as on a fast one.
"""

import threading
import time

from edge.service.clock_file import ClockFile

_REAL_WAIT_SECONDS = 0.1
_PRESENT_SECONDS = 300.0


class BenchClock:
    earliest = 631_152_000.0  # 1990, so that old measurements can be replayed
    battery_backed = False
    beat = 60.0

    def __init__(self, file: ClockFile) -> None:
        self._file = file
        self._booted_at = file.booted_at
        self.boot = f"bench-{self._booted_at}"
        self._turn = threading.Condition()
        self._sleepers = 0
        self._alarms: list[float] = []

    def monotonic(self) -> float:
        return self._file.true_time - self._booted_at

    def utc_offset(self) -> float:
        return self._booted_at + self._file.error

    def synchronised(self) -> bool:
        return bool(self._file.synchronised)

    def keeps_real_time(self) -> bool:
        return abs(self._file.true_time - time.time()) < _PRESENT_SECONDS

    def expect_sleepers(self, count: int) -> None:
        self._sleepers = count

    def sleep_until(self, monotonic: float, stop: threading.Event) -> bool:
        due = round(monotonic + self._booted_at, 3)
        with self._turn:
            self._alarms.append(due)
            if len(self._alarms) == self._sleepers:
                self._file.true_time = max(self._file.true_time, min(*self._alarms, self._file.hold_at))
                if any(map(self._reached, self._alarms[:-1])):  # waking a thread in vain is costly
                    self._turn.notify_all()
            reached = self._turn.wait_for(lambda: self._reached(due), _REAL_WAIT_SECONDS)
            self._alarms.remove(due)
        return reached

    def _reached(self, moment: float) -> bool:
        return moment <= self._file.true_time < self._file.hold_at
