"""Shadows, told from clouds by coming back at the same time.

On any one day a shadow looks like a cloud: a sharp break in the sunshine. So each break is remembered until
the sun is seen there. When it comes back, its evidence grows by the logarithm of the odds against a cloud
having matched its edges so closely. Morning fog and afternoon storms favour the same hours, but they do not
keep to the minute.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from edge.analysis.qc.grid import Grid
from edge.core.arrays import bridge, long_runs, quantile, runs
from edge.core.series import Floats, Mask

# Chosen on the field logs, and with masts and hills put into the open sites' data.
_SUNLIT = 0.8  # of the day's sunny level; a shadow leaves only the diffuse light
_SUNNY_LEVELS = 0.75, 1.0  # of the clear sky, between which that level lies; cloudless haze leaves about 0.8
_SUNSHINE_MINUTES = 15  # light through a tree, or between clouds, lasts less
_SHARP = 0.75  # of the light beside it, reached within those minutes; haze dims the low sun more slowly
_MOST_LIT = 1 / 3  # of a shadow, as through a bare tree
_EDGE_MINUTES = 2  # the sun's disc takes this long to pass an edge
_MINUTES_A_DEGREE = 8  # of declination, by which the seasons move the shadow of a slanting edge
_CLOUD_EDGE_MINUTES = 120  # from one cloud's edge to the next, on the finest of days
_LIKELY, _PROVEN = 2.5, 9.0  # natural logarithms of the odds: enough to leave it out, and to report it
_MOST_REMEMBERED = 12


@dataclass(frozen=True)
class Shadow:
    """A break in the sunshine, as it was last seen. The order of the fields is stored."""

    start: int  # minutes from solar noon
    end: int
    declination: float  # degrees
    evidence: float = 0.0
    new_since: str | None = None  # the date on which it appeared where the sun used to shine

    @property
    def likely(self) -> bool:
        return self.evidence >= _LIKELY

    @property
    def proven(self) -> bool:
        return self.evidence >= _PROVEN

    def covers(self, minutes: Floats) -> Mask:
        return (minutes > self.start) & (minutes < self.end)


class Sunshine:
    """Where one day's GHI shows the sun, while it stands high."""

    def __init__(self, grid: Grid, ghi: Floats) -> None:
        self._grid, self._minutes = grid, grid.minutes_from_noon(grid.times)
        self._reach = max(round(_SUNSHINE_MINUTES * 60 / grid.seconds), 2)
        index = bridge(ghi / np.maximum(grid.clear.ghi, 1), self._reach // 3)
        self._index = np.where(grid.high_sun, index, np.nan)
        level = min(max(quantile(self._index, 0.8), _SUNNY_LEVELS[0]), _SUNNY_LEVELS[1])
        self._lit = self._index > _SUNLIT * level
        self.lasting = long_runs(self._lit, self._reach)
        # On other days, bright cloud can pass for sunshine behind an obstacle.
        self.mostly_sunny = np.count_nonzero(self.lasting) > np.count_nonzero(grid.high_sun) / 2

    def breaks(self) -> list[Shadow]:
        """Those that are dark enough to be shadows, and sharp wherever sunshine borders them."""
        grid, index, reach, found = self._grid, self._index, self._reach, []
        for first, after in zip(*map(np.ndarray.tolist, runs(grid.high_sun & ~self.lasting)), strict=True):
            if np.count_nonzero(self._lit[first:after]) > _MOST_LIT * (after - first):
                continue
            # A gap in the records hides an edge, and NaN fails the comparison.
            sharp = []
            if first and self.lasting[first - 1]:
                sharp.append(index[first:after][:reach].min() < _SHARP * index[first - reach])
            if after < len(index) and self.lasting[after]:
                sharp.append(index[first:after][-reach:].min() < _SHARP * index[after + reach - 1])
            if sharp and all(sharp):
                start, end = (
                    self._minutes[first] - grid.seconds / 120,
                    self._minutes[after - 1] + grid.seconds / 120,
                )
                found.append(Shadow(round(start), round(end), round(grid.declination, 1)))
        return found

    def follow(
        self, earlier: list[Shadow], breaks: list[Shadow], known: Mask
    ) -> tuple[list[Shadow], list[Shadow]]:
        """Today's breaks with their evidence, and the earlier ones that cloud has kept from view."""
        changes = int(np.count_nonzero((self._lit[1:] != self._lit[:-1]) & ~known[1:]))
        lit_minutes = self._grid.duration(self._lit) / 60
        # A shadow's own two edges, and the day's first and last, are not cloud.
        spacing = min(2 * lit_minutes / max(changes - 4, 1), _CLOUD_EDGE_MINUTES)
        seen, unseen, unmatched = [], [], list(breaks)
        for before in earlier:
            odds, today = max(
                ((self._odds(before, each, spacing), each) for each in unmatched),
                key=lambda pair: pair[0],
                default=(0.0, before),
            )
            if odds > 1:
                unmatched.remove(today)
                evidence = round(min(before.evidence + math.log(odds), 2 * _PROVEN), 1)
                seen.append(replace(today, evidence=evidence, new_since=before.new_since))
            elif self._may_stand(before):
                unseen.append(before)
            elif before.likely and not self.mostly_sunny:
                unseen.append(replace(before, evidence=round(before.evidence / 2, 1)))
        return seen + unmatched, unseen

    def _odds(self, before: Shadow, today: Shadow, spacing: float) -> float:
        """Against clouds, with `spacing` minutes between their edges, matching a shadow so closely."""
        blur = _EDGE_MINUTES + self._grid.seconds / 60
        moves = today.start - before.start, today.end - before.end
        if max(map(abs, moves)) > 2 * blur + _MINUTES_A_DEGREE * abs(today.declination - before.declination):
            return 0.0
        sunny = [self._is_sunny(minute) for minute in (today.start - blur, today.end + blur)]
        edges = [abs(move) for move, seen in zip(moves, sunny, strict=True) if seen]
        odds = spacing / (2 * (min(edges, default=spacing) + blur))
        if len(edges) == 2 and before.evidence:
            # A cloud of about that length has it to within the same margin this seldom. The first match does
            # not count this, since it is the best of many.
            odds *= max((today.end - today.start) / (abs(moves[0] - moves[1]) + blur), 1)
        return odds

    def _is_sunny(self, minute: float) -> bool:
        return bool(self.lasting.take(np.searchsorted(self._minutes, minute), mode="clip"))

    def _may_stand(self, shadow: Shadow) -> bool:
        within = shadow.covers(self._minutes) & self._grid.high_sun
        return bool(self._lit[within].sum() < _MOST_LIT * within.sum())


def best_proven(shadows: list[Shadow]) -> list[Shadow]:
    return sorted(shadows, key=lambda each: -each.evidence)[:_MOST_REMEMBERED]
