"""Which instrument's sensitivity has changed, by dirt or by drift.

A change in each instrument moves the three ratios in its own way. The instrument whose signature fits the
changes best is the odd one out, provided that it fits plainly better than the next.
"""

import datetime
import math
from dataclasses import dataclass, replace
from statistics import median

from edge.analysis.qc import streak
from edge.analysis.qc.ratios import LIMITS, Ratio
from edge.core.baselines import Baseline

_BEAM_SHARE = 0.8  # of GHI, in ordinary sunshine
_SIGNATURES = {
    "ghi": {"sunny": 1.0, "overcast": 1.0, "clear_sky": 1.0},
    "dni": {"sunny": -_BEAM_SHARE, "overcast": 0.0, "clear_sky": 0.0},
    "dhi": {"sunny": _BEAM_SHARE - 1, "overcast": -1.0, "clear_sky": 0.0},
}
# An explanation costs its chi-square, with half of each ratio's limit as sigma, and these prior beliefs.
_COST_OF_SIZE, _LARGE = 4.0, 0.2  # a small change is likelier than a large one
_COST_OF_A_GAIN = 3.0  # dirt and age only ever lose light
_PLAINLY_BETTER = 2.0
_WHOLE_LEAK = 0.5  # the `sunny` ratio with no shade at all, which counts the beam twice
_HYSTERESIS = 0.75
_GROWTH = 0.01  # by which a loss must deepen to count as still growing; closure's scatter at a good site


@dataclass(frozen=True)
class Change:
    """The field names are stored."""

    channel: str
    size: float  # as a share; negative for a loss
    since: str  # the first date that showed it
    last_seen: str
    deepest: float  # the size, and the date, at which it last grew
    grew: str
    compared: bool  # shown by the other instruments, and not by the clear sky alone


@dataclass(frozen=True)
class Sensitivity:
    today: dict[str, float]
    ratios: dict[str, Ratio]
    change: Change | None
    judged: bool
    baseline: Baseline

    @property
    def steady(self) -> dict[str, float]:
        """The instruments' own disagreement, which is not a change, as far as it is known."""
        return {name: self.ratios[name].normal for name in ("sunny", "overcast") if self.ratios[name].usual}


def follow_sensitivity(date: datetime.date, today: dict[str, float], baseline: Baseline) -> Sensitivity:
    before = {name: Ratio(name, **baseline.get(name, {})) for name in LIMITS}
    ratios = {name: each.with_day(date, today[name]) for name, each in before.items()}
    earlier = Change(**baseline["change"]) if "change" in baseline else None
    if earlier and _is_mended(earlier, before, today):
        ratios = {
            name: replace(each, recent=each.recent[-1:] if today[name] > 0 else [])
            for name, each in ratios.items()
        }
        earlier = None
    change = _lasting_change(date, ratios, earlier)
    judged = any(streak.standing(each.recent, date) for each in ratios.values())
    learnt: Baseline = {
        name: {"usual": each.usual, "recent": each.recent}
        for name, each in ratios.items()
        if each.recent or each.usual
    }
    if remembered := change or (None if judged else earlier):
        learnt["change"] = dict(vars(remembered))
    change = change or _sudden_loss(date, before, today)
    return Sensitivity(today, ratios, change, judged or bool(change), learnt)


def odd_one_out(changes: dict[str, float]) -> tuple[str, float] | None:
    """The channel and the size of its change, from each ratio's change as a logarithm."""
    weights = {name: (2 / LIMITS[name]) ** 2 for name in changes}
    fits = []
    for channel, signature in _SIGNATURES.items():
        if leverage := sum(weights[name] * signature[name] ** 2 for name in changes):
            size = sum(weights[name] * signature[name] * changes[name] for name in changes) / leverage
            # The signatures are rough, so a large change is allowed a misfit in proportion.
            slack = max(abs(size) / _LARGE, 1)
            misfit = sum(weights[name] * (changes[name] - size * signature[name]) ** 2 for name in changes)
            cost = misfit / slack**2 + _COST_OF_SIZE * math.log1p(abs(size) / _LARGE)
            cost += _COST_OF_A_GAIN * (size > 0)
            fits.append((cost, channel, math.expm1(size)))
    (cost, channel, size), *others = sorted(fits)
    return None if others and others[0][0] - cost < _PLAINLY_BETTER else (channel, size)


def _lasting_change(date: datetime.date, ratios: dict[str, Ratio], earlier: Change | None) -> Change | None:
    # Once raised, a change stands down to a lower limit, so that it does not come and go.
    moved = [each for each in ratios.values() if _has_moved(each, date, _HYSTERESIS if earlier else 1.0)]
    if not moved:
        return None
    since = earlier.since if earlier else min(each.recent[0][0] for each in moved)
    values = {name: [value for day, value in each.recent if day >= since] for name, each in ratios.items()}
    changes = {name: ratios[name].change(median(each)) for name, each in values.items() if each}
    compared = any(each.name != "clear_sky" for each in moved)
    found = odd_one_out(changes if compared else {"clear_sky": changes["clear_sky"]})
    if not found:
        return None
    channel, size = found[0], round(found[1], 4)
    last_seen = max(each.recent[-1][0] for each in moved)
    if earlier and earlier.channel == channel and size > earlier.deepest - _GROWTH:
        return replace(earlier, size=size, last_seen=last_seen, compared=compared)
    return Change(channel, size, since, last_seen, size, date.isoformat() if earlier else since, compared)


def _has_moved(ratio: Ratio, date: datetime.date, share_of_limit: float) -> bool:
    changes = [ratio.change(value) for value in streak.standing(ratio.recent, date)] or [0.0]
    limit = share_of_limit * ratio.limit
    # Clean air and snow raise GHI against the clear sky, so there only a loss counts.
    return max(changes) < -limit or (min(changes) > limit and ratio.name != "clear_sky")


def _changes_today(ratios: dict[str, Ratio], today: dict[str, float]) -> dict[str, float]:
    return {name: each.change(today[name]) for name, each in ratios.items() if today[name] > 0}


def _is_mended(change: Change, ratios: dict[str, Ratio], today: dict[str, float]) -> bool:
    """Whether the ratios that would show it today are back. An overcast day says nothing of DNI."""
    telling = {
        name: size
        for name, size in _changes_today(ratios, today).items()
        if abs(_SIGNATURES[change.channel][name]) >= _BEAM_SHARE and (name != "clear_sky") == change.compared
    }
    return bool(telling) and all(abs(size) < ratios[name].limit / 2 for name, size in telling.items())


def _sudden_loss(date: datetime.date, ratios: dict[str, Ratio], today: dict[str, float]) -> Change | None:
    """Snow or a bird's dropping needs no second day, if it passes BSRN's limit at a station with a past."""
    known = {name: each for name, each in ratios.items() if len(each.usual) >= streak.DAYS_IN_A_ROW}
    changes = _changes_today(known, today)
    if any(abs(size) > 2 * ratios[name].limit for name, size in changes.items() if name != "clear_sky"):
        found, day = odd_one_out(changes), date.isoformat()
        # A shade that leaks looks like a dirty dome, until a second ratio tells them apart.
        may_be_a_leak = list(changes) == ["sunny"] and math.log(_WHOLE_LEAK) < changes["sunny"] < 0
        if found and found[1] < 0 and not may_be_a_leak:
            return Change(found[0], round(found[1], 4), day, day, round(found[1], 4), day, True)
    return None
