"""A day's sums: coverage, irradiation, clearness index and sunshine."""

import math
from typing import Any

import numpy as np

from edge.analysis.qc.flags import COMPONENTS
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import bridge, rounded
from edge.core.series import Floats, Mask

SUNSHINE = 120.0  # W/m² of DNI, as the WMO defines it

_LONGEST_BRIDGED = 1800  # s
_LEAST_KNOWN = 2 / 3  # of the daylight; with less, a day's total would be a guess
_NIGHT = -6.0  # degrees; what a sensor reads under a lower sun is its own offset
_LOWEST_SUNSHINE = 3.0  # degrees; a lower sun seldom gives 120 W/m²
_SUNNY = 0.665  # of the clear sky's GHI; gives the hours that DNI gives at the open sites
_MOSTLY_MEASURED = 0.95
_TRIFLE = 0.01  # of the daylight
_GRAZING = 100.0  # Wh/m² above the atmosphere; with less, twilight outweighs it


def add_up(screened: ScreenedDay) -> dict[str, Any]:
    """The summary's totals. Irradiation is in Wh/m²."""
    grid = screened.grid
    daylight = grid.daylight * grid.seconds / 3600
    sunshine, from_ghi = _sunshine(screened)
    first_known = next(
        (each for each in (screened.ghi, screened.dni) if np.isfinite(each).any()), screened.dhi
    )
    irradiation = {channel: rounded(_irradiation(screened, channel), 1) for channel in COMPONENTS}
    return {
        "coverage": rounded(_daylight_share(screened, np.isfinite(first_known)), 3),
        "irradiation": irradiation,
        "irradiation_estimated": [
            channel for channel in COMPONENTS if irradiation[channel] and _is_estimated(screened, channel)
        ],
        "sunshine_hours": rounded(sunshine, 2),
        "sunshine_fraction": rounded(min(sunshine / daylight, 1.0), 3) if daylight else None,
        "sunshine_estimated": None if math.isnan(sunshine) else from_ghi,
    }


def clearness_index(screened: ScreenedDay) -> float:
    """The day's GHI over that above the atmosphere."""
    above = screened.grid.extraterrestrial.sum() * screened.grid.seconds / 3600
    return _irradiation(screened, "ghi") / above if above > _GRAZING else math.nan


def _is_estimated(screened: ScreenedDay, channel: str) -> bool:
    """A spike or two that were worked out anew do not make a total an estimate."""
    worked_out = screened.wrong[channel] & np.isfinite(getattr(screened, channel))
    return channel in screened.swapped or _daylight_share(screened, worked_out) > _TRIFLE


def _daylight_share(screened: ScreenedDay, where: Mask) -> float:
    grid = screened.grid
    return float(grid.sun_up @ where / grid.daylight) if grid.daylight else math.nan


def _irradiation(screened: ScreenedDay, channel: str) -> float:
    values, clear = getattr(screened, channel), getattr(screened.grid.clear, channel)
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


def _sunshine(screened: ScreenedDay) -> tuple[float, bool]:
    """Hours of sunshine, and whether more than a trifle of them is estimated from GHI."""
    # Sun and cloud share a long record, so there the step from shade to sunshine becomes a slope.
    slope = 0.45 * math.sqrt(screened.grid.seconds / 3600)
    index = screened.ghi / np.maximum(screened.grid.clear.ghi, 1)
    high = (screened.grid.sun.elevation > _LOWEST_SUNSHINE) | (screened.grid.seconds > 3600)
    estimate = np.clip(0.5 + (index - _SUNNY) / slope, 0, 1) * high
    sunny = np.where(np.isfinite(screened.dni), screened.dni > SUNSHINE, estimate) * screened.grid.sun_up
    measured = np.isfinite(screened.dni) & ~screened.wrong["dni"]
    estimated = _daylight_share(screened, measured | np.isnan(screened.ghi)) < _MOSTLY_MEASURED
    return _sum_over_day(screened, sunny, screened.grid.sun_up), estimated or not measured.any()
