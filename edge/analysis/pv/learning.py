"""What a day teaches about the array. A lasting fault is never learnt."""

from dataclasses import replace

import numpy as np

from edge.analysis.pv import uncertainty
from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.baseline import ArrayBaseline, Gains, Learnt, Seen
from edge.analysis.pv.controller import DRAWING, FULL, IDLING
from edge.analysis.pv.finding import Finding, shaded_rows
from edge.analysis.pv.operation import KNEE
from edge.analysis.pv.thresholds import BRIGHT, LEAST_HOURS, SLIGHT_LOSS, SURE
from edge.core.arrays import median, quantile
from edge.core.series import Floats, Mask

_MOST_VOTES = 5  # days, after which the kind of controller is certain
# A steady shortfall that lasts this many days, before as many healthy ones as these, is the array's nature.
_SETTLING_DAYS, _TRIED_DAYS = 5, 3
_SEASONS = 2.0  # sigmas of its source by which a gain may follow the seasons; one, with `poa`
_MOST_DRIFT = 0.1
_MOST_STEP = 0.15  # share by which one day's gain may differ from the last; a satellite's can be far out
_LEAST_SPAN, _SLOPE_DRIFT = 0.3, 0.02  # kW/m² of light to fit the voltage's slope, and how far that may move
_SAME_STATE = 0.028  # of the voltage: an MPPT's hunting. Higher, it has begun to hold back.
_BULK = 1.07  # times a charged battery's lowest voltage, before a PWM controller begins to chop


def learn(day: ArrayDay, findings: list[Finding]) -> ArrayBaseline:
    """A day with a lasting fault teaches nothing, and neither does the next, when it may only be hiding."""
    baseline = day.baseline
    seen = {
        found.string.name: _seen(found)
        for found in findings
        if found.kind != "shading" or found.loss >= SLIGHT_LOSS
    }
    votes = max(min(baseline.mppt_votes + day.mppt_vote, _MOST_VOTES), -_MOST_VOTES)
    if any(each.kind != "shading" for each in (*seen.values(), *baseline.last_seen.values())):
        # Until an MPPT is certain, the fault may be PWM mistaken for one.
        votes = _MOST_VOTES if baseline.mppt_votes == _MOST_VOTES else min(votes, baseline.mppt_votes)
        return replace(baseline, gains=baseline.gains | _settled(day, seen), mppt_votes=votes, last_seen=seen)
    unshaded = ~shaded_rows(day, findings)
    gains = baseline.gains | {
        string.key: _with_voltage(string, _with_current(string, unshaded), unshaded) for string in day.strings
    }
    return replace(baseline, gains=gains, mppt_votes=votes, shows_idling=day.shows_idling, last_seen=seen)


def _seen(found: Finding) -> Seen:
    before, rows = found.string.yesterday, found.costly if found.costly.any() else found.rows
    current = round(median(found.string.light_share[rows]), 3)
    steady = found.kind == before.kind and abs(current - before.current) < uncertainty.DATASHEET_CURRENT
    sigmas = 0.0 if found.kind == "shading" else round(min(found.sigmas, SURE), 2)
    return Seen(found.kind, current, before.days + 1 if steady else 1, sigmas)


def _settled(day: ArrayDay, seen: dict[str, Seen]) -> dict[str, Gains]:
    """An array that was never seen to give more is old, or its datasheet a guess. Nobody can mend that."""
    gains = {}
    untried = all(each.current.days < _TRIED_DAYS for each in day.baseline.gains.values())
    for string in day.strings:
        kind, current, days, _ = seen.get(string.name, seen.get("array", Seen()))
        if kind == "pv_soiling" and days >= _SETTLING_DAYS and untried:
            gains[string.key] = Gains(current=Learnt().after(current * string.gains.current.value, 0))
    return gains


