"""A day's sums: coverage, irradiation, clearness index and sunshine."""

import math
from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.light import Light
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


def add_up(light: Light, tracker_off: Mask) -> Totals:
    """While the tracker is off, DNI and DHI are not what their names say, and count as missing."""
    dni, dhi = (np.where(tracker_off, np.nan, each) for each in (light.dni, light.dhi))
    irradiation = {
        "ghi": _irradiation(light, light.ghi, light.clear.ghi),
        "dni": _irradiation(light, dni, light.clear.dni),
        "dhi": _irradiation(light, dhi, light.clear.dhi),
    }
    hours = light.seconds / 3600
    above_atmosphere, daylight = light.extraterrestrial.sum() * hours, light.sun_up.sum() * hours
    sunshine, estimated = _sunshine(light, dni)
    first_known = next((each for each in (light.ghi, light.dni) if np.isfinite(each).any()), light.dhi)
    return Totals(
        coverage=_daylight_share(light, np.isfinite(first_known)),
        irradiation=irradiation,
        # With the sun just grazing the horizon, twilight outweighs the divisor.
        clearness=irradiation["ghi"] / above_atmosphere if above_atmosphere > 100 else math.nan,
        sunshine_hours=sunshine,
        sunshine_fraction=min(sunshine / daylight, 1.0) if daylight else math.nan,
        sunshine_estimated=None if math.isnan(sunshine) else estimated,
    )


def _daylight_share(light: Light, where: Mask) -> float:
    daylight = light.sun_up.sum()
    return float(light.sun_up[where].sum() / daylight) if daylight else math.nan


def _irradiation(light: Light, values: Floats, clear: Floats) -> float:
    lit = (light.sun.elevation > _NIGHT) | (light.sun_up > 0)
    return _sum_over_day(light, np.maximum(values, 0) * lit, clear)


def _sum_over_day(light: Light, values: Floats, usual: Floats) -> float:
    """Value-hours. Short gaps are bridged; long ones get the same share of `usual` as the rest of the day."""
    if np.isnan(values).all():
        return math.nan
    # Each record of an hour or more is too much of the day to bridge.
    values = bridge(values, _LONGEST_BRIDGED / light.seconds)
    known = np.isfinite(values)
    if _daylight_share(light, known) < _LEAST_KNOWN:
        return math.nan
    seen = usual[known].sum()
    return float(values[known].sum() * light.seconds / 3600 * (usual.sum() / seen if seen else 1))


def _sunshine(light: Light, dni: Floats) -> tuple[float, bool]:
    """Hours of sunshine, and whether more than a trifle of them is estimated from GHI."""
    # Sun and cloud share a long record, so there the step from shade to sunshine becomes a slope.
    slope = 0.45 * math.sqrt(light.seconds / 3600)
    index = light.ghi / np.maximum(light.clear.ghi, 1)
    high = (light.sun.elevation > _LOWEST_SUNSHINE) | (light.seconds > 3600)
    estimate = np.clip(0.5 + (index - _SUNNY) / slope, 0, 1) * high
    measured = np.isfinite(dni)
    sunny = np.where(measured, dni > SUNSHINE, estimate) * light.sun_up
    estimated = _daylight_share(light, measured | np.isnan(light.ghi)) < _MOSTLY_MEASURED
    return _sum_over_day(light, sunny, light.sun_up), estimated or not measured.any()
