"""From a day's ratios to its faults: first dead strings, then lasting faults, then passing ones."""

from dataclasses import replace

import numpy as np

from edge.analysis.pv import satellite
from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.inputs import BRIGHT
from edge.analysis.pv.operation import BAND, compare
from edge.analysis.pv.persistent_faults import (
    LONGEST_SHADE_SECONDS,
    OF_VOLTAGE,
    Finding,
    lost_watts,
    persistent_fault,
)
from edge.core.series import Mask

_DEAD_SECONDS = 1800.0
_ALL_DAY_SECONDS = 3 * 3600.0
_SHADE_SECONDS = 2700.0
_COLLAPSED = 0.35  # of the voltage at maximum power: lower than any battery holds an array
_COVERED = 0.45  # of the current
_BACKED_OFF = 1.03  # of the voltage at maximum power
_LEAST_RISE = 0.1  # of the voltage for the current given up: half the slope from the peak to open circuit
_LAG = 0.05  # share of the current by which a string must trail its best neighbour to be singled out


def diagnose(day: ArrayDay, sunny: bool) -> list[Finding]:
    """Without enough sun, only a string that gives little or nothing can be judged."""
    outage = _outage(day)
    findings: list[Finding] = [outage] if outage else []
    among = ~outage.rows if outage else np.ones(len(day.inputs.start), dtype=bool)
    opened = [found for string in day.strings if (found := _open_string(string, among))]
    if not sunny or not among.any():
        return findings + opened or list(filter(None, [_covered(day)]))
    if day.shares_voltage:
        return findings + _parallel_faults(day, among, opened)
    for string in day.strings:
        dead = next((found for found in opened if found.string is string), None)
        findings += filter(None, [dead or _string_fault(string, among)])
    return findings


def _parallel_faults(day: ArrayDay, among: Mask, opened: list[Finding]) -> list[Finding]:
    """A faulty string drags its neighbours off their peak, so only one that trails them is blamed."""
    findings: list[Finding] = []
    beside = max(day.array.strings - len(opened) - 1, 1)
    best = np.max([string.points.current for string in day.strings], axis=0)
    for string in day.strings:
        dead = next((found for found in opened if found.string is string), None)
        trails = among & (string.points.current < (1 - _LAG) * best) & (best > 0.3)
        found = (
            _string_fault(string, among, beside) if day.inputs.seconds_of(trails) >= _DEAD_SECONDS else None
        )
        if found and trails[found.rows & (best > 0.3)].sum() < 0.4 * (found.rows & (best > 0.3)).sum():
            found = None
        # A string short of modules is dead too, but only while the others hold the voltage above its own.
        conducts = day.inputs.seconds_of(among & ~_is_dead(string)) >= _DEAD_SECONDS
        shorted = found and found.kind == "short_circuit" and conducts
        findings += filter(None, [found if shorted else dead or found])
    if findings:
        return findings
    return list(filter(None, [_string_fault(StringDay(day, day.inputs.branches), among)]))


def _is_dead(string: StringDay) -> Mask:
    full = string.day.array.module.i_sc * string.strings
    noise = np.clip(2.5 * sum(branch.noise for branch in string.branches), 0.008 * full, 0.03 * full)
    return np.abs(string.amps) < noise + np.where(string.points.voltage < 1, 0.02 * string.expected_amps, 0)


def _outage(day: ArrayDay) -> Finding | None:
    """No current from any string. At open circuit that may be a full battery, but not from dawn to dusk."""
    inputs = day.inputs
    dead = np.all([_is_dead(string) for string in day.strings], axis=0)
    if dead.mean() < 0.97 or inputs.seconds_of(dead) < _ALL_DAY_SECONDS:
        dead &= np.all([string.points.voltage < _COLLAPSED for string in day.strings], axis=0)
        dead = _spells(day, dead, ~dead, _DEAD_SECONDS)
        if not (inputs.irradiance[dead] >= BRIGHT).any():
            return None
    whole = StringDay(day, inputs.branches)
    return Finding(
        "pv_outage", whole, dead, np.where(dead, whole.expected_volts * whole.expected_amps, 0), {}
    )


def _open_string(string: StringDay, among: Mask) -> Finding | None:
    """No current from one string while another gives plenty."""
    others = [other for other in string.day.strings if other is not string]
    dead = _is_dead(string) & among
    if not others or not dead.any():
        return None
    giving = np.any([other.amps > 0.05 * string.day.array.module.i_sc for other in others], axis=0)
    if dead[among].mean() < 0.97:
        # Near open circuit, the weakest of several healthy strings also stops.
        working = [(other.points.voltage < 1.05) & (other.points.current > 0.3) for other in others]
        giving &= np.any(working, axis=0) | (string.points.voltage < _COLLAPSED)
    rows = _spells(string.day, dead & giving, ~dead, _DEAD_SECONDS)
    if not rows.any():
        return None
    lost = np.max([other.volts * other.amps for other in others], axis=0)
    return Finding("open_string", string, rows, np.where(rows, lost, 0), {"strings_open": 1})


