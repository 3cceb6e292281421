"""How long a file's records are, judged from the gaps between their times."""

import itertools

import numpy as np
from numpy.typing import NDArray

from edge.core.arrays import runs
from edge.core.series import Floats

LONGEST_STEP = 3600

# Gaps this close to each other are one step with jitter.
_JITTER = 1.1
_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600])
_SAMPLED_GAPS = 100_000
_FEW_ROWS = 4

# A logger was set to another step if it kept that one for this many rows. Where the step is longer, it
# must also last for hours, or else rows were merely lost.
_STEADY_ROWS = 12
_STEADY_SECONDS = 6 * 3600


def usual_step(times: Floats) -> float | None:
    """The commonest gap between sorted, distinct times. None for one row, or a few that lie far apart."""
    if len(times) < 2:
        return None
    rows = np.linspace(0, len(times) - 2, min(len(times) - 1, _SAMPLED_GAPS)).astype(np.intp)
    step = _commonest(times[rows + 1] - times[rows])
    return None if step > LONGEST_STEP and len(times) <= _FEW_ROWS else step


def split_by_step(
    times: Floats, step: float, *, are_ends: bool = False
) -> dict[float, NDArray[np.intp] | slice]:
    """The rows of each step in a file whose usual one is `step`."""
    gaps = np.subtract(times[1:], times[:-1], out=np.empty(len(times) - 1, np.float32), casting="same_kind")
    stretches = _steady_stretches(gaps, step)
    if all(own == step for _, _, own in stretches):
        return {step: slice(None)}
    steps = np.empty(len(times))
    steps[: stretches[0][0] + 1], steps[stretches[-1][0] :] = stretches[0][2], stretches[-1][2]
    for (first, end, own), (following, _, next_step) in itertools.pairwise(stretches):
        steps[first + 1 : end] = own
        # A row between two stretches goes by the gap that its interval fills, or failing that by the other.
        before, after = gaps[end - 1 : following], gaps[end : following + 1]
        filled, other = (before, after) if are_ends else (after, before)
        to_own, to_next = (
            np.minimum(np.abs(np.log(filled / each)), np.abs(np.log(other / each)) + np.log(_JITTER))
            for each in (own, next_step)
        )
        steps[end : following + 1] = np.where(to_own <= to_next, own, next_step)
    return {each: np.flatnonzero(steps == each) for each in np.unique(steps).tolist()}


def own_step(times: Floats, values: Floats, step: float) -> float:
    """A channel's step: longer than the rows' if it fills, say, only every sixtieth of them."""
    known = np.isfinite(values)
    if not _STEADY_ROWS <= np.count_nonzero(known) <= len(values) * 0.51:
        return step
    gaps = np.diff(times[known])
    own = _commonest(gaps)
    return own if step * _JITTER < own <= LONGEST_STEP and (gaps < own / _JITTER).mean() < 0.01 else step


def _commonest(gaps: Floats) -> float:
    gaps = np.sort(np.round(gaps, 3))
    low, high = np.searchsorted(gaps, gaps / _JITTER), np.searchsorted(gaps, gaps * _JITTER, side="right")
    best = np.argmax(high - low)
    alike = gaps[low[best] : high[best]]
    step = float(alike[(len(alike) - 1) // 2])
    if step == round(step) and len(alike) >= _STEADY_ROWS and (alike == step).mean() > 0.9:
        return step
    # Under heavy jitter the mean of all gaps that skip no row is steadier.
    step = float(gaps[(gaps > step / 2) & (gaps < step * 1.5)].mean()) if step else step
    usual = float(_USUAL_STEPS[np.argmin(np.abs(np.log(_USUAL_STEPS / max(step, 0.001))))])
    if abs(step / usual - 1) < 0.04:
        return usual
    return float(round(step)) if step > 10 else max(round(step, 3), 0.001)


def _steady_stretches(gaps: Floats, step: float) -> list[tuple[int, int, float]]:
    """The first row, the end and the step of each stretch of even gaps."""
    firsts, lasts = runs((gaps[1:] <= gaps[:-1] * _JITTER) & (gaps[:-1] <= gaps[1:] * _JITTER))
    long = lasts + 1 - firsts >= _STEADY_ROWS
    stretches, steps, seconds = [], [step], {step: float(_STEADY_SECONDS)}
    for first, end in zip(firsts[long].tolist(), (lasts[long] + 1).tolist(), strict=True):
        gap = float(gaps[first:end].mean())
        own = next((each for each in steps if 1 / _JITTER < gap / each < _JITTER), None)
        if own is None:
            steps.append(own := _commonest(gaps[first:end].astype(np.float64)))
        seconds[own] = max(seconds.get(own, 0), gap * (end - first))
        stretches.append((first, end, own))
    return [
        each
        for each in stretches
        if each[2] < step or (each[2] <= LONGEST_STEP and seconds[each[2]] >= _STEADY_SECONDS)
    ]
