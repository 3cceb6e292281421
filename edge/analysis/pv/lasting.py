"""Whether the best hypothesis is believed. It must pass three tests:

1. It explains the day at less cost than a healthy string does, even a healthy string with shade.
2. Little of the day contradicts it.
3. It lies outside the healthy band, where it should show most.
"""

import numpy as np

from edge.analysis.pv import thresholds as limit
from edge.analysis.pv.array_day import StringDay
from edge.analysis.pv.finding import Finding
from edge.analysis.pv.hypotheses import OF_VOLTAGE, FaultHypothesis, best_hypothesis
from edge.analysis.pv.inputs import ArrayInputs
from edge.analysis.pv.thresholds import BAND
from edge.core.arrays import median
from edge.core.series import Floats, Mask

_LONGEST_VOTE_HOURS = 0.25  # a longer record is still one reading, and contradicts no more than that


def lasting_fault(string: StringDay, among: Mask, shaded: Mask, beside: int) -> Finding | None:
    """For the intervals `among`. `beside` healthy strings share the voltage."""
    fault = best_hypothesis(string, among, beside)
    if fault is None or (string.rough and not _plain_in_rough_light(string, fault)):
        return None
    healthy, bent = string.residuals, fault.residuals
    # Near open circuit a loss of current hardly shows.
    shows = among & (bent.is_working | healthy.is_working | (fault.kind in OF_VOLTAGE))
    saving = np.where(shows, healthy.cost - bent.cost, 0)
    support = saving > (0 if string.rough else limit.TELLING_COST)
    if not support.any() or saving.sum() <= (healthy.cost - limit.SHADE_COST)[shaded & shows].sum():
        return None
    if _contradicted(string.day.inputs, saving, support):
        return None
    sigmas = _sigmas(string, fault, among)
    if sigmas <= (limit.SUSPECT if string.rough else BAND):
        return None
    sigmas = max(sigmas, (sigmas + string.yesterday.sigmas) / np.sqrt(2))  # days in a row add up
    costly = among & bent.is_working & (bent.working < 2 * BAND)
    return Finding(fault.kind, string, costly | support, costly, fault.size, sigmas)


def _contradicted(inputs: ArrayInputs, saving: Floats, support: Mask) -> bool:
    if -saving[saving < -limit.TELLING_COST].sum() > limit.MOST_AGAINST * saving[support].sum():
        return True
    # Shade passes for a lasting fault if the rest of the day is dim or curtailed, but the rest looks healthy.
    first, last = inputs.start[support][[0, -1]]
    rest = saving[(inputs.start < first) | (inputs.start > last)]
    healthier = -rest.sum() * min(inputs.seconds / 3600, _LONGEST_VOTE_HOURS)
    return bool(last - first < limit.LONGEST_SHADE_HOURS * 3600 and healthier > limit.CONTRADICTION)


def _sigmas(string: StringDay, fault: FaultHypothesis, among: Mask) -> float:
    """How far from health the day lies; 0 if the fault had too little time to show."""
    inputs, healthy, bent = string.day.inputs, string.residuals, fault.residuals
    fits, least = among & (bent.distance < BAND), max(limit.LEAST_HOURS, 2 * inputs.seconds / 3600)
    telling, distance = fits & bent.is_working, healthy.working
    if 0 < inputs.hours(telling) < least and fault.kind == "short_circuit":
        telling, distance = fits, healthy.distance  # only a short shows at open circuit too
    if inputs.hours(telling) < least:
        return 0.0
    if fault.kind in OF_VOLTAGE:
        brighter = telling & (inputs.irradiance >= median(inputs.irradiance[telling]))
        return median(np.where(healthy.short, distance, -distance)[brighter])
    rows = among & bent.is_working & string.before_the_knee
    if not rows.any():
        return 0.0
    share = np.average(string.light_share[rows], weights=string.points.current_sigma[rows] ** -2)
    return float(-np.log(max(float(share), limit.DEAD)) / string.mean_current_sigma(rows))


def _plain_in_rough_light(string: StringDay, fault: FaultHypothesis) -> bool:
    """A satellite misses dust storms and takes snow for cloud, so a loss of current must be whole strings."""
    day = string.day
    if fault.kind in OF_VOLTAGE:
        return day.controller != "pwm" or (fault.kind == "short_circuit" and day.shows_idling)
    return fault.kind == "open_string" and not string.freedom.unseen.all()
