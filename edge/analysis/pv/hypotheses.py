"""Faults that last, named by the bent curve that explains the day at the least cost.

current ratio down by whole strings               open_string
current ratio down by any other share             pv_soiling
voltage ratio down by the same share throughout   short_circuit
voltage ratio down in step with the current       degradation
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from edge.analysis.pv.array_day import StringDay
from edge.analysis.pv.curves import Curves
from edge.analysis.pv.operation import Residuals, compare
from edge.analysis.pv.thresholds import BAND, SURE
from edge.core.series import Floats, Mask

OF_VOLTAGE = ("short_circuit", "degradation")

_QUANTILES = (0.08, 0.25, 0.5, 0.75, 0.92)  # of the sizes that single points imply
_DROPS_IN_ONE_STRING = (0.1, 0.15, 0.2, 0.26, 0.33, 0.42)
_FEWEST_SHORTED_CELLS = 15  # a bypass diode spans 18 or more
_TIE = 0.12  # cost a point, within which the likelier fault is named: see `handicap`
_ONE_MODULE, _WHOLE_MODULE = 0.9, 0.3  # the least that a shorted module takes, and its miss of a whole number
_MOST_DUST = 0.3  # of the current; dust seldom takes more overnight


@dataclass(frozen=True)
class FaultHypothesis:
    kind: str
    residuals: Residuals
    size: dict[str, float] = field(default_factory=dict)  # as evidence
    share: float = 1.0  # of the current that is left
    handicap: float = 0.0  # added to the cost of a fault that easily mimics a commoner one


def best_hypothesis(string: StringDay, among: Mask, beside: int) -> FaultHypothesis | None:
    """For the intervals `among`. `beside` healthy strings share the voltage."""
    best = min(
        _hypotheses(string, among, beside),
        key=lambda each: each.residuals.cost[among].mean() + each.handicap,
        default=None,
    )
    if best and best.kind == "pv_soiling" and (count := _strings_open(string, best.share)):
        return FaultHypothesis("open_string", best.residuals, {"strings_open": count}, best.share)
    return best


def _hypotheses(string: StringDay, among: Mask, beside: int) -> Iterator[FaultHypothesis]:
    """Each kind of fault, at the sizes that the day's own points suggest."""
    day, points, healthy = string.day, string.points, string.day.healthy
    module, modules, is_pwm = day.array.module, day.array.modules_per_string, day.controller == "pwm"
    ohms = module.v_mp * modules / module.i_mp  # the resistance that would drop the whole voltage
    load = day.peak[1] / day.peak[0] * ohms

    def residuals(curves: Curves, affected: float = 1.0) -> Residuals:
        measured = curves if affected == 1 else curves.beside(healthy, affected)
        tracked = curves.beside(healthy, 1 / (beside + 1)) if beside else None
        return compare(points, string.freedom, measured, tracked)

    def short(share: float, affected: float = 1.0) -> FaultHypothesis:
        # At one current a short and a resistance look alike. Then a loss of whole modules is the short.
        lost = (1 - share) * modules
        whole = lost > _ONE_MODULE and abs(lost - round(lost)) < _WHOLE_MODULE
        handicap = _TIE * ((is_pwm or affected < 1) + (0 if whole else 2))
        fit = residuals(healthy.shortened(share), affected)
        return FaultHypothesis("short_circuit", fit, {"modules_lost": round(lost, 1)}, handicap=handicap)

    def resistance(drop: float, affected: float = 1.0) -> FaultHypothesis:
        size = {"added_ohms": round(drop * ohms / (string.strings * affected), 2)}
        fit = residuals(healthy.resisted(drop * load), affected)
        return FaultHypothesis("degradation", fit, size, handicap=_TIE * ((is_pwm or affected < 1) + 1))

    def sizes(implied: Floats, rows: Mask, low: float, high: float) -> Floats:
        implied = implied[among & rows & (implied > low) & (implied < high)]
        return np.unique(np.quantile(implied, _QUANTILES).round(2)) if len(implied) else implied

    for share in sizes(string.light_share, string.before_the_knee, 0.02, 1):
        yield FaultHypothesis("pv_soiling", residuals(healthy.dimmed(share)), share=share)
    if day.inputs.power_only:
        return
    on_voltage = np.maximum(healthy.voltage_at(np.minimum(points.current, 1)), 0.01)
    # Under PWM, shade in the heat of the day looks like a short of a few cells, which no failed diode gives.
    most = 1 - _FEWEST_SHORTED_CELLS / (module.cells * modules) if is_pwm else 1
    whole_modules = 1 - np.arange(1, min(modules, 4)) / modules
    yield from map(short, sizes(points.voltage / on_voltage, points.current > 0.03, 0.2, most))
    yield from map(short, whole_modules)
    implied = (on_voltage - points.voltage) / np.maximum(points.current * load, 0.01)
    yield from map(resistance, sizes(implied, points.current * load > 0.15, 0, 2))
    if string.strings > 1 and not string.rough:
        # In one string of several. Half a string gives nothing beside whole ones, and is as if open.
        yield from (short(share, 1 / string.strings) for share in whole_modules[whole_modules > 0.55])
        yield from (resistance(drop, 1 / string.strings) for drop in _DROPS_IN_ONE_STRING)


def _strings_open(string: StringDay, share: float) -> int:
    """How many strings an all-day loss of current stands for; 0 if it is better called soiling."""
    if len(string.branches) > 1 or string.strings == 1:
        return 0
    count = min(max(round((1 - share) * string.strings), 1), string.strings - 1)
    if string.rough:
        return (
            count if (1 - share) * string.strings > 0.5 else 0
        )  # the nearest number is all that can be told
    miss = abs(np.log(share / (1 - count / string.strings)))
    sigmas = miss / string.current_sigma
    before = string.yesterday
    # Dust passes through a string's share as it builds up, and snow as it melts.
    if (
        before.kind == "pv_soiling"
        and share > before.current - 0.1
        and (sigmas > 0.5 or share > before.current + 0.1)
    ):
        return 0
    if share < 1 - _MOST_DUST or before.kind == "open_string":
        return count if miss < min(SURE * np.median(string.points.current_sigma), _MOST_DUST / 2) else 0
    return count if count == 1 and sigmas < 0.75 * BAND else 0
