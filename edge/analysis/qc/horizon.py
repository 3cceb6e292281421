"""Where the site hides the sun, learnt from GHI by azimuth and elevation.

Each proven shadow raises the skyline in its direction, so that it is known when its season comes again.
Sunshine lowers the skyline, so a felled tree is forgotten. The lowest sunshine in each direction is kept too,
which tells a new obstruction from one that the season has only now brought before the sun.
"""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from edge.analysis.qc.grid import LONGEST_DETAILED, Grid
from edge.analysis.qc.shadows import Shadow, Sunshine, best_proven
from edge.core.arrays import widened
from edge.core.baselines import Baseline
from edge.core.series import Floats, Mask
from edge.core.site import Site

SECTOR_DEGREES = 2  # of azimuth; about eight minutes of the sun's path

_SECTORS = 360 // SECTOR_DEGREES
_PENUMBRA_MINUTES = 3  # the sun's disc takes two minutes to pass an edge
_BESIDE_MINUTES = 20
_NEVER_SEEN = 99  # degrees
_MOSTLY = 0.8  # of a shadow; bright cloud can pass for sunshine here and there
_SEASONS_REACH = 0.25  # of its height, by which the sun's path may have sunk since it was last seen


@dataclass(frozen=True)
class Horizon:
    hidden: Mask  # along the grid's path of the sun
    certain: Mask  # that, without the shadows that are only likely
    shadows: list[Shadow]  # the proven ones that stand before today's sun
    baseline: Baseline  # "skyline" holds the elevation of each sector, clockwise from north


def learn_horizon(grid: Grid, ghi: Floats, baseline: Baseline, date: datetime.date) -> Horizon:
    sun = grid.path
    sector = (sun.azimuth // SECTOR_DEGREES).astype(np.intp) % _SECTORS
    minutes = grid.minutes_from_noon(grid.path_times)
    skyline = np.array(baseline.get("skyline", [0] * _SECTORS))
    open_above = np.array(baseline.get("open_above", [_NEVER_SEEN] * _SECTORS))
    remembered = [Shadow(*each) for each in baseline.get("shadows", [])]
    surveyed = sun.elevation < _surveyed(grid.site, sun.azimuth)

    sunshine = Sunshine(grid, ghi)
    lit = np.repeat(sunshine.lasting, grid.steps) & (grid.seconds <= LONGEST_DETAILED)
    if lit.any():
        known = surveyed | (sun.elevation < skyline[sector])
        # A break is news where the sun has shone as low, or nearly. At either end of the day a hill's shadow
        # shifts with the season, so there the sun must have shone well below it.
        reach = np.where(_between(lit), _SEASONS_REACH, -_SEASONS_REACH)
        was_open = ~known & (open_above[sector] <= sun.elevation * (1 + reach))
        breaks = [
            replace(each, new_since=date.isoformat())
            if was_open[each.covers(minutes)].mean() > _MOSTLY
            else each
            for each in sunshine.breaks()
        ]
        seen, unseen = sunshine.follow(remembered, breaks, grid.slot_means(known) > 0)
        remembered = best_proven(seen + unseen)
        sunlit = lit & sunshine.mostly_sunny
        np.minimum.at(skyline, sector[sunlit], sun.elevation[sunlit].astype(int))
        shaded = _covered([each for each in seen if each.proven], minutes)
        np.maximum.at(skyline, sector[shaded], sun.elevation[shaded].astype(int) + 1)
        # A sector that a shadow shares with the sunshine is not open.
        wholly_lit = sunlit & ~widened(_covered(seen, minutes), 4 * SECTOR_DEGREES)
        np.minimum.at(open_above, sector[wholly_lit], sun.elevation[wholly_lit].astype(int) + 1)
        # A known shadow that the season moves a little is not news.
        open_above[sector[widened(shaded, _BESIDE_MINUTES)]] = _NEVER_SEEN
        baseline = {
            "skyline": skyline.tolist(),
            "open_above": np.maximum(open_above, skyline).tolist(),
            "shadows": [list(vars(each).values()) for each in remembered],
        }
    likely = _covered([each for each in remembered if each.likely], minutes) & ~lit
    up = sun.elevation > 0
    proven = [each for each in remembered if each.proven]
    certain = surveyed | (sun.elevation < skyline[sector]) | (likely & _covered(proven, minutes))
    hidden, certain = (widened(each & up, _PENUMBRA_MINUTES) & up for each in (certain | likely, certain))
    return Horizon(hidden, certain, proven, baseline)


def _surveyed(site: Site, azimuth: Floats) -> Floats | float:
    """The survey's points are joined by straight lines."""
    if not site.horizon:
        return 0.0
    azimuths, elevations = zip(*site.horizon, strict=True)
    return np.interp(azimuth, azimuths, elevations, period=360)


def _between(lit: Mask) -> Mask:
    """From the day's first sunshine to its last."""
    return np.maximum.accumulate(lit) & np.maximum.accumulate(lit[::-1])[::-1]


def _covered(found: list[Shadow], minutes: Floats) -> Mask:
    covered = np.zeros(len(minutes), dtype=bool)
    for shadow in found:
        covered |= shadow.covers(minutes)
    return covered
