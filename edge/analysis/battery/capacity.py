"""A battery's capacity: outright from a deep discharge, and against its own past from an ordinary night.

Outright, it is the charge drawn since full over the depth that Tremblay's model gives for the voltage.
On a shallow night a lead-acid battery's voltage falls faster for each ampere-hour as its capacity shrinks.
The curve is not straight, and its top depends on how long the last charge was. So nights are compared where
they pass the same voltage, not the same charge drawn. LiFePO4's voltage is too flat for any of this.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.analysis.battery import tremblay
from edge.analysis.battery.battery_day import BatteryDay
from edge.analysis.battery.trend import Night
from edge.core.findings import Fault
from edge.core.series import Mask

WORN_OUT = 0.8  # of the rated capacity: the usual end of life, as in IEEE 1188
SLOPE_LIMIT = 1 / WORN_OUT

_CRITICAL_SHARE = 0.5  # of the capacity
_TRUSTED_SECONDS = 4 * 86_400.0  # a current sensor's offset adds up
_SETTLING_SECONDS, _DISCHARGE_SETTLING_SECONDS = 7200.0, 1800.0  # for a slope, and for a depth
# By whether it is lead-acid: V a cell at which it is empty, and the least depth that the voltage can tell.
_EMPTY = {True: 1.8, False: 2.8}
_LEAST_DEPTH = {True: 0.5, False: 0.88}
_CURVE_DOUBT = 0.7  # of the share not drawn: makes differ in how their voltage falls
_PER_KELVIN = 0.008  # capacity lost in the cold
_PEUKERT, _RATED_HOURS = 0.15, 20.0
_LEAST_DRAWN, _LEAST_DISCHARGE = 0.015, 0.15  # of the capacity: for a slope, and for a measurement outright
_SURE = 4.0  # standard errors, for a fitted term to count
_LEAST_ERROR = 0.05  # of a slope
_UNLIKE_DEPTH = 0.06  # of the capacity; the curve steepens towards both ends
_POLARISATION_SECONDS = 900.0
_MOST_BEND = 0.8  # beyond it, a parabola no longer describes the night


@dataclass(frozen=True)
class Measured:
    ampere_hours: float
    worn: bool  # surely below WORN_OUT, even allowing for cold, a fast discharge and the model


def from_discharge(today: BatteryDay) -> Measured | None:
    battery = today.points.battery
    rows = np.flatnonzero(_countable(today, _DISCHARGE_SETTLING_SECONDS) & (today.amps < 0))
    if len(rows) < 3:
        return None
    rows = rows[today.amps[rows] < 0.3 * today.amps[rows].mean()]  # the voltage recovers once the load is cut
    deepest = rows[today.drawn[rows].argmax()]
    last = rows[(rows <= deepest) & (today.series.start[rows] >= today.series.start[deepest] - 300)]
    volts, amps = float(np.median(today.volts[last])), float(np.median(today.amps[last]))
    depth = 1 - float(tremblay.fit(battery).state_of_charge(volts, amps))
    if today.volts[last].min() < _EMPTY[battery.lead_acid] * battery.cells_in_series:
        depth = 1.0
    # A voltage that sags under a small draw speaks of resistance, or of a false full, as much as of capacity.
    if depth < _LEAST_DEPTH[battery.lead_acid] or today.drawn[deepest] < _LEAST_DISCHARGE * today.capacity:
        return None
    measured = float(today.drawn[deepest]) / depth
    cold = _PER_KELVIN * max(25 - today.typical_degrees(today.amps < 0), 0)
    haste = max(-amps * _RATED_HOURS / today.capacity, 1) ** -_PEUKERT if battery.lead_acid else 1
    least = (WORN_OUT - _CURVE_DOUBT * (1 - depth)) * (1 - cold) * haste * today.capacity
    return Measured(measured, measured < least)


def from_night(today: BatteryDay) -> Night | None:
    """Volts lost for each ampere-hour, in the day's first long discharge."""
    # Near full, even dawn's first trickle of charge lifts the voltage far more than a load lowers it.
    rows = _countable(today, _SETTLING_SECONDS) & (today.amps < 0)
    charges = np.cumsum(today.amps > 0.01 * today.capacity)
    rows &= charges == charges[rows.argmax()]
    if not today.points.battery.lead_acid or rows.sum() < 8 or today.hours_of(rows) < 3:
        return None
    drawn, amps, volts = today.drawn[rows], today.amps[rows], today.volts[rows]
    if np.ptp(drawn) < _LEAST_DRAWN * today.capacity:
        return None
    spread = (drawn.mean() - drawn) / (np.ptp(drawn) / 2)  # from 1 at the top to -1
    terms = np.column_stack([spread, spread**2 / 2, amps, today.lagged_amps(_POLARISATION_SECONDS)[rows]])
    terms, centred = terms - terms.mean(axis=0), volts - volts.mean()
    inverse = np.linalg.pinv(terms.T @ terms, rcond=1e-9)
    weights = inverse @ terms.T @ centred
    errors = np.std(centred - terms @ weights) * np.sqrt(np.abs(np.diag(inverse)))
    swing, bend, ohms = weights[:3].tolist()
    if swing <= _SURE * errors[0]:
        return None
    degrees = today.typical_degrees(rows)
    return Night(
        value=swing / float(np.ptp(drawn) / 2) * math.exp(_PER_KELVIN * (degrees - 25)),
        error=math.hypot(errors[0] / swing, _LEAST_ERROR),
        amps=float(-amps.mean()),
        degrees=degrees,
        depth=today.depth(rows) / _UNLIKE_DEPTH,
        volts=float(volts.mean() - (ohms * amps.mean() if ohms > _SURE * errors[2] else 0)),
        swing=swing,
        bend=min(bend / swing, _MOST_BEND) if bend > _SURE * errors[1] else 0.0,
    )


def fault(today: BatteryDay, share: float, outright: bool) -> Fault:
    ampere_hours = share * today.capacity
    return Fault(
        kind="capacity_fade",
        subject="battery",
        start=today.day.start,
        end=today.day.end,
        severity="critical" if share < _CRITICAL_SHARE else "warning",
        message=f"The battery holds about {ampere_hours:.0f} Ah, {share:.0%} of "
        + ("its rating." if outright else "what it used to."),
        evidence={
            "capacity_ah": round(ampere_hours, 1),
            "share": round(share, 2),
            "measured_from": "deep discharge" if outright else "nightly fall in voltage",
        },
        action="Bring a new battery.",
    )


def _countable(today: BatteryDay, settling_seconds: float) -> Mask:
    return today.settled(settling_seconds) & (today.series.start - today.full_at < _TRUSTED_SECONDS)
