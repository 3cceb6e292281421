"""How far the station's clock is from the sun, from one day of GHI.

Cloud can delay the dawn but cannot bring it forward, so light while the sun should be well down proves an
error on any day. A cloudless day shows one more finely: at every height its curve rises and falls at the
same distance from noon. A leaning sensor also moves that curve, but it does not move dawn and dusk.
"""

import math
from functools import lru_cache

import numpy as np

from edge.analysis.qc.flags import LONGEST_INSTANT
from edge.core.arrays import block_medians, bridge, median, quantile
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.solar.position import Sun

_SMALLEST_OFFSET = 600  # s; on top of the part of a record that a wrong `--stamp` would explain
_FIRST_LIGHT = 8.0  # W/m² above the night's reading: a clear sky with the sun on the horizon
_DIM = 60.0  # W/m²; where nights are not recorded, a first reading under this stands for dawn
_HIGHEST_NIGHT = 30.0  # W/m²
_TWILIGHT = -2.0  # degrees; a lower sun gives no first light
_HEIGHTS = np.arange(1, 8) / 10  # of the day's peak
_SYMMETRY_SECONDS = 240
_FEWEST_AGREEING = 5  # of those heights; a gap or a cloud on the horizon may spoil the rest
_ONE_HUMP = 2.6  # times its height that a curve climbs and falls in all; 2 if perfectly smooth
_LARGEST_LEAN = 2.5  # degrees; without a night, only a shift too large for a leaning mast blames the clock


def find_clock_offset(site: Site, sun: Sun, ghi: Floats, seconds: float, earlier: float) -> float:
    """Seconds by which the clock is ahead, or 0. `ghi` and `sun` run evenly through 24 hours.

    An `earlier` offset stands while a day that proves nothing by itself agrees with it.
    """
    size = max(round(300 / seconds), 1)
    cell, values = size * seconds, block_medians(ghi, size)
    night = np.clip(quantile(values, 0.02), 0, _HIGHEST_NIGHT)
    peak = quantile(values, 0.98)
    if seconds > LONGEST_INSTANT or not peak > night + 2 * _FIRST_LIGHT:
        return 0.0
    lowest = max(quantile(values, 0.0), night)
    levels = np.concatenate(([night + _FIRST_LIGHT], lowest + _HEIGHTS * (peak - lowest)))
    noon = _centre(np.sin(np.radians(sun.elevation))) * seconds
    rises, falls = (each * cell - noon for each in _crossings(bridge(values, 900 / cell), levels))
    shifts = ((rises + falls) / 2 + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
    by_edges = shifts[0] if sun.elevation.min() < _TWILIGHT else np.nan
    by_curve = median(shifts[1:])
    smallest = _SMALLEST_OFFSET + 2 / 3 * seconds
    bright = peak > 0.45 * (sun.extraterrestrial * sun.cos_zenith).max()
    agreeing = np.count_nonzero(np.abs(shifts[1:] - by_curve) < _SYMMETRY_SECONDS + 0.05 * abs(by_curve))
    one_hump = np.nansum(np.abs(np.diff(values))) < _ONE_HUMP * (peak - lowest)
    if bright and one_hump and agreeing >= _FEWEST_AGREEING:
        if np.isnan(by_edges):
            moved = abs(lean_degrees(site, by_curve)) > _LARGEST_LEAN
        else:
            moved = abs(by_edges - by_curve) < abs(by_curve) / 3
        if moved and abs(by_curve) > smallest:
            return float(round(by_curve / 60) * 60)
    spare = np.count_nonzero(sun.elevation > _TWILIGHT) * seconds - (falls[0] - rises[0])
    if earlier and abs(by_edges - earlier) < min(abs(earlier) / 2, 1800):
        return earlier
    light_in_the_dark = abs(by_edges) - spare / 2
    # More light than the day can hold at any offset is a lamp or a drifting zero.
    if abs(by_edges) > smallest and light_in_the_dark > 600 + seconds / 2 and spare > -600 - seconds:
        return float(round(by_edges / 60) * 60)
    return 0.0


def lean_degrees(site: Site, shift: float) -> float:
    """The westward lean of a level sensor that would delay its curve by `shift` seconds."""
    return float(shift / 240 * np.cos(np.radians(site.latitude)))


def _centre(values: Floats) -> float:
    """Where on a day's circle the values are centred, in slots from its start."""
    sine, cosine = _circle(len(values)) @ values
    return math.atan2(sine, cosine) % math.tau / math.tau * len(values)


@lru_cache(maxsize=8)
def _circle(slots: int) -> Floats:
    angle = (np.arange(slots) + 0.5) * (math.tau / slots)
    return np.array([np.sin(angle), np.cos(angle)])


def _crossings(values: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """When each level is first and last passed, in slots. A wrong clock may put midnight in between."""
    start = round(_centre(np.fmax(values, 0)) - len(values) / 2)
    centred = np.roll(values, -start)
    return start + _first_above(centred, levels), start + len(values) - _first_above(centred[::-1], levels)


def _first_above(values: Floats, levels: Floats) -> Floats:
    """NaN where the crossing was not seen."""
    index = (values > levels[:, None]).argmax(axis=1)
    after, before = values[index], np.where(index > 0, values[index - 1], np.nan)
    crossing = index + 0.5 - (after - levels) / (after - before)
    if np.isnan(crossing[0]) and index[0] > 0 and after[0] < _DIM:
        crossing[0] = index[0]
    return crossing
