"""The array's daily check, after Tadj et al.: a model, a band of two sigma, and a name from the ratios."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.analysis.pv.array_day import ArrayDay
from edge.analysis.pv.baseline import ArrayBaseline
from edge.analysis.pv.diagnosis import diagnose
from edge.analysis.pv.faults import describe, ratios
from edge.analysis.pv.inputs import BRIGHT, CannotJudge, observe
from edge.analysis.pv.learning import learn
from edge.analysis.pv.operation import BAND
from edge.analysis.pv.persistent_faults import Finding
from edge.analysis.pv.satellite import shortfall
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.array import Array
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.findings import Check
from edge.core.series import Floats, Mask

BASELINE = BaselineFormat(1)

_SUNNY_SECONDS = 3600.0
_MOST_VOTES = 5
_MOST_VOLTAGE, _MOST_CURRENT = 1.6, 1.5  # times the maximum power point's


@dataclass(frozen=True)
class PowerCurves:
    """The measured strings' watts together, in each lit interval."""

    time: Floats  # the interval's middle
    measured: Floats
    expected: (
        Floats  # of a healthy array drawn on in full: at its peak, or under PWM at the battery's voltage
    )
    low: Floats
    high: Floats
    curtailed: Mask  # the controller held back, so power under the band is no fault


def check_array(screened: ScreenedDay, array: Array | None, baseline: Baseline) -> Check:
    if array is None:
        return Check(baseline=baseline, not_checked="the configuration has no [pv] table")
    try:
        today = ArrayDay(array, observe(screened, array), ArrayBaseline.read(baseline, array))
        _refuse_nonsense(today)
    except CannotJudge as reason:
        return Check(baseline=baseline, not_checked=str(reason))
    sunny = today.inputs.seconds_of(today.inputs.irradiance >= BRIGHT) >= _SUNNY_SECONDS
    findings = diagnose(today, sunny)
    return Check(
        baseline=_remember(today, findings).write(array) if sunny else baseline,
        findings=describe(today, [found for found in findings if not _may_be_a_calm(found)]),
        not_checked=None if sunny else f"too little sun: under an hour above {BRIGHT:.0f} W/m²",
        figures=_figures(today),
    )


def power_curves(screened: ScreenedDay, array: Array | None, baseline: Baseline) -> PowerCurves | None:
    """What the check compared, for a plot. None where it had nothing to compare."""
    if array is None:
        return None
    try:
        return _curves(ArrayDay(array, observe(screened, array), ArrayBaseline.read(baseline, array)))
    except CannotJudge:
        return None


def _refuse_nonsense(today: ArrayDay) -> None:
    """Readings that no fault gives. To judge them, or learn from them, would hide the real mistake."""
    bright = today.inputs.irradiance >= BRIGHT
    if not bright.any():
        return
    currents = [np.median((string.amps / string.expected_amps)[bright]) for string in today.strings]
    voltage = max(np.median(string.points.voltage[bright]) for string in today.strings)
    if max(currents) < -0.1:
        raise CannotJudge("the array's current is negative in sunshine: its sensor is the wrong way round")
    if voltage > _MOST_VOLTAGE or (min(currents) > _MOST_CURRENT and not today.strings[0].rough):
        raise CannotJudge("the array gives far more than its model: check the [pv] table and the pyranometer")


def _may_be_a_calm(found: Finding) -> bool:
    """Still air heats modules in step with the sun, which mimics resistance. A second day must confirm it."""
    string = found.string
    return (
        found.kind == "degradation"
        and string.day.inputs.temperature_from != "temp_module"
        and not string.day.baseline.last_faults
        and 1 - ratios(found)[0] < 1.5 * BAND * string.voltage_sigma
    )


def _curves(today: ArrayDay) -> PowerCurves:
    measured, expected, spread = np.zeros((3, len(today.inputs.start)))
    for string in today.strings:
        points = string.points
        at = 1.0 if points.battery is None else np.clip(points.voltage, points.battery, 1.2 * points.battery)
        voltage = np.broadcast_to(at, points.voltage.shape)
        watts = voltage * today.healthy.current_at(voltage) * string.expected_volts * string.expected_amps
        measured += string.volts * string.amps
        expected += watts
        spread += watts * BAND * np.hypot(points.current_sigma, points.voltage_sigma)
    curtailed = np.any([string.curtailed for string in today.strings], axis=0)
    time = today.inputs.start + today.inputs.seconds / 2
    return PowerCurves(
        time, measured, expected, np.maximum(expected - spread, 0), expected + spread, curtailed
    )


def _remember(today: ArrayDay, findings: list[Finding]) -> ArrayBaseline:
    """A day with a fault teaches nothing, and neither does the next, when the fault may only be hiding."""
    baseline = today.baseline
    last = {
        str(found.string.number or "array"): [found.kind, round(ratios(found)[1], 3)] for found in findings
    }
    votes = max(min(baseline.mppt_votes + today.mppt_vote, _MOST_VOTES), -_MOST_VOTES)
    suspicion = round(shortfall(today.strings[0]), 2)
    if findings or baseline.last_faults or (suspicion and baseline.shortfall):
        # Until an MPPT is certain, the fault may be PWM mistaken for one.
        votes = _MOST_VOTES if baseline.mppt_votes == _MOST_VOTES else min(votes, baseline.mppt_votes)
        return replace(baseline, mppt_votes=votes, shortfall=suspicion, last_faults=last)
    gains = baseline.gains | {string.key: learn(string) for string in today.strings}
    return ArrayBaseline(gains, votes, today.shows_idling, suspicion)


def _figures(today: ArrayDay) -> dict[str, Any]:
    inputs, curves = today.inputs, _curves(today)
    hours = inputs.seconds / 3600
    sigma = max(np.hypot(string.current_sigma, string.voltage_sigma) for string in today.strings)
    estimated = {
        "poa": inputs.irradiance_from != "poa",
        "temp_module": inputs.temperature_from != "temp_module",
    }
    return {
        "energy_wh": round(float(curves.measured.sum()) * hours, 1),
        "expected_wh": round(float(curves.expected.sum()) * hours, 1),
        "curtailed_hours": round(float(curves.curtailed.sum()) * hours, 1),
        "controller": "mppt" if today.is_mppt else "pwm" if today.baseline.mppt_votes < 0 else None,
        "band_percent": round(100 * BAND * float(sigma), 1),
        "estimated": [name for name, is_estimated in estimated.items() if is_estimated],
        "baseline_days": min(string.gains.current.days for string in today.strings),
    }
