"""From a day's ratios to its findings, in three steps.

1. No current at all: `pv_outage`, or `open_string` while another string works.
2. A bent curve explains the day better than a healthy one, and better than shade: a lasting fault.
3. Otherwise, spells outside the band are `shading`.

`faults.py` then weighs what each finding costs.
"""

from dataclasses import dataclass, field

import numpy as np

from edge.analysis.pv import thresholds as limit
from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.controller import DRAWING, FULL
from edge.analysis.pv.hypotheses import OF_VOLTAGE, FaultHypothesis, best_hypothesis
from edge.analysis.pv.thresholds import BAND
from edge.core.arrays import long_runs, median, quantile, running_median
from edge.core.series import Floats, Mask


@dataclass(frozen=True)
class Finding:
    kind: str
    string: StringDay
    rows: Mask  # while it was seen
    costly: Mask  # those of the rows in which the controller wanted more
    size: dict[str, float] = field(default_factory=dict)  # evidence particular to the kind
    sigmas: float = np.inf  # how far outside the healthy band a lasting fault lies

    @property
    def lost_watts(self) -> Floats:
        return np.where(self.costly, self.string.healthy_watts - self.string.watts, 0)

    def share(self, watts: Floats) -> float:
        """Of the energy that the string would have given today without this finding."""
        return float(watts.sum() / max(np.maximum(self.string.watts, 0).sum() + self.lost_watts.sum(), 1e-9))

    @property
    def loss(self) -> float:
        return self.share(self.lost_watts)


def diagnose(day: ArrayDay) -> list[Finding]:
    stopped = _outage(day)
    findings = [Finding("pv_outage", day.whole, stopped, stopped)] if stopped.any() else []
    opened = {each.name: found for each in day.strings if (found := _open_string(each, ~stopped))}
    if stopped.all():
        return findings
    if not day.sunny:
        return findings + list(opened.values()) or _covered(day)
    if day.shares_voltage:
        return findings + _parallel_faults(day, ~stopped, opened)
    for string in day.strings:
        findings += filter(None, [opened.get(string.name) or _string_fault(string, ~stopped)])
    return findings


def shaded_rows(day: ArrayDay, findings: list[Finding]) -> Mask:
    shaded = np.zeros(len(day.inputs.start), dtype=bool)
    for found in findings:
        shaded |= found.rows & (found.kind == "shading")
    return shaded


def _outage(day: ArrayDay) -> Mask:
    """No current from any string. Off grid that may be a full battery, but not from dawn to dusk."""
    inputs, dead = day.inputs, np.all([string.is_dead for string in day.strings], axis=0)
    if np.average(dead, weights=inputs.irradiance) > limit.NEARLY_ALL and (
        (day.sunny and inputs.from_dawn) or inputs.hours(dead) >= limit.ALL_DAY_HOURS
    ):
        return np.ones(len(dead), dtype=bool)
    if day.controller != "grid":
        dead &= np.all([string.points.voltage < limit.COLLAPSED for string in day.strings], axis=0)
    stops = _spells(day, dead & (not day.whole.rough), limit.STOP_HOURS)  # a satellite may miss a storm
    return stops & (day.controller == "grid" or day.bright[stops].any())


def _open_string(string: StringDay, among: Mask) -> Finding | None:
    """No current from one string while another gives plenty."""
    others = [other for other in string.day.strings if other is not string]
    dead = string.is_dead & among
    if not others or not dead.any():
        return None
    giving = np.any([other.amps > 6 * limit.DEAD * other.rated_amps for other in others], axis=0)
    if dead[among].mean() < limit.NEARLY_ALL:
        # Near open circuit, the weakest of several healthy strings also stops.
        working = [other.residuals.is_working & (other.points.current > DRAWING) for other in others]
        giving &= np.any(working, axis=0) | (string.points.voltage < limit.COLLAPSED)
    rows = _spells(string.day, dead, limit.STOP_HOURS)
    if string.day.inputs.hours(rows & giving) < limit.STOP_HOURS:
        return None
    wanted = np.any([~other.curtailed for other in others], axis=0)
    return Finding("open_string", string, rows, rows & wanted, {"strings_open": 1})


