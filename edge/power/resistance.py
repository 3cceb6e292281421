"""A battery's resistance from the night's load steps.

From one record to the next the voltage also takes up some polarisation, so the figure is only good for
comparing with like steps. Steps that the station measured in its samples are nearer the ohmic resistance.
"""

import math

import numpy as np

from edge.findings import Fault
from edge.power.battery_day import BatteryDay
from edge.power.history import Night
from edge.power.steps import STEP_AMPS, STEP_VOLTS
from edge.series import Floats, Mask

# Doubling the ohmic part raises what one-minute records show by a half or more.
LIMIT = 1.3
# Without a thermometer on the battery, a cold spell could do as much.
LIMIT_WITHOUT_THERMOMETER = 1.45

_LONGEST_RECORD_SECONDS = 900
_SETTLING_SECONDS = 3600.0
_LEAST_AMPS, _LEAST_SHARE_OF_C = 0.08, 0.002
_LIKE_STEPS = 0.35  # of the night's large steps
_PER_KELVIN = 0.015  # resistance falls by about this share
_UNLIKE_DEPTH = 0.25  # of the capacity
_DEEPEST = 0.7  # towards empty, resistance climbs in any battery


def from_records(today: BatteryDay) -> Night | None:
    series = today.series
    if series.seconds > _LONGEST_RECORD_SECONDS:
        return None
    usable = _usable(today)
    # Over short records, step across the one in which the instrument may be catching up.
    lag = 2 if series.seconds < 10 else 1
    pairs = (
        usable[lag:]
        & usable[:-lag]
        & (series.start[lag:] - series.start[:-lag] < (lag + 1.5) * series.seconds)
    )
    if pairs.sum() < 10:
        return None
    volts, amps = ((values[lag:] - values[:-lag])[pairs] for values in (today.volts, today.amps))
    # The battery also runs down meanwhile, in step with the current.
    level = (today.amps[lag:] + today.amps[:-lag])[pairs] / 2
    quiet = np.abs(amps) <= np.median(np.abs(amps))
    volts = volts - level * (volts[quiet] @ level[quiet]) / max(level[quiet] @ level[quiet], 1e-9)
    noise = float(volts[quiet].std())
    return _night(today, np.flatnonzero(pairs) + lag, volts, amps, noise)


def from_samples(today: BatteryDay) -> Night | None:
    steps = today.day.records.select([STEP_VOLTS, STEP_AMPS])
    if steps is None or len(steps.values) < 2:
        return None
    volts, amps = steps.values[STEP_VOLTS], steps.values[STEP_AMPS]
    rows = np.minimum(np.searchsorted(today.series.start, steps.start), len(today.series) - 1)
    known = np.isfinite(volts + amps) & _usable(today)[rows]
    return _night(today, rows[known], volts[known], amps[known], 0.0)


def fault(today: BatteryDay, ratio: float, ohms: float | None, source: str) -> Fault:
    return Fault(
        kind="internal_resistance",
        subject="battery",
        start=today.day.start,
        end=today.day.end,
        severity="critical" if ratio >= 2.5 else "warning",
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


def _night(today: BatteryDay, rows: np.ndarray, volts: Floats, amps: Floats, noise: float) -> Night | None:
    """The slope of the large steps' voltage on their current."""
    size = np.abs(amps)
    large = size >= max(_LEAST_AMPS, _LEAST_SHARE_OF_C * today.capacity)
    if not large.any():
        return None
    large &= size >= _LIKE_STEPS * np.sort(size[large])[-min(large.sum(), 3)]
    rows, volts, amps = rows[large], volts[large], amps[large]
    ohms = float(volts @ amps / (amps @ amps))
    scatter = max(float(np.sqrt(np.mean((volts - ohms * amps) ** 2))), noise, 0.002)
    error = scatter / math.sqrt(amps @ amps)
    if ohms < 3 * error:
        return None
    during = np.isin(np.arange(len(today.series)), rows)
    degrees = today.typical_degrees(during)
    return Night(
        value=ohms * math.exp(_PER_KELVIN * (degrees - 25)),
        error=error / ohms,
        amps=float(np.quantile(np.abs(amps), 0.75)),
        degrees=degrees,
        depth=today.depth(during) / _UNLIKE_DEPTH,
    )
