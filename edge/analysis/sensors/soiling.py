"""A changed sensitivity is dirt while it is a loss that is young or still growing, and drift after that."""

import datetime

from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.qc.sensitivity import Change
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault

_SETTLED_DAYS = 14  # between two visits; dirt would have grown, or been cleaned off


def sensor_soiling(screened: ScreenedDay, baseline: Baseline) -> Check:
    return _check(screened, "sensor_soiling")


def sensor_drift(screened: ScreenedDay, baseline: Baseline) -> Check:
    return _check(screened, "sensor_drift")


def _check(screened: ScreenedDay, kind: str) -> Check:
    day, change = screened.day, screened.sensitivity.change
    if not change or not screened.readings or _kind(change) != kind:
        return Check(baseline={}, not_checked=None if screened.sensitivity.judged else "too few sunny days")
    part = "pyrheliometer's window" if change.channel == "dni" else "dome"
    against = "the other two" if change.compared else "its earlier clear days"
    side, percent = "low" if change.size < 0 else "high", round(100 * change.size, 1)
    ratios = screened.sensitivity.ratios["sunny" if change.compared else "clear_sky"].recent
    fault = Fault(
        kind=kind,
        subject=change.channel,
        start=day.start,
        end=day.end,
        severity="warning",
        message=f"{change.channel} reads {abs(percent):.0f}% {side} against {against}, since {change.since}.",
        evidence=({"loss_percent": -percent} if kind == "sensor_soiling" else {"change_percent": percent})
        | {"since": change.since, "last_seen": change.last_seen, "ratios": [value for _, value in ratios]},
        action=f"Clean the {part}. If it was clean, have the sensor calibrated."
        if kind == "sensor_soiling"
        else f"Clean the {part}, and check the configured sensitivity. Bring a calibrated spare.",
    )
    return Check(baseline={}, findings=(fault,))


def _kind(change: Change) -> str:
    settled = datetime.date.fromisoformat(change.last_seen) - datetime.date.fromisoformat(change.grew)
    return "sensor_drift" if change.size > 0 or settled.days >= _SETTLED_DAYS else "sensor_soiling"