def _covered(day: ArrayDay) -> list[Finding]:
    """Snow comes with dull days. It takes far more current than any model's error in dim light."""
    whole = day.whole
    rows = (whole.points.current < limit.COVERED) & ~whole.curtailed & ~whole.is_dead
    plain = day.inputs.irradiance_from == "poa" and rows.mean() > 0.8
    # Dim light cannot tell snow from open strings, so yesterday's name stands.
    if not plain or day.inputs.hours(rows) < 2 or whole.yesterday.kind not in ("", "pv_soiling", "shading"):
        return []
    return [Finding("pv_soiling", whole, rows, rows)]


def _parallel_faults(day: ArrayDay, among: Mask, opened: dict[str, Finding]) -> list[Finding]:
    """A faulty string drags its neighbours off their peak, so only one that trails them is blamed."""
    findings: list[Finding] = []
    best = np.max([string.points.current for string in day.strings], axis=0)
    drawing, beside = among & (best > DRAWING), max(day.array.strings - len(opened) - 1, 1)
    for string in day.strings:
        trails = drawing & (string.points.current < (1 - limit.TRAILING) * best)
        found = _string_fault(string, among, beside) if day.inputs.hours(trails) >= limit.STOP_HOURS else None
        if found and trails[found.rows].sum() < 0.4 * drawing[found.rows].sum():
            found = None
        # A string short of modules is dead too, but only while the others hold the voltage above its own.
        conducts = day.inputs.hours(among & ~string.is_dead) >= limit.STOP_HOURS
        shorted = found and found.kind == "short_circuit" and conducts
        findings += filter(None, [found if shorted else opened.get(string.name, found)])
    return findings or list(filter(None, [_string_fault(day.whole, among)]))


def _string_fault(string: StringDay, among: Mask, beside: int = 0) -> Finding | None:
    day, healthy = string.day, string.residuals
    shortfall = running_median(healthy.distance * healthy.short, reach=int(day.inputs.seconds < 900))
    astray = among & (shortfall > limit.ASTRAY)
    shaded = (
        astray & _spells(day, astray | (healthy.working > BAND), limit.LEAST_HOURS / 2) & (not string.rough)
    )
    sound = among & day.bright & (healthy.working < BAND / 2)
    doubtful = (
        day.inputs.hours(
            among
            & healthy.short
            & (np.where(string.freedom.unseen, healthy.working, healthy.distance) > 0.75 * BAND)
        )
        >= limit.LEAST_HOURS / 2
    )
    if day.inputs.hours(sound) >= limit.SUNNY_HOURS and not doubtful and not string.rough:
        return None  # an ordinary day, on which no hypothesis is worth its time
    if found := _lasting_fault(string, among, shaded, beside):
        return found
    if day.inputs.hours(shaded) < limit.LEAST_HOURS or not day.bright[shaded].any():
        return None
    if string.is_dead[shaded].mean() > 0.9:
        return Finding("open_string" if string.number else "pv_outage", string, shaded, shaded)
    light = day.inputs.irradiance
    all_day = not sound.any() and light[shaded].sum() > limit.MOST_OF_THE_DAY * light[among].sum()
    if all_day and median(string.points.current[shaded]) < FULL:
        return Finding("pv_soiling", string, shaded, shaded)  # patchy, like snow as it slides
    return _begun_or_mended(string, among, shaded, sound, beside) or Finding(
        "shading", string, shaded, shaded
    )


