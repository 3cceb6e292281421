"""Records as arrays: what files and the store hand to every analysis."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.core.logbook import Logbook

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

STATISTICS = ("min", "max", "std", "count")

# A coarser series blurs a finer one, so it is used only where it adds this share to what is known.
_WORTHWHILE_GAIN = 0.1


@dataclass(frozen=True)
class Series:
    """Records of one length, in order of time, with no time twice. Rows may be absent or jitter."""

    start: Floats  # seconds since 1970, UTC
    seconds: float
    values: dict[str, Floats]  # each channel's mean; NaN where missing
    statistics: dict[tuple[str, str], Floats] = field(default_factory=dict)  # by (channel, statistic)

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def middle(self) -> Floats:
        return self.start + self.seconds / 2

    def has(self, channel: str) -> bool:
        return channel in self.values and bool(np.isfinite(self.values[channel]).any())

    def rows(self, which: slice | NDArray[Any]) -> "Series":
        return Series(
            self.start[which],
            self.seconds,
            {channel: values[which] for channel, values in self.values.items()},
            {key: values[which] for key, values in self.statistics.items()},
        )

    def between(self, start: float, end: float) -> "Series":
        first, last = np.searchsorted(self.start, [start, end])
        return self.rows(slice(first, last))

    def mean_over(self, channel: str, start: Floats, seconds: float) -> Floats:
        """A channel on other intervals: averaged into longer ones, held through shorter ones."""
        known = np.isfinite(self.values[channel])
        middle, values = self.middle[known], self.values[channel][known]
        if not len(values):
            return np.full(len(start), np.nan)
        if seconds <= self.seconds:
            wanted = start + seconds / 2
            nearest = np.searchsorted((middle[1:] + middle[:-1]) / 2, wanted)
            return np.where(np.abs(middle[nearest] - wanted) <= self.seconds / 2, values[nearest], np.nan)
        first, last = np.searchsorted(middle, start), np.searchsorted(middle, start + seconds)
        total = np.concatenate(([0.0], np.cumsum(values, dtype=np.float64)))
        count = last - first
        # The mean of a few rows does not stand for the whole interval.
        enough = count * self.seconds >= seconds / 2
        return np.where(enough, (total[last] - total[first]) / np.maximum(count, 1), np.nan)


@dataclass(frozen=True)
class Records:
    """Everything known about a span of time: one series for each record length.

    Lengths differ when, say, hourly satellite irradiance stands beside an array's one-minute log.
    """

    series: tuple[Series, ...]
    logbook: Logbook = ()  # all of the station's; screening applies it

    @property
    def channels(self) -> list[str]:
        """The channels that have at least one value."""
        return list(dict.fromkeys(name for each in self.series for name in each.values if each.has(name)))

    def has(self, channel: str) -> bool:
        return any(each.has(channel) for each in self.series)

    def between(self, start: float, end: float) -> "Records":
        parts = (each.between(start, end) for each in self.series)
        return Records(tuple(part for part in parts if len(part)), self.logbook)

    def select(self, channels: Sequence[str], also: Iterable[str] = ()) -> Series | None:
        """`channels` on the coarsest of their grids, with `also` brought onto that grid.

        Channels with no values are left out. None if that leaves none of `channels`.
        """
        sources = [each for channel in channels for each in self._sources(channel)]
        if not sources:
            return None
        grid = max(sources, key=lambda each: each.seconds)
        start = _extended(grid, [each for each in sources if each is not grid])
        values: dict[str, Floats] = {}
        statistics: dict[tuple[str, str], Floats] = {}
        for channel in (*channels, *also):
            own = self._sources(channel)
            if len(own) == 1 and own[0] is grid and len(start) == len(grid):
                values[channel] = grid.values[channel]
                statistics |= {key: each for key, each in grid.statistics.items() if key[0] == channel}
            elif own:
                values[channel] = _first_known([each.mean_over(channel, start, grid.seconds) for each in own])
        return Series(start, grid.seconds, values, statistics)

    def _sources(self, channel: str) -> list[Series]:
        """The series to take a channel from, finest first."""
        candidates = sorted(
            (each for each in self.series if each.has(channel)), key=lambda each: each.seconds
        )
        chosen = candidates[:1]
        for coarser in candidates[1:]:
            known = [each.mean_over(channel, coarser.start, coarser.seconds) for each in chosen]
            added = np.isfinite(coarser.values[channel]) & np.isnan(_first_known(known))
            covered = sum(np.isfinite(each.values[channel]).sum() * each.seconds for each in chosen)
            if added.sum() * coarser.seconds > _WORTHWHILE_GAIN * covered:
                chosen.append(coarser)
        return chosen


def _extended(grid: Series, finer: list[Series]) -> Floats:
    """The grid's intervals, and more in the same rhythm wherever only finer series have rows."""
    if not finer:
        return grid.start
    middle = np.concatenate([each.middle for each in finer])
    before = np.maximum(np.searchsorted(grid.start, middle, side="right") - 1, 0)
    steps = np.floor((middle - grid.start[before]) / grid.seconds)
    return np.union1d(grid.start, grid.start[before] + steps * grid.seconds)


def _first_known(arrays: list[Floats]) -> Floats:
    result = arrays[0]
    for other in arrays[1:]:
        result = np.where(np.isnan(result), other, result)
    return result
