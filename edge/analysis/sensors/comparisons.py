"""Faults that show when GHI, DNI and DHI are set side by side on one day."""

import numpy as np

from edge.analysis.qc.daylight_window import DULL
from edge.analysis.qc.flags import COMPARED_ABOVE, LONGEST_INSTANT
from edge.analysis.qc.ratios import LIMITS
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.qc.sensitivity import odd_one_out
from edge.analysis.qc.tracking import Lapse
from edge.core.arrays import median, rounded
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault

# Dew and frost break the closure for an hour or two of many a morning, and then go by themselves.
_CLOSURE_SECONDS = 3 * 3600
_LEAST_COMPARED_SECONDS = 2 * 3600
_CRITICAL_RATIO = 1.25  # either way; beyond it the day's figures are of no use


def sensors_swapped(screened: ScreenedDay, baseline: Baseline) -> Check:
    if not screened.swapped:
        return Check(baseline={}, not_checked=_cannot_compare(screened, "dni", "dhi"))
    one, other = screened.swapped
    fault = Fault(
        kind="sensors_swapped",
        subject=f"{one} and {other}",
        start=screened.day.start,
        end=screened.day.end,
        severity="critical",
        message=f"{one} and {other} make sense only when swapped, and are summed up that way.",
        evidence={"channels": [one, other]},
        action="Change over the two cables, addresses or column names, each with its own sensitivity.",
    )
    return Check(baseline={}, findings=(fault,))


def tracker_off(screened: ScreenedDay, baseline: Baseline) -> Check:
    lapses = [each for each in screened.lapses if "dni" in each.channels]
    if not lapses:
        return Check(baseline={}, not_checked=_cannot_compare(screened, "dni") or _no_sunshine(screened))
    still_shaded = lapses[0].channels == ("dni",) and "dhi" in screened.readings
    seen, action = (
        (
            "there was no beam, though DHI was still shaded",
            "Aim the pyrheliometer, clear its window, and check its cable",
        )
        if still_shaded
        else ("there was no beam", "Check the tracker's power, clock and cables, and aim it again")
    )
    return _lapse(screened, lapses, "tracker_off", "tracker", seen, f"{action}. Bring a fuse and a level.")


def diffuse_unshaded(screened: ScreenedDay, baseline: Baseline) -> Check:
    lapses = [each for each in screened.lapses if each.channels == ("dhi",)]
    if not lapses:
        return Check(baseline={}, not_checked=_cannot_compare(screened, "dhi") or _no_sunshine(screened))
    action = "Set the shadow band for the season, or the shading ball on the sun, and tighten it."
    return _lapse(screened, lapses, "diffuse_unshaded", "dhi", "DHI was not shaded from it", action)


def _lapse(
    screened: ScreenedDay, lapses: list[Lapse], kind: str, subject: str, seen: str, action: str
) -> Check:
    plain = np.any([each.plain for each in lapses], axis=0)
    (start, end), minutes = screened.grid.span(plain), round(screened.grid.duration(plain) / 60)
    readings = {name: rounded(median(each[plain]), 1) for name, each in screened.readings.items()}
    fault = Fault(
        kind=kind,
        subject=subject,
        start=start,
        end=end,
        severity="critical",
        message=f"For {minutes / 60:.1f} h GHI showed sunshine, but {seen}.",
        evidence={"minutes": minutes} | {name: readings.get(name) for name in ("ghi", "dni", "dhi")},
        action=action,
    )
    return Check(baseline={}, findings=(fault,))


def closure(screened: ScreenedDay, baseline: Baseline) -> Check:
    """A disagreement that cannot be laid on one instrument, or that is small and has always been there."""
    if reason := _cannot_compare(screened, "dhi"):
        return Check(baseline={}, not_checked=reason)
    grid, figures = screened.grid, {"closure_ratio": rounded(screened.sensitivity.today["sunny"], 3)}
    if screened.lapses or screened.swapped or any(each.all() for each in screened.wrong.values()):
        return Check(baseline={}, figures=figures, not_checked="one instrument is known to be wrong")
    others = np.where(np.isnan(screened.dni), 0, screened.dni * grid.sun.cos_zenith) + screened.dhi
    compared = grid.duration(
        grid.high_sun & ~screened.hidden & (np.maximum(screened.ghi, others) > COMPARED_ABOVE)
    )
    if compared < _LEAST_COMPARED_SECONDS:
        return Check(baseline={}, figures=figures, not_checked="too little light")
    failed = grid.high_sun & screened.disagreement
    if grid.duration(failed) < min(_CLOSURE_SECONDS, compared * 3 / 4):
        return Check(baseline={}, figures=figures, findings=_steady_disagreement(screened))
    ratio = median(screened.ghi[failed] / np.maximum(others[failed], 1))
    (start, end), minutes = grid.span(failed), round(grid.duration(failed) / 60)
    against = "beam plus diffuse" if "dni" in screened.readings else "DHI"
    fault = Fault(
        kind="closure",
        subject="irradiance",
        start=start,
        end=end,
        severity="warning" if 1 / _CRITICAL_RATIO < ratio < _CRITICAL_RATIO else "critical",
        message=f"GHI was {ratio:.2f} times {against} for {minutes / 60:.1f} h.",
        evidence={"ratio": rounded(ratio, 3), "minutes": minutes, "compared_minutes": round(compared / 60)},
        action="Clean, level and aim all three, clear any frost or snow, and check each sensitivity.",
    )
    return Check(baseline={}, figures=figures, findings=(fault,))


def _steady_disagreement(screened: ScreenedDay) -> tuple[Fault, ...]:
    known = screened.sensitivity.steady
    if not any(LIMITS[name] < abs(np.log(ratio)) for name, ratio in known.items()):
        return ()
    suspect = odd_one_out({name: np.log(ratio) for name, ratio in known.items()}) if len(known) > 1 else None
    skies = {"sunny": "in sunshine", "overcast": "under cloud"}
    seen = " and ".join(f"{ratio:.2f} {skies[name]}" for name, ratio in known.items())
    notice = Fault(
        kind="closure",
        subject="irradiance",
        start=screened.day.start,
        end=screened.day.end,
        severity="notice",
        message=f"GHI over beam plus diffuse has always been about {seen}"
        + (f", which points to {suspect[0]}." if suspect else "."),
        evidence={f"{name}_ratio": round(ratio, 3) for name, ratio in known.items()}
        | {"suspect": suspect[0] if suspect else None},
        action="At the next visit, check each sensitivity, and any shadow band's correction.",
    )
    return (notice,)


def _cannot_compare(screened: ScreenedDay, *one_of: str) -> str | None:
    if "ghi" not in screened.readings or not screened.readings.keys() & set(one_of):
        return f"needs GHI and {' or '.join(map(str.upper, one_of))}"
    # A long record's beam cannot be projected with the sun's height at its middle.
    return "records longer than an hour" if screened.grid.seconds > LONGEST_INSTANT else None


def _no_sunshine(screened: ScreenedDay) -> str | None:
    sunny = (screened.ghi > DULL * screened.grid.clear.ghi) & screened.grid.high_sun
    return None if sunny.any() else "no sunshine"
