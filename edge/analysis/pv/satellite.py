"""An open string in a whole array's current, when the irradiance is a satellite's.

An hour's estimate errs by a quarter, which is as much as one string of four. So the day's hours are summed,
and a doubtful shortfall is carried to the next day, which may confirm it.
"""

import math

import numpy as np

from edge.analysis.pv.array_day import StringDay
from edge.analysis.pv.persistent_faults import Finding, lost_watts
from edge.core.series import Mask

_DIMMEST = 200.0  # W/m²
_LASTING_ERROR = 0.25  # share of the variance that lasts all day
# Standard deviations: further out than the band, since no later step sifts the alarms.
_SURE, _SUSPECT = 3.1, 1.3


def shortfall(string: StringDay) -> float:
    """Standard deviations by which the current fell short, today and on the suspect days before."""
    rows = _drawing(string)
    if not string.rough or string.strings == 1 or len(string.branches) > 1 or not rows.any():
        return 0.0
    hours = max(string.day.inputs.seconds_of(rows) / 3600, 1)
    sigma = float(np.median(string.points.current_sigma[rows]))
    today = -math.log(_share(string, rows)) / (
        sigma * math.sqrt(_LASTING_ERROR + (1 - _LASTING_ERROR) / hours)
    )
    before = min(string.day.baseline.shortfall, _SURE)
    return max(today, (today + before) / math.sqrt(2)) if today > _SUSPECT else 0.0


def open_string(string: StringDay) -> Finding | None:
    if shortfall(string) < _SURE:
        return None
    rows = _drawing(string)
    lost = (1 - _share(string, rows)) * string.strings
    size: dict[str, float] = {"strings_open": min(max(round(lost), 1), string.strings - 1)}
    return Finding("open_string", string, rows, lost_watts(string, rows), size) if lost > 0.6 else None


def _drawing(string: StringDay) -> Mask:
    """The hours whose voltage shows that the controller took all it could."""
    points = string.points
    rows = (string.day.inputs.irradiance >= _DIMMEST) & (points.current > 0.05)
    if points.battery is not None:
        return rows & (points.voltage < np.minimum(1.1 * points.battery, 1)) & ~points.pwm_regulating
    return string.lowest_voltages(rows & (np.abs(points.voltage - 1) < 2.5 * points.voltage_sigma))


def _share(string: StringDay, rows: Mask) -> float:
    """Of the expected charge. Hours count alike, or those that the satellite overrates would count most."""
    points = string.points
    expected = 1.0 if points.battery is None else string.day.healthy.current_at(points.voltage)[rows]
    return float(np.mean(points.current[rows] / expected))
