"""Readings that stay the same for longer than daylight can. Darkness and a hidden sun are not that."""

import numpy as np

from edge.core.arrays import long_runs
from edge.core.series import Floats, Mask
from edge.solar.position import Sun

_SECONDS = 3600
_NOON_SECONDS = 4 * 3600
_FEWEST_RECORDS = 6
# A logger that writes whole W/m² repeats itself under a clear noon or an even overcast, and for hours in the
# diffuse light of a clear day.
_COARSE = 0.25  # W/m²
_COARSE_SECONDS, _COARSE_DHI_SECONDS = 2 * 3600, 4 * 3600
_THERMOMETER_SECONDS = 5 * 3600  # one that writes whole degrees repeats itself for less, even under cloud
_SAME = 1e-6  # W/m²; means of one repeated sample differ by rounding
_DEAD = 2.0  # W/m²; a dead channel's noise is not a change of reading
_DARK = 5.0  # W/m²; a reading this close to zero is no light
_FLOATING, _BRIGHT = 15.0, 30.0  # W/m², degrees; a loose input wanders this much, and no overcast is as dark
_NEVER_DARK = 10.0  # degrees; under a higher sun, some light always reaches a level sensor


def stuck_slots(channel: str, values: Floats, sun: Sun, seconds: float) -> Mask:
    known = np.isfinite(values).nonzero()[0]
    readings, elevation = np.where(values < _DEAD, 0, values)[known], sun.elevation[known]
    telling = (readings > _DARK) & (elevation > 0)
    if channel in ("ghi", "dhi"):
        telling |= elevation > _NEVER_DARK
        saw_noon = np.count_nonzero(elevation > _BRIGHT) * seconds >= _NOON_SECONDS
        if saw_noon and elevation.min() < 0 and np.ptp(readings) < _FLOATING:
            return np.isfinite(values)
    steps = np.abs(readings[1:] - readings[:-1])
    repeats = long_runs((steps < _SAME) & telling[1:], _repeats(_SECONDS, seconds))
    stuck = np.zeros(len(values), dtype=bool)
    if repeats.any():
        if not ((steps >= _SAME) & (steps < _COARSE)).any():
            longer = _COARSE_DHI_SECONDS if channel == "dhi" else _COARSE_SECONDS
            repeats = long_runs(repeats, _repeats(longer, seconds))
        stuck[known[1:][repeats]] = stuck[known[:-1][repeats]] = True
    return stuck


def stuck_temperature(values: Floats, sun: Sun, seconds: float) -> Mask:
    """Sunshine warms air and modules by more than any thermometer's last digit."""
    same = np.diff(values) == 0
    stuck = long_runs(same & (sun.elevation[1:] > _NEVER_DARK), _repeats(_THERMOMETER_SECONDS, seconds))
    return np.isin(values, values[1:][stuck])


def _repeats(duration: float, seconds: float) -> float:
    return max(duration / seconds, _FEWEST_RECORDS) - 1
