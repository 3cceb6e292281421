"""Where the site hides the sun, learnt from GHI by azimuth and elevation.

Each proven shadow raises the skyline in its direction, so that it is known when its season comes again.
Sunshine lowers the skyline, so a felled tree is forgotten. The lowest sunshine in each direction is kept too,
which tells a new obstruction from one that the season has only now brought before the sun.
"""

import datetime
from dataclasses import astuple, dataclass, replace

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
_SEASONS_REACH = 5  # degrees by which the sun's path sinks in a fortnight, at most


@dataclass(frozen=True)
class Horizon:
    hidden: Mask  # along the grid's path of the sun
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
        # Sunshine that reached down to here, or nearly, makes a break in it news.
        was_open = ~known & (open_above[sector] <= sun.elevation + _SEASONS_REACH * _between(lit))
        breaks = [
            replace(each, new_since=date.isoformat())
            if was_open[each.covers(minutes)].mean() > _MOSTLY
            else each
            for each in sunshine.breaks()
        ]
        seen, unseen = sunshine.follow(remembered, breaks, grid.slot_means(known) > 0)
        remembered = best_proven(seen + unseen)
        np.minimum.at(skyline, sector[lit], sun.elevation[lit].astype(int))
        shaded = _covered([each for each in seen if each.proven], minutes)
        np.maximum.at(skyline, sector[shaded], sun.elevation[shaded].astype(int) + 1)
        # A sector that a shadow shares with the sunshine is not open.
        wholly_lit = lit & ~widened(_covered(seen, minutes), 4 * SECTOR_DEGREES)
        np.minimum.at(open_above, sector[wholly_lit], sun.elevation[wholly_lit].astype(int) + 1)
        # A known shadow that the season moves a little is not news.
        open_above[sector[widened(shaded, _BESIDE_MINUTES)]] = _NEVER_SEEN
        baseline = {
            "skyline": skyline.tolist(),
            "open_above": np.maximum(open_above, skyline).tolist(),
            "shadows": [astuple(each) for each in remembered],
        }
    likely = _covered([each for each in remembered if each.likely], minutes) & ~lit
    up = sun.elevation > 0
    hidden = widened((surveyed | likely | (sun.elevation < skyline[sector])) & up, _PENUMBRA_MINUTES) & up
    return Horizon(hidden, [each for each in remembered if each.proven], baseline)


def _surveyed(site: Site, azimuth: Floats) -> Floats | float:
    """The survey's points are joined by straight lines."""
    if not site.horizon:
        return 0.0
    azimuths, elevations = zip(*site.horizon, strict=True)
    return np.interp(azimuth, azimuths, elevations, period=360)


def _between(lit: Mask) -> Mask:
    """From the day's first sunshine to its last. Outside that, a hill's shadow grows with the season."""
    return np.maximum.accumulate(lit) & np.maximum.accumulate(lit[::-1])[::-1]


def _covered(found: list[Shadow], minutes: Floats) -> Mask:
    covered = np.zeros(len(minutes), dtype=bool)
    for shadow in found:
        covered |= shadow.covers(minutes)
    return covered
