"""Overcharge, deep discharge and temperature: a day's readings against the limits.

A voltage that passes its limit too briefly to be a fault is a notice.
"""

from dataclasses import replace

import numpy as np

from edge.analysis.battery import faults
from edge.analysis.battery.battery_day import BatteryDay
from edge.analysis.battery.setpoints import SetPoints
from edge.core.findings import Fault
from edge.core.series import Floats, Mask, Records, Series

# Controllers equalise for up to three hours, once or twice a month, and absorb for about two hours a day.
WEEKLY_EQUALIZE_HOURS = 7.5
HOURS_AFTER_EQUALIZING = 3.0
HOURS_WITHOUT_FLOAT = 7.0
FLOAT_DAYS = 5  # after so many, a controller is known to have a float stage
# A regulator is holding the voltage if it stays this long within so many V a cell.
PLATEAU_HOURS, PLATEAU_BAND = 0.5, 0.015

_EQUALIZED = faults.Hold(1800.0)


def overcharge(today: BatteryDay, recent_high_hours: float, float_days: int) -> Fault | None:
    """`recent_high_hours` were spent above the absorption voltage in the six days before."""
    points, degrees, series = today.points, today.limit_degrees, today.series
    highest, usual = points.highest_limit(degrees), points.charge_limit(degrees)
    too_often = recent_high_hours + high_hours(today) > WEEKLY_EQUALIZE_HOURS
    for limit, hold in (
        (highest, faults.OVERCHARGE),
        (usual, faults.OVERCHARGE if too_often else faults.EQUALIZING),
    ):
        if (rows := _held(series, today.volts > limit, hold)).any():
            return faults.overcharge(*_worst(series, rows, today.volts, limit))
    above_float = (today.volts > points.float_limit(degrees)) & (today.tapered | np.isnan(today.amps))
    if _never_floats(today, above_float, float_days):
        return faults.overcharge(*_worst(series, above_float, today.volts, points.float_limit(degrees)))
    if (rows := today.volts > highest).any():
        return _brief(faults.overcharge(*_worst(series, rows, today.volts, highest)))
    return None


def _never_floats(today: BatteryDay, above_float: Mask, float_days: int) -> bool:
    """Set-points that are all too high pass for equalising, until the controller fails to come down."""
    if not today.points.battery.lead_acid or today.sparse:
        return False
    high = _held(today.series, today.volts > today.points.charge_limit(today.limit_degrees), _EQUALIZED)
    afterwards = (np.cumsum(high) == high.sum()) & high.any()
    if today.hours_of(above_float & afterwards) > HOURS_AFTER_EQUALIZING and not floated(today, afterwards):
        return True
    stuck = today.hours_of(above_float & today.tapered) > HOURS_WITHOUT_FLOAT
    return stuck and float_days >= FLOAT_DAYS and not floated(today)


def high_hours(today: BatteryDay) -> float:
    return today.hours_of(today.volts > today.points.charge_limit(today.limit_degrees))


def held_absorption(today: BatteryDay) -> float | None:
    """The highest voltage that the regulator held, short of equalising."""
    rows = today.absorbing & (today.volts <= today.points.charge_limit(today.limit_degrees))
    volts, readings = np.sort(today.volts[rows]), max(round(PLATEAU_HOURS * 3600 / today.step), 2)
    tops = volts[readings - 1 :]
    level = tops - volts[: len(tops)] <= PLATEAU_BAND * today.points.battery.cells_in_series
    return round(float(tops[level][-1]), 3) if level.any() else None


def floated(today: BatteryDay, during: Mask | bool = True) -> bool:
    low = during & (today.volts < today.points.float_limit(today.limit_degrees))
    return today.hours_of(today.floating & low & (today.tapered | np.isnan(today.amps))) >= 1


def deep_discharge(today: BatteryDay, last_night: float | None) -> Fault | None:
    limit = today.points.discharge_limit(np.nan_to_num(today.amps))
    below = today.volts < limit
    if (rows := _held(today.series, below, faults.DISCHARGE)).any():
        return faults.deep_discharge(*_worst(today.series, rows, today.volts, limit))
    if not below.any():
        return None
    fault = faults.deep_discharge(*_worst(today.series, below, today.volts, limit))
    # A slow logger may catch only one reading of each night's dip.
    again = last_night is not None and max(last_night, today.low) < today.points.low
    return replace(fault, severity="warning") if again else _brief(fault)


def temperature(records: Records, points: SetPoints) -> Fault | None:
    series = records.select(["temp_battery"], also=["battery_current"])
    if series is None:
        return None
    series = series.rows(faults.plausible(points.battery, "temp_battery", series.values["temp_battery"]))
    degrees = series.values["temp_battery"]
    charging = series.values.get("battery_current", np.zeros(1)) > faults.TRICKLE * points.battery.capacity_ah
    for beyond, limit in (
        (degrees > points.max_temperature, points.max_temperature),
        ((degrees < faults.FREEZING) & charging & points.minds_frost, faults.FREEZING),
        (degrees < points.min_temperature, points.min_temperature),
    ):
        if (rows := _held(series, beyond, faults.TEMPERATURE)).any():
            return faults.battery_temperature(*_worst(series, rows, degrees, np.full(len(rows), limit)))
    return None


def _brief(fault: Fault) -> Fault:
    return replace(
        fault,
        severity="notice",
        message=f"{fault.message} It did not stay there.",
        action="If it happens often, check the battery's terminals and the controller at the next visit.",
    )


def _held(series: Series, beyond: Mask, hold: faults.Hold) -> Mask:
    """The runs of `beyond` that meet the hold."""
    if not beyond.any():
        return beyond
    steps = np.diff(series.start, prepend=-np.inf)
    step = np.median(steps[1:]) if len(series) > 1 else series.seconds
    run = np.cumsum(~beyond | (steps > 1.5 * step + hold.seconds))
    readings = np.bincount(run, beyond)[run]
    return beyond & hold.is_met(readings * step, readings)


def _worst(series: Series, rows: Mask, values: Floats, limit: Floats) -> tuple[float, float, float, float]:
    """Start, end, the value furthest past its limit, and that limit."""
    times, worst = series.start[rows], np.abs(values - limit)[rows].argmax()
    return (
        float(times[0]),
        float(times[-1]) + series.seconds,
        float(values[rows][worst]),
        float(limit[rows][worst]),
    )
