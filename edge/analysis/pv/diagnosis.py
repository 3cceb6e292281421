"""From a day's ratios to its findings, in three steps.

1. No current at all is `pv_outage`, or `open_string` while another string works: no_output.py.
2. A bent curve that explains the day better than a healthy one is a lasting fault: lasting.py.
3. Otherwise, spells outside the band are `shading`.

faults.py then weighs what each finding costs.
"""

import numpy as np

from edge.analysis.pv import no_output
from edge.analysis.pv import thresholds as limit
from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.controller import DRAWING, FULL, IDLING
from edge.analysis.pv.finding import Finding
from edge.analysis.pv.lasting import lasting_fault
from edge.core.arrays import median, running_median
from edge.core.series import Mask

_SMOOTHED_SECONDS = 900  # in shorter records, one stray point is noise


def diagnose(day: ArrayDay) -> list[Finding]:
    stopped = no_output.outage(day)
    findings = [Finding("pv_outage", day.whole, stopped, stopped)] if stopped.any() else []
    if stopped.all():
        return findings
    opened = {each.name: found for each in day.strings if (found := no_output.open_string(each, ~stopped))}
    if not day.sunny:
        return findings + list(opened.values()) or list(filter(None, [no_output.covered(day)]))
    if day.shares_voltage:
        return findings + _parallel_faults(day, ~stopped, opened)
    for string in day.strings:
        findings += filter(None, [opened.get(string.name) or _string_fault(string, ~stopped)])
    return findings


def _parallel_faults(day: ArrayDay, among: Mask, opened: dict[str, Finding]) -> list[Finding]:
    """A faulty string drags its neighbours off their peak, so only one that trails them is blamed."""
    findings: list[Finding] = []
    best = np.max([string.points.current for string in day.strings], axis=0)
    drawing, beside = among & (best > DRAWING), max(day.array.strings - len(opened) - 1, 1)
    for string in day.strings:
        trails = drawing & (string.points.current < (1 - limit.TRAILING) * best)
        found = _string_fault(string, among, beside) if day.inputs.hours(trails) >= limit.STOP_HOURS else None
        if found and trails[found.rows].sum() < limit.TRAILING_TIME * drawing[found.rows].sum():
            found = None
        # A string short of modules is dead too, but only while the others hold the voltage above its own.
        conducts = day.inputs.hours(among & ~string.is_dead) >= limit.STOP_HOURS
        shorted = found and found.kind == "short_circuit" and conducts
        findings += filter(None, [found if shorted else opened.get(string.name, found)])
    return findings or list(filter(None, [_string_fault(day.whole, among)]))


def _string_fault(string: StringDay, among: Mask, beside: int = 0) -> Finding | None:
    day, shaded = string.day, _astray(string, among)
    sound = among & day.bright & (string.residuals.working < limit.SOUND)
    if _is_ordinary(string, among, sound):
        return None
    if found := lasting_fault(string, among, shaded, beside):
        return found
    if day.inputs.hours(shaded) < limit.LEAST_HOURS or not day.bright[shaded].any():
        return None
    if string.is_dead[shaded].mean() > limit.NEARLY_ALL:
        return Finding("pv_outage" if string is day.whole else "open_string", string, shaded, shaded)
    light = day.inputs.irradiance
    all_day = not sound.any() and light[shaded].sum() > limit.MOST_OF_THE_DAY * light[among].sum()
    if all_day and median(string.points.current[shaded]) < FULL:
        return Finding("pv_soiling", string, shaded, shaded)  # patchy, like snow as it slides
    shade = Finding("shading", string, shaded, shaded)
    return _begun_or_mended(shade, among, sound, beside) or shade


def _is_ordinary(string: StringDay, among: Mask, sound: Mask) -> bool:
    """A shortcut, since hypotheses take time: an hour at the healthy working point, and little in doubt."""
    inputs, healthy = string.day.inputs, string.residuals
    distance = np.where(string.freedom.unseen, healthy.working, healthy.distance)
    doubtful = inputs.hours(among & healthy.short & (distance > limit.DOUBTFUL)) >= limit.LEAST_HOURS / 2
    return inputs.hours(sound) >= limit.SUNNY_HOURS and not doubtful and not string.rough


def _astray(string: StringDay, among: Mask) -> Mask:
    """Well short of anywhere that a controller may hold a healthy string, within a spell outside the band."""
    day, healthy = string.day, string.residuals
    shortfall = running_median(healthy.distance * healthy.short, int(day.inputs.seconds < _SMOOTHED_SECONDS))
    idle = (string.points.voltage > IDLING) & (day.controller != "grid")
    astray = among & ~idle & (shortfall > limit.ASTRAY) & (not string.rough)
    return astray & day.inputs.spells(astray | (healthy.working > limit.BAND), limit.LEAST_HOURS / 2)


def _begun_or_mended(shade: Finding, among: Mask, sound: Mask, beside: int) -> Finding | None:
    """A spell from dawn may be the end of yesterday's fault, and a long one until dusk the start of one."""
    string, (first, last) = shade.string, np.flatnonzero(shade.rows)[[0, -1]]
    position, before = np.arange(len(among)), string.yesterday.kind
    if before not in ("", "shading") and not sound[:first].any():
        mended = lasting_fault(string, among & (position <= last), shade.rows, beside)
        if mended and mended.kind == before:
            return mended
    long = string.day.inputs.hours(shade.rows) > limit.LONGEST_SHADE_HOURS
    if before != "shading" and long and not sound[last:].any():
        begun = lasting_fault(string, among & (position >= first), shade.rows, beside)
        if begun and begun.kind != "pv_soiling":
            return begun
    return None
