"""From a logger's stamps to intervals in UTC. The file gives neither its zone nor its interval."""

import datetime
import itertools
from collections import Counter
from collections.abc import Iterable

_STEPS_REMEMBERED = 5
_LONGEST_STEP_SECONDS = 86_400


class LoggerStamps:
    def __init__(self, zone: datetime.tzinfo, last: float | None = None, step: float | None = None) -> None:
        self._zone, self.last = zone, last
        self._steps = [step] * _STEPS_REMEMBERED if step else []

    @property
    def step(self) -> float | None:
        """The commonest recent distance between rows, so that a gap is not taken for a long interval."""
        counts = Counter(self._steps)
        return min(counts, key=lambda each: (-counts[each], each), default=None)

    def preview(self, stamps: Iterable[datetime.datetime]) -> None:
        """Learn the step from a file's first rows, since the very first has none before it."""
        trial = LoggerStamps(self._zone)
        for stamp in itertools.islice(stamps, _STEPS_REMEMBERED + 1):
            trial.place(stamp)
        # One distance may be a gap, so it does not overrule what earlier files showed.
        if trial.step and (len(trial._steps) > 1 or not self.step or trial.step < self.step):
            self._steps = [trial.step] * _STEPS_REMEMBERED

    def place(self, stamp: datetime.datetime) -> float:
        """The next row's time. In the hour that summer time repeats, the order of rows decides."""
        times = [stamp.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1)]
        time = times[0]
        if self.last is not None:
            # The interval that ends as the clock changes may still be stamped in the old time.
            old_time = (stamp - datetime.timedelta(seconds=1)).replace(tzinfo=self._zone).timestamp() + 1
            if old_time < time and old_time - self.last == self.step:
                time = old_time
            elif times[0] <= self.last:
                time = max(times)
            if 0 < (step := round(time - self.last, 3)) <= _LONGEST_STEP_SECONDS:
                self._steps = [*self._steps, step][-_STEPS_REMEMBERED:]
        self.last = time
        return time
