"""A dirty dome or window: a sensor that reads low, day after day, against the others or against its past."""

import math

import numpy as np

from edge.analysis.qc.flags import LONGEST_INSTANT
from edge.analysis.sensors import streak
from edge.analysis.sky.daylight_window import DaylightWindow
from edge.analysis.sky.verdict import Sky
from edge.core.arrays import median, rounded
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.findings import Check, Fault
from edge.solar.clearsky import air_mass

_STRONG_BEAM = 400.0  # W/m²
_BRIGHT_OVERCAST = 100.0  # W/m²
_LOWEST_SUN = 15.0  # degrees; below it the sensors' cosine errors differ too much
_SUNNY_SECONDS = 3600
_RATIO_LOSS = 0.04  # three clean instruments keep their ratio within about 2 %
_NOT_DIRT = 0.3  # a larger disagreement is a matter for the closure check
_FIRST_DAYS = 3
_GAIN_LOSS = 0.06  # the air alone moves a clear day's gain by about 3 %
_GAIN_LEARNT = 0.04  # a lower day is not learnt, or slow soiling would become the norm
_HIGHEST_GAIN = 1.05  # more is rime or a lean towards the sun, and its passing is no loss
_FEWEST_GAINS, _MOST_GAINS = 5, 40


def sensor_soiling(day: Day, sky: Sky, baseline: Baseline) -> Check:
    ratio = _closure_ratio(sky)
    gain = _gain(sky.smooth_window) if sky.smooth_window else math.nan
    learnt = {
        "ratio": _learn_ratio(day, ratio, baseline.get("ratio", {})),
        "gain": _learn_gain(day, gain, baseline.get("gain", {})),
    }
    if math.isnan(ratio) and _agrees_again(day, sky, learnt["ratio"]):
        learnt = {
            "ratio": {"first": learnt["ratio"]["first"]},
            "gain": {"usual": learnt["gain"].get("usual", [])},
        }
    fault = _by_comparison(day, learnt["ratio"]) or _by_history(day, learnt["gain"])
    judged = streak.standing(learnt["ratio"], day.date) or streak.standing(learnt["gain"], day.date)
    return Check(
        baseline=learnt,
        findings=(fault,) if fault and sky.screened.readings else (),
        not_checked=None if judged else "too few sunny days",
        figures={"closure_ratio": rounded(ratio, 3)},
    )


def _closure_ratio(sky: Sky) -> float:
    """GHI over beam plus diffuse, in sunshine."""
    screened = sky.screened
    sunny = (screened.dni > _STRONG_BEAM) & (screened.grid.sun.elevation > _LOWEST_SUN)
    if (
        "ghi" not in screened.readings
        or screened.grid.seconds > LONGEST_INSTANT
        or screened.grid.duration(sunny) < _SUNNY_SECONDS
    ):
        return math.nan
    return median(screened.ghi[sunny] / sky.agreement.total[sunny])


def _learn_ratio(day: Day, ratio: float, known: Baseline) -> Baseline:
    """The first days' ratios are kept for good, as the instruments' own disagreement."""
    if not abs(ratio - 1) < _NOT_DIRT:
        return known
    first = [*known.get("first", []), round(ratio, 4)][:_FIRST_DAYS]
    return streak.extend(known, day.date, ratio) | {"first": first}


def _by_comparison(day: Day, known: Baseline) -> Fault | None:
    ratios = streak.standing(known, day.date)
    if not ratios:
        return None
    # A move towards 1 is a cleaning, so anything between the first days' ratio and 1 is healthy.
    first = median(np.array(known["first"]))
    low, high = min(first, 1), max(first, 1)
    if max(ratios) < low * (1 - _RATIO_LOSS):
        return _soiled(day, "ghi", 1 - ratios[-1] / low, "beam plus diffuse", known)
    if min(ratios) > high / (1 - _RATIO_LOSS):
        return _soiled(day, "dni", 1 - high / ratios[-1], "GHI", known)
    return None


def _agrees_again(day: Day, sky: Sky, known: Baseline) -> bool:
    """Whether a dirty GHI dome has been cleaned, which an overcast day can show. It cannot show a window."""
    fault = _by_comparison(day, known)
    if not fault or fault.subject != "ghi":
        return False
    lit = sky.agreement.total > _BRIGHT_OVERCAST
    return median(sky.screened.ghi[lit] / sky.agreement.total[lit]) > min(*known["first"], 1) * (
        1 - _RATIO_LOSS / 2
    )


def _gain(window: DaylightWindow) -> float:
    """GHI over the clear sky's, with haze discounted: haze dims the low sun most, and dirt all alike."""
    mass = air_mass(window.sun)
    index = np.log(window.fitted / window.clear)
    above_the_air = np.polyfit(mass, index, 1, w=np.sqrt(window.clear))[1]
    return math.exp(max(above_the_air, index[mass.argmin()]))


def _learn_gain(day: Day, gain: float, known: Baseline) -> Baseline:
    if math.isnan(gain):
        return known
    usual = known.get("usual", [])
    if len(usual) < _FEWEST_GAINS:
        return {"usual": [*usual, round(gain, 3)]}
    if gain > (1 - _GAIN_LEARNT) * _usual_gain(known):
        usual = [*usual, round(gain, 3)][-_MOST_GAINS:]
    return streak.extend(known, day.date, gain) | {"usual": usual}


def _usual_gain(known: Baseline) -> float:
    return min(median(np.array(known["usual"])), _HIGHEST_GAIN)


def _by_history(day: Day, known: Baseline) -> Fault | None:
    gains = streak.standing(known, day.date)
    if gains and max(gains) < (1 - _GAIN_LOSS) * _usual_gain(known):
        return _soiled(day, "ghi", 1 - gains[-1] / _usual_gain(known), "its earlier clear days", known)
    return None


def _soiled(day: Day, channel: str, loss: float, against: str, known: Baseline) -> Fault:
    part = "pyrheliometer's window" if channel == "dni" else "dome"
    return Fault(
        kind="sensor_soiling",
        subject=channel,
        start=day.start,
        end=day.end,
        severity="warning",
        message=f"{channel} reads {loss:.0%} low against {against}, and was low on three sunny days running.",
        evidence={
            "loss_percent": round(100 * loss, 1),
            "ratios": known["values"],
            "last_seen": known["date"],
        },
        action=f"Clean the {part}. If it was clean, have the sensor calibrated.",
    )
