"""The array's daily check: a model, a band of two sigma about it, and a name from the ratios.

The method is that of M. Tadj, K. Benmouiza, A. Cheknane and S. Silvestre (2014), Energy Conversion and
Management 80. docs/power.md describes it. Read inputs, array_day, operation, diagnosis, faults, learning.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.analysis.pv import known_shade
from edge.analysis.pv.array_day import ArrayDay
from edge.analysis.pv.baseline import BASELINE, ArrayBaseline
from edge.analysis.pv.diagnosis import diagnose
from edge.analysis.pv.faults import describe, merged
from edge.analysis.pv.finding import shaded_rows
from edge.analysis.pv.inputs import CannotJudge, observe
from edge.analysis.pv.learning import learn
from edge.analysis.pv.thresholds import BAND, BRIGHT
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.array import Array
from edge.core.arrays import median
from edge.core.baselines import Baseline
from edge.core.findings import Check
from edge.core.series import Floats, Mask

__all__ = ["BASELINE", "PowerCurves", "check_array", "power_curves"]

# Ratios that no fault gives: beyond open circuit, a current that flows backwards, and far too much of it.
_MOST_VOLTAGE, _LEAST_CURRENT, _MOST_CURRENT = 1.6, -0.1, 1.5


@dataclass(frozen=True)
class PowerCurves:
    """The measured strings' watts together, in each lit interval."""

    time: Floats  # the interval's middle
    measured: Floats
    expected: Floats  # of a healthy array drawn on in full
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
    findings, times = merged(today, diagnose(today)), today.inputs.start + today.inputs.seconds / 2
    if today.sunny:
        shade = known_shade.remember(today.baseline.shade, screened.day, times[shaded_rows(today, findings)])
        baseline = replace(learn(today, findings), shade=shade).write(array)
    return Check(
        baseline=baseline,
        findings=describe(findings, known_shade.is_known(today.baseline.shade, screened.day, times)),
        not_checked=None if today.sunny else f"too little sun: under an hour above {BRIGHT:.0f} W/m²",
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
    """To judge such readings, or learn from them, would hide the real mistake."""
    currents = [median((string.amps / string.expected_amps)[today.bright]) for string in today.strings]
    voltage = max(median(string.points.voltage[today.bright]) for string in today.strings)
    if max(currents) < _LEAST_CURRENT:
        raise CannotJudge("the array's output is negative in sunshine: its sensor is the wrong way round")
    if voltage > _MOST_VOLTAGE or (min(currents) > _MOST_CURRENT and not today.whole.rough):
        raise CannotJudge("the array gives far more than its model: check the [pv] table and the pyranometer")


def _curves(today: ArrayDay) -> PowerCurves:
    measured, expected, spread = np.zeros((3, len(today.inputs.start)))
    for string in today.strings:
        measured += string.watts
        expected += string.healthy_watts
        sigma = np.hypot(string.points.current_sigma, string.points.voltage_sigma)
        spread += string.healthy_watts * BAND * sigma
    curtailed = np.any([string.curtailed for string in today.strings], axis=0)
    time = today.inputs.start + today.inputs.seconds / 2
    return PowerCurves(
        time, measured, expected, np.maximum(expected - spread, 0), expected + spread, curtailed
    )


def _figures(today: ArrayDay) -> dict[str, Any]:
    inputs, curves = today.inputs, _curves(today)
    sigma = max(np.hypot(string.current_sigma, string.voltage_sigma) for string in today.strings)
    sources = {"poa": inputs.irradiance_from, "temp_module": inputs.temperature_from}
    told = not inputs.power_only and (today.controller == "mppt" or today.baseline.mppt_votes < 0)
    return {
        "energy_wh": round(inputs.hours(curves.measured), 1),
        "expected_wh": round(inputs.hours(curves.expected), 1),
        "curtailed_hours": round(inputs.hours(curves.curtailed), 1),
        "controller": today.array.controller or (today.controller if told else None),
        "band_percent": round(100 * BAND * float(sigma), 1),
        "estimated": [name for name, source in sources.items() if source != name],
        "baseline_days": min(string.gains.current.days for string in today.strings),
        "gain": round(min(each.gains.current.value * each.gains.voltage.value for each in today.strings), 3),
    }
