"""Faults that show when GHI, DNI and DHI are set side by side."""

import numpy as np

from edge.analysis.qc.flags import COMPARED_ABOVE, LONGEST_INSTANT, diffuse_too_high
from edge.analysis.qc.screened_day import HIGH_SUN
from edge.analysis.sky.verdict import Sky
from edge.core.arrays import median, rounded
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.findings import Check, Fault

# Dew and frost break the closure for an hour or two of many a morning, and then go by themselves.
_CLOSURE_SECONDS = 3 * 3600
_CLOSURE_SHARE = 0.75  # of a shorter day's compared time
_LEAST_COMPARED_SECONDS = 2 * 3600


def closure(day: Day, sky: Sky, baseline: Baseline) -> Check:
    screened, agreement = sky.screened, sky.agreement
    if not screened.readings.keys() >= {"ghi", "dhi"}:
        return Check(baseline={}, not_checked="needs GHI and DHI")
    # A long record's beam cannot be projected with the sun's height at its middle.
    if screened.grid.seconds > LONGEST_INSTANT:
        return Check(baseline={}, not_checked="records longer than an hour")
    # Without DNI, only a DHI above GHI can be told.
    others = np.where(np.isnan(agreement.total), screened.dhi, agreement.total)
    compared = (screened.grid.sun.elevation > HIGH_SUN) & (np.maximum(screened.ghi, others) > COMPARED_ABOVE)
    compared &= ~agreement.tracker_off
    seconds = screened.grid.duration(compared)
    if seconds < _LEAST_COMPARED_SECONDS:
        return Check(baseline={}, not_checked="too little light")
    # BSRN leaves a sum under 50 W/m² untested, which would excuse two dead instruments.
    dead = (agreement.total <= COMPARED_ABOVE) & (screened.ghi > 2 * COMPARED_ABOVE)
    failed = compared & (
        agreement.closure_failed | dead | diffuse_too_high(screened.grid.sun, screened.ghi, screened.dhi)
    )
    if screened.grid.duration(failed) < min(_CLOSURE_SECONDS, _CLOSURE_SHARE * seconds):
        return Check(baseline={})
    ratio = median(screened.ghi[failed] / np.maximum(others[failed], 1))
    start, end = screened.grid.span(failed)
    hours, against = (
        screened.grid.duration(failed) / 3600,
        "beam plus diffuse" if "dni" in screened.readings else "DHI",
    )
    fault = Fault(
        kind="closure",
        subject="irradiance",
        start=start,
        end=end,
        severity="warning" if 0.8 < ratio < 1.25 else "critical",
        message=f"GHI was {ratio:.2f} times {against} for {hours:.1f} h.",
        evidence={
            "ratio": rounded(ratio, 3),
            "minutes": round(hours * 60),
            "compared_minutes": round(seconds / 60),
        },
        action=(
            "Clean and level the GHI sensor, see that DHI is shaded, and check each sensitivity."
            if ratio < 1
            else "Clean and aim the pyrheliometer, clear any frost or snow, and check each sensitivity."
        ),
    )
    return Check(baseline={}, findings=(fault,))


def tracker_off(day: Day, sky: Sky, baseline: Baseline) -> Check:
    screened, untracked = sky.screened, sky.agreement.untracked
    if "ghi" not in screened.readings or not screened.readings.keys() & {"dni", "dhi"}:
        return Check(baseline={}, not_checked="needs GHI, and DNI or DHI")
    if not untracked.any():
        sunny = (screened.ghi > 0.8 * screened.grid.clear.ghi) & (screened.grid.sun.elevation > HIGH_SUN)
        return Check(baseline={}, not_checked=None if sunny.any() else "no sunshine")
    start, end = screened.grid.span(untracked)
    ghi, dni, dhi = (median(each[untracked]) for each in (screened.ghi, screened.dni, screened.dhi))
    hours, sign = (
        screened.grid.duration(untracked) / 3600,
        "DHI was unshaded" if np.isnan(dni) else "there was no beam",
    )
    fault = Fault(
        kind="tracker_off",
        subject="tracker",
        start=start,
        end=end,
        severity="critical",
        message=f"For {hours:.1f} h GHI showed sunshine, but {sign}.",
        evidence={
            "minutes": round(hours * 60),
            "ghi": rounded(ghi, 1),
            "dni": rounded(dni, 1),
            "dhi": rounded(dhi, 1),
        },
        action="Check the tracker's power, clock and cables, and aim it again. Bring a fuse and a level.",
    )
    return Check(baseline={}, findings=(fault,))
