"""How far the station's clock is from the sun, from one day's light.

Cloud can delay the dawn but cannot bring it forward. So each lit record bounds the offset, since the sun
must have been high enough to give that light. Missing rows bound nothing, and a lamp or a stuck sensor gives
bounds that contradict each other, so neither is taken for a wrong clock.

A cloudless day shows a smaller offset: at every height its curve rises and falls at the same distance from
noon. A leaning sensor also moves that curve, but it does not move dawn and dusk.
"""

import math

import numpy as np

from edge.analysis.qc.flags import LONGEST_INSTANT
from edge.analysis.qc.grid import Grid
from edge.core.arrays import block_medians, bridge, long_runs, median, quantile
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS

_CELL_SECONDS = 300  # medians this long remove spikes
_STUCK_CELLS = 6  # with the same reading; light that changes so little bounds nothing
_SMALLEST_OFFSET = 600  # s, on top of what a wrong `--stamp` explains; 2.5° of longitude
_FIRST_LIGHT = 8.0  # W/m² above the night's reading: a clear sky with the sun on the horizon
_HIGHEST_NIGHT = 30.0  # W/m²; a thermopile's zero offset stays under this (ISO 9060, class C)
_TWILIGHT = -2.0  # degrees; a lower sun gives no first light
_BRIGHTEST = 1.5  # of the irradiance above the atmosphere, as in BSRN's physically possible limit
_WIDEST_BOUNDS = 3  # times the offset; wider bounds mean that dawn or dusk went unseen
_HEIGHTS = np.arange(1, 8) / 10  # of the day's peak, at which the curve's symmetry is measured
_SYMMETRY_SECONDS = 300  # by which those heights differ on a cloudless day; 1.25° of the Earth's turn
_ONE_HUMP = 2.6  # times its height that a cloudless curve climbs and falls in all; 2 if perfectly smooth
_LARGEST_LEAN = 2.5  # degrees; the masts on Greenland's ice lean this much


def find_clock_offset(grid: Grid, light: Floats, level: bool, earlier: float) -> float:
    """Seconds by which the clock is ahead, or 0. Only a `level` sensor has a curve that is symmetrical.

    An `earlier` offset stands while a day that proves nothing by itself agrees with it.
    """
    size = max(round(_CELL_SECONDS / grid.seconds), 1)
    cell, values = size * grid.seconds, block_medians(light, size)
    values = values - min(max(quantile(values, 0.02), 0), _HIGHEST_NIGHT)
    stuck = long_runs((np.diff(values, append=np.nan) == 0) & (values > _FIRST_LIGHT), _STUCK_CELLS)
    values[np.isin(values, values[stuck]) if stuck.any() else stuck] = np.nan
    lit = np.count_nonzero(values > _FIRST_LIGHT)
    if grid.seconds > LONGEST_INSTANT or lit < 2:
        return 0.0
    if lit < np.count_nonzero(stuck) or np.nanmax(values) < _HIGHEST_NIGHT:
        return earlier
    # A wrong clock may put midnight in the middle of the light, so the day is turned to have it in one piece.
    turn = round(_centre(np.fmax(values, 0)) - len(values) / 2)
    values = np.roll(values, -turn)
    from_noon = grid.times[0] - grid.seconds / 2 + (np.arange(len(values)) + turn + 0.5) * cell - grid.noon
    least, most = _bounds(grid, from_noon, values, cell, level)
    by_edges, smallest = (least + most) / 2, _SMALLEST_OFFSET + 2 / 3 * grid.seconds
    by_curve = _shift_of_curve(from_noon, values, cell) if level else math.nan
    if abs(by_curve) > smallest and least <= by_curve <= most:
        edges_agree = most - least < _WIDEST_BOUNDS * abs(by_curve) and 0.7 < by_edges / by_curve < 1.4
        # The midnight sun has no edges, so there only a shift that no leaning mast gives is the clock's.
        lean = abs(by_curve) / DAY_SECONDS * 360 * math.cos(math.radians(grid.site.latitude))
        if edges_agree or (grid.sun.elevation.min() > _TWILIGHT and lean > _LARGEST_LEAN):
            return _whole_minutes(by_curve)
    if earlier and (least > most or abs(by_edges - earlier) < min(abs(by_edges), most - least + smallest)):
        return earlier
    proven = max(least, -most)
    return (
        _whole_minutes(by_edges)
        if proven > smallest / 2 and 0 <= most - least < _WIDEST_BOUNDS * proven
        else 0.0
    )


def _bounds(grid: Grid, from_noon: Floats, values: Floats, cell: float, level: bool) -> tuple[float, float]:
    """The least and the greatest offset at which the sun could have given every lit cell its light."""
    lit = values > _FIRST_LIGHT
    # A tilted plane can be bright under any sun that is up.
    brightness = (values[lit] - _FIRST_LIGHT) / (_BRIGHTEST * grid.sun.extraterrestrial[0]) * level
    sin_elevation = math.sin(math.radians(_TWILIGHT)) + brightness
    latitude, declination = math.radians(grid.site.latitude), math.radians(grid.declination)
    cos_hour_angle = (sin_elevation - math.sin(latitude) * math.sin(declination)) / (
        math.cos(latitude) * math.cos(declination)
    )
    reach = np.arccos(cos_hour_angle.clip(-1, 1)) / math.tau * DAY_SECONDS + cell / 2
    reach[cos_hour_angle <= -1] = 2 * DAY_SECONDS  # the midnight sun gives this much at any hour
    return float((from_noon[lit] - reach).max()), float((from_noon[lit] + reach).min())


def _shift_of_curve(from_noon: Floats, values: Floats, cell: float) -> float:
    """Seconds by which a cloudless curve is late. NaN on any other day."""
    lowest, peak = max(quantile(values, 0), 0), quantile(values, 0.98)
    if not np.nansum(np.abs(np.diff(values))) < _ONE_HUMP * (peak - lowest):
        return math.nan
    levels, values = lowest + _HEIGHTS * (peak - lowest), bridge(values, 3)
    shifts = (
        _first_above(from_noon, values, levels) + _first_above(from_noon[::-1], values[::-1], levels)
    ) / 2
    shift = median(shifts)
    # A gap or a cloud on the horizon may spoil two of the heights.
    return (
        shift if np.count_nonzero(np.abs(shifts - shift) < _SYMMETRY_SECONDS) >= len(shifts) - 2 else math.nan
    )


def _first_above(times: Floats, values: Floats, levels: Floats) -> Floats:
    """When each level is first passed. NaN where that was not seen."""
    index = (values > levels[:, None]).argmax(axis=1)
    after, before = values[index], np.where(index > 0, values[index - 1], np.nan)
    return times[index] - (after - levels) / (after - before) * (times[1] - times[0])


def _centre(values: Floats) -> float:
    """Where on a day's circle the values are centred, in cells from its start."""
    angle = (np.arange(len(values)) + 0.5) * (math.tau / len(values))
    return math.atan2(np.sin(angle) @ values, np.cos(angle) @ values) % math.tau / math.tau * len(values)


def _whole_minutes(seconds: float) -> float:
    return float(round(seconds / 60) * 60)
