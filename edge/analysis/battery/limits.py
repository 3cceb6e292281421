"""Overcharge, undercharge, deep discharge and temperature: a day's readings against the set-points."""

import numpy as np

from edge.analysis.battery import faults as faults
from edge.analysis.battery.battery_day import BatteryDay
from edge.analysis.battery.setpoints import SetPoints
from edge.core.day import Day
from edge.core.findings import Fault
from edge.core.series import Floats, Mask, Series

_WEEKLY_EQUALIZE_HOURS = 7.5
_HOURS_WITHOUT_FLOAT = 7.0  # absorption and equalising together take less
_HOURS_AFTER_EQUALIZING = 3.0
_FLOAT_DAYS = 5  # after so many, a controller is known to have a float stage
_STEEPEST_COMPENSATION = -0.005  # V/K a cell
_UNSEEN_COOLING = 1.0  # K allowed for each day without absorption
# Lead-acid sulphates when left part-charged. LiFePO4 only loses its balance.
_UNFILLED_DAYS = {True: 7, False: 14}
_REFILL_SHARE, _REFILL_VOLTS = 0.1, 0.005  # of the capacity, and a cell, gained in two days


def overcharge(today: BatteryDay, recent_high_hours: float, float_days: int) -> Fault | None:
    """`recent_high_hours` were spent above the absorption voltage in the six days before."""
    points, degrees = today.points, today.limit_degrees
    usual, floating = points.charge_limit(degrees), points.float_limit(degrees)
    equalizing_seconds = faults.EQUALIZE_SECONDS
    if recent_high_hours + high_hours(today) > _WEEKLY_EQUALIZE_HOURS:
        equalizing_seconds = faults.OVERCHARGE_SECONDS
    for limit, seconds in (
        (points.highest_limit(degrees), faults.OVERCHARGE_SECONDS),
        (usual, equalizing_seconds),
    ):
        if (rows := _held(today.series, today.volts > limit, seconds)).any():
            return faults.overcharge(*_worst(today.series, rows, today.volts, limit))
    # Set-points that are all too high pass for equalising, until the controller fails to come down to float.
    high = _held(today.series, today.volts > usual, 1800)
    above_float = (today.volts > floating) & (today.tapered | np.isnan(today.amps))
    afterwards = above_float & (np.cumsum(high) == high.sum()) & high.any()
    stuck = float_days >= _FLOAT_DAYS and today.hours_of(above_float & today.tapered) > _HOURS_WITHOUT_FLOAT
    if (
        points.battery.lead_acid
        and not floated(today)
        and (stuck or today.hours_of(afterwards) > _HOURS_AFTER_EQUALIZING)
    ):
        return faults.overcharge(*_worst(today.series, above_float, today.volts, floating))
    return None


def high_hours(today: BatteryDay) -> float:
    return today.hours_of(today.volts > today.points.charge_limit(today.limit_degrees))


def implied_degrees(today: BatteryDay) -> float | None:
    """The temperature for which a controller would absorb at today's voltage."""
    if today.hours_of(today.absorbing) < 0.25 or high_hours(today) > 0:
        return None if today.implied_degrees is None else today.implied_degrees - _UNSEEN_COOLING
    excess = float(np.quantile(today.volts[today.absorbing], 0.95)) - today.points.absorption
    return round(25 + excess / (_STEEPEST_COMPENSATION * today.points.battery.cells_in_series), 1)


def floated(today: BatteryDay) -> bool:
    low = today.volts < today.points.float_limit(today.limit_degrees)
    return today.hours_of(today.floating & low & (today.tapered | np.isnan(today.amps))) >= 1


def deep_discharge(today: BatteryDay) -> Fault | None:
    limit = today.points.discharge_limit(np.nan_to_num(today.amps))
    rows = _held(today.series, today.volts < limit, faults.DISCHARGE_SECONDS)
    return faults.deep_discharge(*_worst(today.series, rows, today.volts, limit)) if rows.any() else None


def temperature(day: Day, points: SetPoints) -> Fault | None:
    series = day.records.select(["temp_battery"], also=["battery_current"])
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
        if (rows := _held(series, beyond, faults.TEMPERATURE_SECONDS)).any():
            return faults.battery_temperature(*_worst(series, rows, degrees, np.full(len(rows), limit)))
    return None


def was_filled(today: BatteryDay) -> bool | None:
    """None if too much of the daytime is missing to say that it was not."""
    if today.hours_of(today.full) >= 0.25 or today.hours_of(today.absorbing) >= 0.25:
        return True
    if np.isnan(today.amps[today.floating]).all() and today.hours_of(today.floating) >= 3:
        return True
    hour = (today.series.start - today.day.start) / 3600
    return False if today.hours_of((hour >= 9) & (hour < 17)) >= 6 else None


def refilling(today: BatteryDay, closes: list[list[float]]) -> bool:
    """Whether it will be full without a visit. The voltage must agree, since an ammeter may miss a load."""
    gained = sum(ampere_hours for ampere_hours, _ in closes[-2:])
    before = max((volts for _, volts in closes[:-2]), default=np.inf)
    risen = (closes[-1][1] - before) / today.points.battery.cells_in_series
    return gained > _REFILL_SHARE * today.capacity and risen > _REFILL_VOLTS


def undercharge(today: BatteryDay, unfilled_days: int) -> Fault | None:
    if unfilled_days < _UNFILLED_DAYS[today.points.battery.lead_acid]:
        return None
    highest, needed = float(today.volts.max()), today.points.absorption
    return Fault(
        kind="undercharge",
        subject="battery",
        start=today.day.start,
        end=today.day.end,
        severity="warning",
        message=f"The battery has not been full for {unfilled_days} days; today it reached {highest:.2f} V.",
        evidence={
            "days": unfilled_days,
            "voltage": round(highest, 2),
            "absorption_voltage": round(needed, 2),
        },
        action="Check the array, the load and the controller's set-points. Bring a charger, or more modules.",
    )


def _held(series: Series, beyond: Mask, seconds: float) -> Mask:
    """The runs of `beyond` that last `seconds`."""
    gap = np.diff(series.start, prepend=-np.inf) > series.seconds + seconds
    run = np.cumsum(~beyond | gap)
    return beyond & (np.bincount(run, beyond)[run] * series.seconds >= seconds)


def _worst(series: Series, rows: Mask, values: Floats, limit: Floats) -> tuple[float, float, float, float]:
    """Start, end, the value furthest past its limit, and that limit."""
    times, worst = series.start[rows], np.abs(values - limit)[rows].argmax()
    return (
        float(times[0]),
        float(times[-1]) + series.seconds,
        float(values[rows][worst]),
        float(limit[rows][worst]),
    )
