"""Two instruments on each other's channels: the day makes no sense as it is, and makes sense swapped back."""

import itertools

import numpy as np

from edge.analysis.qc.flags import COMPARED_ABOVE, COMPONENTS, LONGEST_INSTANT, looks_untracked
from edge.analysis.qc.grid import Grid
from edge.core.series import Floats, Mask

SUNLESS = 0.4  # of the clear sky's GHI; with less, there is no beam to speak of

_SENSELESS_SECONDS = 2 * 3600  # dew and frost explain less
_LEFT_SENSELESS = 0.1  # of that time, once swapped back; instruments differ in their speed under broken cloud
_TOLERANCE = 0.2  # more than BSRN's 15 %, so that instruments that merely disagree still make sense
_SWAPPED_DHI = 1.5  # times GHI; under cloud, a dirty dome leaves less
_BRIGHTEST = 1.6  # of the clear sky's GHI: more than the edge of a cloud adds
_DARKEST = 0.02  # of the clear sky's GHI, under the thickest cloud or in a cloudless sky's diffuse light


def find_swap(grid: Grid, readings: dict[str, Floats]) -> tuple[str, ...]:
    """The two channels, or none."""
    channels = [channel for channel in COMPONENTS if channel in readings]
    if len(channels) < 2 or "ghi" not in channels or grid.seconds > LONGEST_INSTANT:
        return ()
    senseless = grid.duration(_senseless(grid, readings))
    if senseless < _SENSELESS_SECONDS:
        return ()
    left = {
        (one, other): grid.duration(_senseless(grid, readings | {one: readings[other], other: readings[one]}))
        for one, other in itertools.combinations(channels, 2)
    }
    pair = min(left, key=lambda each: left[each])
    return pair if left[pair] < _LEFT_SENSELESS * senseless else ()


def _senseless(grid: Grid, readings: dict[str, Floats]) -> Mask:
    """The slots whose readings no sky gives. A component that is missing rules nothing out."""
    ghi, clear = readings["ghi"], grid.clear.ghi
    dni, dhi = (readings.get(channel, ghi * np.nan) for channel in ("dni", "dhi"))
    beam = dni * grid.sun.cos_zenith
    margin = _TOLERANCE * np.fmax(ghi, beam + dhi) + COMPARED_ABOVE / 5
    return grid.high_sun & (
        (np.abs(beam + dhi - ghi) > margin)
        | (beam > ghi + margin / 2)
        | (dhi > _SWAPPED_DHI * ghi + margin)
        | (ghi > _BRIGHTEST * clear)
        | (np.fmin(ghi, dhi) < _DARKEST * clear)
        | ((ghi < SUNLESS * clear) & (dhi < ghi / 2))
        | (looks_untracked(grid.sun, clear, ghi, dni, dhi) & np.isnan(dhi))
    )
