"""Faults that last all day, named by the bent curve that best explains the day's voltage and current ratios.

    current ratio down by whole strings               open_string
    current ratio down by any other share             pv_soiling
    voltage ratio down by the same share throughout   short_circuit
    voltage ratio down in step with the current       degradation

A bent curve is believed when enough points lie on it and outside the healthy band, and few contradict it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.analysis.pv.array_day import StringDay
from edge.analysis.pv.curves import Curves
from edge.analysis.pv.inputs import BRIGHT
from edge.analysis.pv.operation import BAND, Residuals, compare
from edge.core.series import Floats, Mask

LEAST_SECONDS = 2400.0
LONGEST_SHADE_SECONDS = 4 * 3600.0
OF_VOLTAGE = ("short_circuit", "degradation")

_QUANTILES = (0.08, 0.25, 0.5, 0.75, 0.92)
_DROPS_IN_ONE_STRING = (0.1, 0.15, 0.2, 0.26, 0.33, 0.42)
_FEWEST_SHORTED_CELLS = 15  # a bypass diode spans 18 or more
_MOST_CONTRADICTED = 0.2  # of the time that speaks for the fault
_HEALTHIER_HOURS = 0.6  # cost times hours
_BULK_SWING = 1.13  # a battery's voltage over its dawn voltage, before absorption
_TIE = 0.12  # cost a point by which two explanations cannot be told apart


@dataclass(frozen=True)
class Finding:
    kind: str
    string: StringDay
    rows: Mask  # while it was seen
    lost_watts: Floats
    size: dict[str, float]  # evidence particular to the kind


@dataclass(frozen=True)
class FaultHypothesis:
    kind: str
    amount: float  # share of light or modules left, or of the voltage dropped at 1000 W/m²
    affected: float  # share of the branch's strings
    residuals: Residuals
    handicap: float  # added to its cost


def persistent_fault(string: StringDay, among: Mask, beside: int = 0) -> Finding | None:
    """The fault that explains the intervals `among`. `beside` healthy strings share the voltage."""
    inputs = string.day.inputs
    if not _worth_trying(string, among):
        return None
    best: dict[str, FaultHypothesis] = {}
    for hypothesis in _hypotheses(string, among, beside):
        if hypothesis.kind not in best or _cost(hypothesis, among) < _cost(best[hypothesis.kind], among):
            best[hypothesis.kind] = hypothesis
    if not best:
        return None
    hypothesis = min(best.values(), key=lambda each: _cost(each, among))
    support = _support(string, hypothesis) & among
    if inputs.seconds_of(support) < max(LEAST_SECONDS, 2 * inputs.seconds):
        return None
    if _refuted(string, hypothesis, support, among) or _slight(string, hypothesis, support, among):
        return None
    if hypothesis.kind in OF_VOLTAGE and set(OF_VOLTAGE) <= set(best):
        hypothesis = _short_or_resistance(string, best, support)
    kind, size = _named(string, hypothesis, support)
    rows = among & (hypothesis.residuals.is_working | support)
    return Finding(kind, string, rows, lost_watts(string, rows & hypothesis.residuals.is_working), size)


def lost_watts(string: StringDay, rows: Mask) -> Floats:
    """Against a healthy string under the same controller."""
    points = string.points
    if points.battery is None:
        healthy = string.expected_volts * string.expected_amps
    else:
        healthy = string.volts * string.expected_amps * string.day.healthy.current_at(points.voltage)
    return np.where(rows, healthy - string.volts * string.amps, 0)


def _worth_trying(string: StringDay, among: Mask) -> bool:
    """A shortcut for ordinary days: an hour at the healthy working point, and next to nothing astray."""
    inputs, residuals = string.day.inputs, string.residuals
    distance = residuals.distance
    if (battery := string.points.battery) is not None:
        distance = np.where(string.points.voltage < _BULK_SWING * battery, residuals.working, distance)
    astray = among & residuals.short & (distance > 0.75 * BAND)
    sound = among & (residuals.working < 0.6 * BAND) & (inputs.irradiance >= BRIGHT)
    return inputs.seconds_of(astray) >= LEAST_SECONDS / 2 or inputs.seconds_of(sound) < 3600


def _support(string: StringDay, hypothesis: FaultHypothesis) -> Mask:
    """The points on the bent curve that a healthy string in the same state would not give."""
    residuals, healthy = hypothesis.residuals, string.residuals
    outside = np.where(residuals.is_working, healthy.working, healthy.curtailing) > BAND
    support = outside & healthy.short & (healthy.cost - residuals.cost > 1)
    points = string.points
    if points.battery is None or hypothesis.kind not in OF_VOLTAGE:
        return support
    # Regulating looks like the bent end of a faulty curve: at first, or in passing if it keeps one voltage.
    support &= ~residuals.is_working | (points.voltage < _BULK_SWING * points.battery)
    unseen = points.pwm_regulating & (healthy.working > BAND)
    return support & ~unseen if (support & unseen).sum() < 0.7 * unseen.sum() else support


def _refuted(string: StringDay, hypothesis: FaultHypothesis, support: Mask, among: Mask) -> bool:
    inputs, residuals, healthy = string.day.inputs, hypothesis.residuals, string.residuals
    if hypothesis.kind not in OF_VOLTAGE:
        among = among & (residuals.is_working | healthy.is_working)  # near open circuit, current hardly shows
    against = among & (residuals.cost - healthy.cost > 1.5) & (residuals.distance > BAND)
    unexplained = among & (residuals.distance > 1.5 * BAND) & (healthy.distance > 1.5 * BAND) & healthy.short
    # Shade can pass for a lasting fault when the rest of the day is dim, but that rest looks healthy.
    first, last = inputs.start[support][[0, -1]]
    rest = among & ((inputs.start < first) | (inputs.start > last))
    healthier = float((residuals.cost - healthy.cost)[rest].sum()) * min(inputs.seconds, 900) / 3600
    return bool(
        against.sum() > _MOST_CONTRADICTED * support.sum()
        or unexplained.sum() > 0.6 * support.sum()
        or (last - first < LONGEST_SHADE_SECONDS and healthier > _HEALTHIER_HOURS)
    )


def _slight(string: StringDay, hypothesis: FaultHypothesis, support: Mask, among: Mask) -> bool:
    """Whether the fault is inside the band where it should show most, and its support only scatter."""
    loss = hypothesis.amount if hypothesis.kind == "degradation" else 1 - hypothesis.amount
    if loss < BAND * (string.voltage_sigma if hypothesis.kind in OF_VOLTAGE else string.current_sigma):
        return True
    # A short shows at open circuit too. The other faults show only under load.
    telling = (
        among
        & (hypothesis.residuals.distance < BAND)
        & (hypothesis.residuals.is_working | (hypothesis.kind == "short_circuit"))
    )
    telling &= ~string.points.pwm_regulating | support
    if string.day.inputs.seconds_of(telling & support) < LEAST_SECONDS / 2:
        return True
    if string.points.battery is not None and hypothesis.kind in OF_VOLTAGE:
        return False  # under PWM it shows only once the modules are hot
    if (hypothesis.affected < 1 or string.day.shares_voltage) and (
        telling & hypothesis.residuals.is_working
    ).any():
        telling &= (
            hypothesis.residuals.is_working
        )  # beside other strings, it shows little at their open circuit
    irradiance = string.day.inputs.irradiance
    return bool(support[telling & (irradiance >= np.quantile(irradiance[telling], 0.6))].mean() < 0.5)


def _cost(hypothesis: FaultHypothesis, among: Mask) -> float:
    return float(hypothesis.residuals.cost[among].mean()) + hypothesis.handicap


def _hypotheses(string: StringDay, among: Mask, beside: int) -> Iterator[FaultHypothesis]:
    """Each kind of fault, at the sizes that the day's own points suggest."""
    day, points, healthy = string.day, string.points, string.day.healthy
    module, modules = day.array.module, day.array.modules_per_string
    load = day.peak[1] / module.i_mp * module.v_mp * modules / day.peak[0]

    def hypothesis(kind: str, amount: float, curves: Curves, affected: float = 1.0) -> FaultHypothesis:
        measured = curves if affected == 1 else curves.beside(healthy, affected)
        tracked = curves.beside(healthy, 1 / (beside + 1)) if beside else None
        # A loss of voltage in one string, or under PWM, can mimic a loss of current, so it must fit better.
        mimic = kind in OF_VOLTAGE and (affected < 1 or points.battery is not None)
        return FaultHypothesis(kind, amount, affected, compare(points, measured, tracked), _TIE * mimic)

    def sizes(implied: Floats, rows: Mask, low: float, high: float) -> Floats:
        implied = implied[among & rows & (implied > low) & (implied < high)]
        return np.unique(np.quantile(implied, _QUANTILES).round(2)) if len(implied) else implied

    on_voltage = np.maximum(healthy.voltage_at(np.minimum(points.current, 1)), 0.01)
    drawing = points.voltage < 1 + BAND * points.voltage_sigma
    for share in sizes(
        points.current / healthy.current_at(np.minimum(points.voltage, 1)), drawing, 0.02, 0.97
    ):
        yield hypothesis("pv_soiling", share, healthy.dimmed(share, day.series_drop))
    # Under PWM, shade in the heat of the day looks like a short of a few cells, which no failed diode gives.
    most = 0.98 if points.battery is None else 1 - _FEWEST_SHORTED_CELLS / (module.cells * modules)
    shares = sizes(points.voltage / on_voltage, points.current > 0.03, 0.2, most)
    whole_modules = 1 - np.arange(1, min(modules, 4)) / modules
    for share in np.union1d(shares, whole_modules):
        yield hypothesis("short_circuit", share, healthy.shortened(share))
    implied = (on_voltage - points.voltage) / np.maximum(points.current * load, 0.01)
    for drop in sizes(implied, points.current * load > 0.15, 0.025, 2):
        yield hypothesis("degradation", drop, healthy.resisted(drop * load))
    if string.strings == 1 or len(string.branches) > 1:
        return
    one = 1 / string.strings
    for count in range(1, min(string.strings, 4)):
        yield hypothesis("open_string", 1 - count * one, Curves(healthy.table * (1 - count * one)))
    # With fewer modules a string gives nothing, and is as if open.
    for share in whole_modules[whole_modules > 0.55]:
        yield hypothesis("short_circuit", share, healthy.shortened(share), one)
    for drop in _DROPS_IN_ONE_STRING:
        yield hypothesis("degradation", drop, healthy.resisted(drop * load), one)