def _with_current(string: StringDay, unshaded: Mask) -> Gains:
    inputs, gains = string.day.inputs, string.gains
    rows = _working(string, unshaded & (inputs.irradiance >= 0.7 * BRIGHT))
    if inputs.hours(rows) < LEAST_HOURS:
        return gains
    ratios = string.light_share[rows]
    current = float(ratios.mean()) if string.rough else median(ratios)
    scatter = _scatter(
        ratios / (1 if gains.current.days else current), inputs.current_sigma[rows], string.current_sigma
    )
    if gains.current.days or not inputs.power_only:
        current = min(max(current, 1 - _MOST_STEP), 1 + _MOST_STEP)
    sigma = (
        uncertainty.SATELLITE if inputs.maybe_satellite else uncertainty.IRRADIANCE[inputs.irradiance_from]
    )
    drift = min(
        sigma * (1 if inputs.irradiance_from == "poa" and not inputs.power_only else _SEASONS), _MOST_DRIFT
    )
    return gains._replace(
        current=gains.current.after(current * gains.current.value, drift * gains.current.anchor),
        current_scatter=gains.current_scatter.after(scatter, sigma),
    )


def _with_voltage(string: StringDay, gains: Gains, unshaded: Mask) -> Gains:
    day, inputs, points = string.day, string.day.inputs, string.points
    # Without a thermometer the voltage follows the weather, and the baseline must follow it.
    drift = string.voltage_sigma * (SURE if inputs.temperature_from == "climate" else 1)
    if inputs.power_only:
        return gains
    if day.controller == "pwm":
        # The modules' own voltage shows only near open circuit.
        idle = day.bright & string.curtailed & (points.current < DRAWING) & (points.voltage > 1)
        if not day.shows_idling or inputs.hours(idle) < LEAST_HOURS:
            return gains
        ratios = string.volts[idle] / (day.healthy.voltage_at(points.current) * day.peak[0])[idle]
        return gains._replace(voltage=gains.voltage.after(quantile(ratios, 0.75), drift))
    rows = _working(string, unshaded & (inputs.irradiance >= BRIGHT / 2) & (points.current > FULL))
    if inputs.hours(rows) < LEAST_HOURS:
        return gains
    ratios, offset = (string.volts / day.peak[0])[rows], inputs.irradiance_offset[rows]
    spans = np.ptp(offset) > _LEAST_SPAN and rows.sum() > 4
    slope = gains.voltage_slope.after(
        float(np.polyfit(offset, ratios, 1)[0]) if spans else np.nan, _SLOPE_DRIFT
    )
    loaded = points.voltage[day.bright & unshaded & string.residuals.is_working]
    scatter = _scatter(loaded / median(loaded), np.zeros(len(loaded)), string.voltage_sigma)
    return gains._replace(
        voltage=gains.voltage.after(median(ratios - slope.value * offset), drift),
        voltage_slope=slope,
        voltage_scatter=gains.voltage_scatter.after(scatter, uncertainty.TRACKING),
    )


def _working(string: StringDay, rows: Mask) -> Mask:
    """Where the controller drew all it could, told mainly by the voltage so as not to bias the current."""
    points, freedom = string.points, string.freedom
    rows = rows & (np.abs(np.log(np.maximum(points.current, 1e-3))) < 0.1 + SURE * points.current_sigma)
    if string.day.inputs.power_only:
        if string.rough:
            return rows  # the best hours alone would hide a satellite's scatter
        best = quantile(points.current[rows], 0.9)
        return rows & (~freedom.may_hold | (points.current > (1 - _MOST_STEP) * best))
    if freedom.battery is not None:
        return rows & (points.voltage < np.minimum(_BULK * freedom.battery, KNEE))
    rows &= (points.voltage < IDLING) | (points.current > FULL)
    rows &= np.abs(points.voltage - 1) < SURE * points.voltage_sigma
    return rows & (points.voltage < quantile(points.voltage[rows], 0.4) + _SAME_STATE)


def _scatter(ratios: Floats, explained: Floats, usual: float) -> float:
    """The standard deviation that each interval's own `explained` one does not account for."""
    if not len(ratios):
        return np.nan
    excess = np.minimum(np.log(np.maximum(ratios, 0.05)) ** 2 - explained**2, (SURE * usual) ** 2)
    return float(np.sqrt(max(np.average(excess, weights=1 / (explained**2 + 1e-3)), 0)))
