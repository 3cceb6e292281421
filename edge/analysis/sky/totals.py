"""A day's sums: coverage, irradiation, clearness index and sunshine."""

import math
from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import bridge
from edge.core.series import Floats, Mask

SUNSHINE = 120.0  # W/m² of DNI, as the WMO defines it

_LONGEST_BRIDGED = 1800  # s
_LEAST_KNOWN = 2 / 3  # of the daylight; with less, a day's total would be a guess
_NIGHT = -6.0  # degrees; what a sensor reads under a lower sun is its own offset
_LOWEST_SUNSHINE = 3.0  # degrees; a lower sun seldom gives 120 W/m²
_SUNNY = 0.665  # of the clear sky's GHI
_MOSTLY_MEASURED = 0.95


@dataclass(frozen=True)
class Totals:
    """NaN where unknown."""

    coverage: float
    irradiation: dict[str, float]  # Wh/m²
    clearness: float
    sunshine_hours: float
    sunshine_fraction: float
    sunshine_estimated: bool | None


def add_up(screened: ScreenedDay, tracker_off: Mask) -> Totals:
    """While the tracker is off, DNI and DHI are not what their names say, and count as missing."""
    dni, dhi = (np.where(tracker_off, np.nan, each) for each in (screened.dni, screened.dhi))
    irradiation = {
        "ghi": _irradiation(screened, screened.ghi, screened.grid.clear.ghi),
        "dni": _irradiation(screened, dni, screened.grid.clear.dni),
        "dhi": _irradiation(screened, dhi, screened.grid.clear.dhi),
    }
    hours = screened.grid.seconds / 3600
    above_atmosphere, daylight = (
        screened.grid.extraterrestrial.sum() * hours,
        screened.grid.sun_up.sum() * hours,
    )
    sunshine, estimated = _sunshine(screened, dni)
    first_known = next(
        (each for each in (screened.ghi, screened.dni) if np.isfinite(each).any()), screened.dhi
    )
    return Totals(
        coverage=_daylight_share(screened, np.isfinite(first_known)),
        irradiation=irradiation,
        # With the sun just grazing the horizon, twilight outweighs the divisor.
        clearness=irradiation["ghi"] / above_atmosphere if above_atmosphere > 100 else math.nan,
        sunshine_hours=sunshine,
        sunshine_fraction=min(sunshine / daylight, 1.0) if daylight else math.nan,
        sunshine_estimated=None if math.isnan(sunshine) else estimated,
    )


def _daylight_share(screened: ScreenedDay, where: Mask) -> float:
    daylight = screened.grid.sun_up.sum()
    return float(screened.grid.sun_up[where].sum() / daylight) if daylight else math.nan


def _irradiation(screened: ScreenedDay, values: Floats, clear: Floats) -> float:
    lit = (screened.grid.sun.elevation > _NIGHT) | (screened.grid.sun_up > 0)
    return _sum_over_day(screened, np.maximum(values, 0) * lit, clear)


def _sum_over_day(screened: ScreenedDay, values: Floats, usual: Floats) -> float:
    """Value-hours. Short gaps are bridged; long ones get the same share of `usual` as the rest of the day."""
    if np.isnan(values).all():
        return math.nan
    # Each record of an hour or more is too much of the day to bridge.
    values = bridge(values, _LONGEST_BRIDGED / screened.grid.seconds)
    known = np.isfinite(values)
    if _daylight_share(screened, known) < _LEAST_KNOWN:
        return math.nan
    seen = usual[known].sum()
    return float(values[known].sum() * screened.grid.seconds / 3600 * (usual.sum() / seen if seen else 1))


def _sunshine(screened: ScreenedDay, dni: Floats) -> tuple[float, bool]:
    """Hours of sunshine, and whether more than a trifle of them is estimated from GHI."""
    # Sun and cloud share a long record, so there the step from shade to sunshine becomes a slope.
    slope = 0.45 * math.sqrt(screened.grid.seconds / 3600)
    index = screened.ghi / np.maximum(screened.grid.clear.ghi, 1)
    high = (screened.grid.sun.elevation > _LOWEST_SUNSHINE) | (screened.grid.seconds > 3600)
    estimate = np.clip(0.5 + (index - _SUNNY) / slope, 0, 1) * high
    measured = np.isfinite(dni)
    sunny = np.where(measured, dni > SUNSHINE, estimate) * screened.grid.sun_up
    estimated = _daylight_share(screened, measured | np.isnan(screened.ghi)) < _MOSTLY_MEASURED
    return _sum_over_day(screened, sunny, screened.grid.sun_up), estimated or not measured.any()