def _short_or_resistance(
    string: StringDay, best: dict[str, FaultHypothesis], support: Mask
) -> FaultHypothesis:
    """At one current the two look alike. Then only a loss of whole modules is called a short."""
    short, resistance = best["short_circuit"], best["degradation"]
    everywhere = np.ones(len(support), dtype=bool)
    lead = _cost(resistance, everywhere) - _cost(short, everywhere)
    if abs(lead) > _TIE:
        return short if lead > 0 else resistance
    share = np.median(
        (string.points.voltage / string.day.healthy.voltage_at(np.minimum(string.points.current, 1)))[support]
    )
    modules = (1 - (share if short.affected == 1 else short.amount)) * string.day.array.modules_per_string
    return short if modules > 0.9 and abs(modules - round(modules)) < 0.3 else resistance


def _named(string: StringDay, hypothesis: FaultHypothesis, support: Mask) -> tuple[str, dict[str, float]]:
    array = string.day.array
    if hypothesis.kind == "short_circuit":
        return hypothesis.kind, {"modules_lost": round((1 - hypothesis.amount) * array.modules_per_string, 1)}
    if hypothesis.kind == "degradation":
        ohms = hypothesis.amount * array.module.v_mp * array.modules_per_string / array.module.i_mp
        return hypothesis.kind, {"added_ohms": round(ohms / (string.strings * hypothesis.affected), 2)}
    opened = _strings_open(string, hypothesis.amount)
    return ("open_string", {"strings_open": opened}) if opened else ("pv_soiling", {})


def _strings_open(string: StringDay, share: float) -> int:
    """How many strings an all-day loss of current stands for; 0 if it is better called soiling."""
    if len(string.branches) > 1 or string.strings == 1:
        return 0
    count = min(max(round((1 - share) * string.strings), 1), string.strings - 1)
    off = abs(np.log(share / (1 - count / string.strings)))
    kind, before = string.day.baseline.last_faults.get("array", (None, 1.0))
    # Dust passes through a string's share as it builds up, and snow as it melts.
    if (
        kind == "pv_soiling"
        and share > before - 0.1
        and (off > 0.5 * string.current_sigma or share > before + 0.1)
    ):
        return 0
    # Dust seldom takes a third overnight, so the larger the loss, the rougher the match may be.
    allowed = string.current_sigma * (2.5 if share < 0.7 or kind == "open_string" else 1.5)
    return count if off < allowed and (count == 1 or share < 0.7) else 0