def _lasting_fault(string: StringDay, among: Mask, shaded: Mask, beside: int) -> Finding | None:
    fault = best_hypothesis(string, among, beside)
    if fault is None:
        return None
    inputs, healthy, bent = string.day.inputs, string.residuals, fault.residuals
    # Near open circuit a loss of current hardly shows.
    shows = among & (bent.is_working | healthy.is_working | (fault.kind in OF_VOLTAGE))
    gain = np.where(shows, healthy.cost - bent.cost, 0)
    support = np.flatnonzero(gain > (0 if string.rough else 1))
    if not len(support) or gain.sum() <= (healthy.cost - limit.SHADE_COST)[shaded & shows].sum():
        return None
    # Shade passes for a lasting fault if the rest of the day is dim or curtailed, but the rest looks healthy.
    rest = (gain.sum() - gain[support[0] : support[-1] + 1].sum()) * min(inputs.seconds, 900) / 3600
    brief = np.ptp(inputs.start[support]) < limit.LONGEST_SHADE_HOURS * 3600
    against = -gain[gain < -1].sum() > limit.MOST_AGAINST * gain[support].sum()
    if against or (brief and rest < -limit.CONTRADICTION):
        return None
    costly = among & bent.is_working & (bent.working < 2 * BAND)
    sigmas = _sigmas(string, fault, among)
    if string.rough and not _plain_in_rough_light(string, fault):
        return None
    if not sigmas > (limit.SUSPECT if string.rough else BAND):
        return None
    sigmas = max(sigmas, (sigmas + string.yesterday.sigmas) / np.sqrt(2))
    return Finding(fault.kind, string, costly | (gain > 1), costly, fault.size, sigmas)


def _sigmas(string: StringDay, fault: FaultHypothesis, among: Mask) -> float:
    """How far from health the points lie where the fault should show most. NaN if it hardly could show."""
    inputs, healthy, bent = string.day.inputs, string.residuals, fault.residuals
    fits, least = among & (bent.distance < BAND), max(limit.LEAST_HOURS, inputs.seconds / 1800)
    telling, distance = fits & bent.is_working, healthy.working
    if 0 < inputs.hours(telling) < least and fault.kind == "short_circuit":
        telling, distance = fits, healthy.distance  # only a short shows at open circuit too
    if inputs.hours(telling) < least:
        return np.nan
    if fault.kind not in OF_VOLTAGE:
        rows = among & bent.is_working
        share = np.average(string.light_share[rows], weights=string.points.current_sigma[rows] ** -2)
        return float(-np.log(max(share, 0.01)) / string.mean_current_sigma(rows))
    distance = np.where(healthy.short, distance, -distance)
    return median(distance[telling & (inputs.irradiance >= quantile(inputs.irradiance[telling], 0.5))])


def _plain_in_rough_light(string: StringDay, fault: FaultHypothesis) -> bool:
    """A satellite misses dust storms and takes snow for cloud, so a loss of current must be whole strings."""
    day = string.day
    if fault.kind in OF_VOLTAGE:
        return day.controller != "pwm" or (fault.kind == "short_circuit" and day.shows_idling)
    return fault.kind == "open_string"


def _begun_or_mended(
    string: StringDay, among: Mask, shaded: Mask, sound: Mask, beside: int
) -> Finding | None:
    """A spell from dawn may be the end of yesterday's fault, and a long one until dusk the start of one."""
    first, last = np.flatnonzero(shaded)[[0, -1]]
    position, before = np.arange(len(shaded)), string.yesterday.kind
    if before not in ("", "shading") and not sound[:first].any():
        mended = _lasting_fault(string, among & (position <= last), shaded, beside)
        if mended and mended.kind == before:
            return mended
    long = string.day.inputs.hours(shaded) > limit.LONGEST_SHADE_HOURS
    if before != "shading" and long and not sound[last:].any():
        begun = _lasting_fault(string, among & (position >= first), shaded, beside)
        if begun and begun.kind != "pv_soiling":
            return begun
    return None


def _spells(day: ArrayDay, rows: Mask, least_hours: float) -> Mask:
    return long_runs(rows, round(least_hours * 3600 / day.inputs.seconds, 6))
