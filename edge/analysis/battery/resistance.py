"""A battery's resistance from the night's load steps.

In records, the voltage is fitted to the current, beside a slow drift and a slow polarisation. Every record
counts, not only the two at a step, so steps as small as the voltmeter's noise will serve. Quick polarisation
stays in the figure, which is therefore only good for comparing with like steps. Steps that the station
measured in its samples are nearer the ohmic resistance.
"""

import math

import numpy as np

from edge.analysis.battery.battery_day import BatteryDay
from edge.analysis.battery.load_steps import STEP_AMPS, STEP_VOLTS
from edge.analysis.battery.trend import Night
from edge.core.findings import Fault
from edge.core.series import Floats, Mask

# Doubling the ohmic part raises what one-minute records show by a third or more.
LIMIT = 1.25
# Without a thermometer on the battery, a cold spell could do as much.
LIMIT_WITHOUT_THERMOMETER = 1.4
CRITICAL_RATIO = 2.5

_LONGEST_RECORD_SECONDS = 900
_SETTLING_SECONDS = 3600.0
_POLARISATION_SECONDS = 360.0
_DRIFT_SECONDS, _DRIFT_RECORDS = 3600.0, 6  # the least between two bends of the drift
_LEAST_NOISE = 0.002  # V
_LEAST_AMPS, _LEAST_SHARE_OF_C = 0.08, 0.002
_LIKE_STEPS = 0.35  # of the night's large steps
_PER_KELVIN = 0.015  # resistance falls by about this share
_UNLIKE_DEPTH = 0.25  # of the capacity
_DEEPEST = 0.7  # towards empty, resistance climbs in any battery


def from_records(today: BatteryDay) -> Night | None:
    rows = np.flatnonzero(_usable(today))
    if today.series.seconds > _LONGEST_RECORD_SECONDS or len(rows) < 2 * _DRIFT_RECORDS:
        return None
    volts, amps = today.volts[rows], today.amps[rows]
    steps = np.diff(amps, prepend=amps[0])
    parted = np.diff(today.series.start[rows], prepend=-np.inf) > 2.5 * today.series.seconds
    large = _large(today, np.where(parted, 0, steps))
    if not large.any():
        return None
    # Between steps the current is taken as steady, or the ammeter's noise would flatten the slope.
    spell = np.cumsum(large | parted) - 1
    steady = (np.bincount(spell, amps) / np.bincount(spell))[spell]
    slow, measured = _slow_terms(today, rows), np.column_stack([steady, amps, volts])
    steady, amps, volts = (measured - slow @ np.linalg.lstsq(slow, measured, rcond=1e-9)[0]).T
    if steady @ amps < _LEAST_AMPS**2 / 10:
        return None
    ohms = float(steady @ volts / (steady @ amps))
    noise = max(float(np.std(volts - ohms * amps)), _LEAST_NOISE)
    error = noise * math.sqrt(steady @ steady) / float(steady @ amps)
    return _night(today, rows[large], steps[large], ohms, error)


def from_samples(today: BatteryDay) -> Night | None:
    steps = today.screened.records.select([STEP_VOLTS, STEP_AMPS])
    if steps is None or len(steps.values) < 2:
        return None
    volts, amps = steps.values[STEP_VOLTS], steps.values[STEP_AMPS]
    rows = np.minimum(np.searchsorted(today.series.start, steps.start), len(today.series) - 1)
    large = _large(today, np.where(np.isfinite(volts + amps) & _usable(today)[rows], amps, 0))
    if not large.any():
        return None
    volts, amps = volts[large], amps[large]
    ohms = float(volts @ amps / (amps @ amps))
    noise = max(float(np.std(volts - ohms * amps)), _LEAST_NOISE)
    return _night(today, rows[large], amps, ohms, noise / math.sqrt(amps @ amps))


def fault(today: BatteryDay, ratio: float, ohms: float | None, source: str) -> Fault:
    return Fault(
        kind="internal_resistance",
        subject="battery",
        start=today.day.start,
        end=today.day.end,
        severity="critical" if ratio >= CRITICAL_RATIO else "warning",
        message=f"Under like load steps, the battery's resistance is {ratio:.1f} times what it used to be.",
        evidence={"ratio": round(ratio, 2), "ohms_at_25c": ohms and round(ohms, 5), "steps_from": source},
        action="Clean and tighten the battery's terminals. Bring a new battery in case they are sound.",
    )


def _usable(today: BatteryDay) -> Mask:
    empty = (today.drawn > _DEEPEST * today.capacity) | (
        today.volts < today.points.discharge_limit(today.amps)
    )
    # Even a trickle of charge meets a far higher resistance near full.
    return today.settled(_SETTLING_SECONDS) & (today.amps < 0) & ~empty


def _large(today: BatteryDay, steps: Floats) -> Mask:
    size = np.abs(steps)
    large = size >= max(_LEAST_AMPS, _LEAST_SHARE_OF_C * today.capacity)
    return large & (size >= _LIKE_STEPS * np.sort(size[large])[-3:].min(initial=np.inf))


def _slow_terms(today: BatteryDay, rows: np.ndarray) -> Floats:
    """What else moves the voltage: time, the charge drawn and polarisation."""
    seconds, start = today.series.seconds, today.series.start[rows]
    place = (start - start[0]) / max(_DRIFT_SECONDS, _DRIFT_RECORDS * seconds)
    drift = np.maximum(1 - np.abs(place[:, None] - np.arange(place[-1] + 1)), 0)
    terms = [drift, np.cumsum(today.amps[rows]) * seconds / 3600]
    if seconds < _POLARISATION_SECONDS / 2:
        terms.append(today.lagged_amps(_POLARISATION_SECONDS)[rows])
    return np.column_stack(terms)


def _night(today: BatteryDay, rows: np.ndarray, steps: Floats, ohms: float, error: float) -> Night | None:
    if ohms < error:
        return None
    during = np.isin(np.arange(len(today.series)), rows)
    degrees = today.typical_degrees(during)
    return Night(
        value=ohms * math.exp(_PER_KELVIN * (degrees - 25)),
        error=error / ohms,
        amps=float(np.quantile(np.abs(steps), 0.75)),
        degrees=degrees,
        depth=today.depth(during) / _UNLIKE_DEPTH,
    )