def _covered(day: ArrayDay) -> Finding | None:
    """Snow comes with dull days. It takes far more current than any model's error in dim light."""
    whole = StringDay(day, day.inputs.branches)
    points = whole.points
    rows = (points.current < _COVERED) & (points.voltage < 1) & ~points.pwm_regulating & ~_is_dead(whole)
    if day.inputs.irradiance_from != "poa" or rows.mean() < 0.8 or day.inputs.seconds_of(rows) < 2 * 3600:
        return None
    # Dim light cannot tell snow from open strings, so yesterday's name stands.
    if day.baseline.last_faults.get("array", ["pv_soiling"])[0] not in ("pv_soiling", "shading"):
        return None
    return Finding("pv_soiling", whole, rows, lost_watts(whole, rows), {})


def _string_fault(string: StringDay, among: Mask, beside: int = 0) -> Finding | None:
    found = persistent_fault(string, among, beside) or _passing_fault(string, among, beside)
    if not string.rough:
        return found
    # A satellite may miss a storm, so even an hour without current proves nothing. The voltage still tells.
    day, kind = string.day, found and found.kind
    sure = (kind == "short_circuit" and day.shows_idling) or (kind in OF_VOLTAGE and day.is_mppt)
    return found if sure else satellite.open_string(string)


def _passing_fault(string: StringDay, among: Mask, beside: int) -> Finding | None:
    """Part of the day well outside the band: shade, or the first or last hours of a lasting fault."""
    day, residuals = string.day, string.residuals
    low = among & (_strays(string) | _dims_in_place(string) | _idles_alone(string))
    rows = _spells(day, low, residuals.cost < 1.5, _SHADE_SECONDS)
    if day.inputs.seconds_of(rows & low & (day.inputs.irradiance >= BRIGHT)) < _SHADE_SECONDS * 2 / 3:
        return None
    if _is_dead(string)[rows].mean() > 0.9:
        kind = "open_string" if string.number and len(day.strings) > 1 else "pv_outage"
        return Finding(
            kind, string, rows, np.where(rows, string.expected_volts * string.expected_amps, 0), {}
        )
    first, last = np.flatnonzero(rows)[[0, -1]]
    position, sound = (
        np.arange(len(rows)),
        (residuals.working < 0.75 * BAND) & (day.inputs.irradiance >= BRIGHT),
    )
    before = day.baseline.last_faults.get(str(string.number or "array"), ("", 1.0))[0]
    if before not in ("", "shading") and not sound[:first].any():
        mended = persistent_fault(string, among & (position <= last), beside)
        if mended and mended.kind == before:
            return mended
    if before != "shading" and not sound[last:].any() and day.inputs.seconds_of(rows) > LONGEST_SHADE_SECONDS:
        begun = persistent_fault(string, among & (position >= first), beside)
        if begun and begun.kind != "pv_soiling":
            return begun
    return Finding("shading", string, rows, lost_watts(string, rows & low), {})


def _strays(string: StringDay) -> Mask:
    """Well short of anywhere that a controller may go, even one that switches the array on and off."""
    points = string.points
    residuals = compare(
        replace(points, mixed=points.mixed | (points.voltage > _BACKED_OFF)), string.day.healthy
    )
    return residuals.short & (residuals.distance > 1.25 * BAND)


def _dims_in_place(string: StringDay) -> Mask:
    """Current lost at the voltage held for the rest of the day, which curtailing would raise.

    An estimated temperature errs alike for hours, so this comparison is sharper than the band.
    """
    day, points = string.day, string.points
    sound = (string.residuals.working < BAND) & (day.inputs.irradiance >= BRIGHT)
    would_rise = day.is_mppt or day.shows_idling
    if not would_rise or day.inputs.maybe_satellite or day.inputs.seconds_of(sound) < 3600:
        return np.zeros(len(sound), dtype=bool)
    lost = 1 - points.current / day.healthy.current_at(np.minimum(points.voltage, 1))
    rise = points.voltage - np.median(points.voltage[sound])
    return (lost > 2 * BAND * points.current_sigma) & (rise < _LEAST_RISE * lost)


def _idles_alone(string: StringDay) -> Mask:
    """Shade on a few cells can push an MPPT towards open circuit, just as a full battery does.

    It is shade if a neighbour works on, the string resumes in as much sun, and it is not known to curtail.
    """
    day, others = string.day, [other for other in string.day.strings if other.number != string.number]
    if string.number is None or not others or day.shares_voltage or string.gains.open_voltage.days:
        return np.zeros(len(string.amps), dtype=bool)
    irradiance = day.inputs.irradiance
    resumed = (
        np.maximum.accumulate(np.where(string.residuals.working < BAND, irradiance, 0)[::-1])[::-1]
        > 0.9 * irradiance
    )
    return (
        resumed
        & (string.points.current < 0.6)
        & np.all([other.points.current > 0.85 for other in others], axis=0)
    )


def _spells(day: ArrayDay, rows: Mask, breaks: Mask, least_seconds: float) -> Mask:
    """Each stretch without a break that holds enough of `rows`, from the first of them to the last."""
    spells = np.zeros(len(rows), dtype=bool)
    stretch = np.cumsum(breaks & ~rows)
    for number in np.flatnonzero(np.bincount(stretch, rows) * day.inputs.seconds >= least_seconds):
        inside = np.flatnonzero(rows & (stretch == number))
        spells[inside[0] : inside[-1] + 1] = True
    return spells
