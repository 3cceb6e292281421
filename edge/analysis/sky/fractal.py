"""The fractal classes of Harrouni and Guessoum, with thresholds and transitions learnt from the site."""

import datetime
import math
from typing import Any

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import bridge, rounded
from edge.core.baselines import Baseline
from edge.core.series import Floats

_STEP_SECONDS = 600  # the dimension changes with the step, and the method is defined on ten minutes
_WIDTHS = np.arange(1, 11)  # of the covering rectangles, in steps
_LOG_WIDTHS = np.log(_WIDTHS) - np.log(_WIDTHS).mean()
_FIRST_THRESHOLDS = (1.10, 1.25)
_LEAST_CLEARNESS = 0.5
_BINS = 100  # of the dimension's history, from 1 to 2
_SMOOTH_BINS = 5  # days under 1.05 are the foot of the distribution, the paper's "Min"
_ENOUGH_DAYS = 30  # above that foot


def day_dimension(screened: ScreenedDay) -> float:
    """Of the day's GHI in ten-minute means. Gaps and shadows are bridged along the clear sky."""
    grid, seen = screened.grid, np.where(screened.hidden, np.nan, screened.ghi)
    index = bridge(seen / np.where(grid.sun.elevation > 3, grid.clear.ghi, np.nan))
    ghi = np.where(np.isnan(seen), index * grid.clear.ghi, np.maximum(seen, 0))
    energy = np.concatenate(([0.0], np.cumsum(ghi * (grid.sun_up > 0))))
    edges = np.arange(0, len(ghi) + 0.01, _STEP_SECONDS / grid.seconds)
    return dimension(np.diff(np.interp(edges, np.arange(len(energy)), energy)))


def dimension(signal: Floats) -> float:
    """By rectangular covering, averaged over where the first rectangle starts. The signal is a cycle."""
    later = signal.take(np.arange(len(signal)) + _WIDTHS[:, None], mode="wrap")
    area = np.abs(later - signal).sum(axis=1)
    if not area.min() > 0:
        return math.nan
    slope = _LOG_WIDTHS @ np.log(area) / (_LOG_WIDTHS @ _LOG_WIDTHS)
    return min(max(2 - float(slope), 1.0), 2.0)


def classify(
    date: datetime.date, dimension: float, clearness: float, history: Baseline
) -> tuple[dict[str, Any], Baseline]:
    """The summary's figures, and the history with this day in it. Either number may be NaN."""
    counts = list(history.get("dimensions", [0] * _BINS))
    transitions = [list(row) for row in history.get("transitions", [[0] * 3] * 3)]
    own = _own_thresholds(counts)
    low, high = own or _FIRST_THRESHOLDS
    kind = None
    if not math.isnan(dimension + clearness):
        kind = 3 if dimension > high or clearness < _LEAST_CLEARNESS else 2 if dimension > low else 1
        counts[min(int((dimension - 1) * _BINS), _BINS - 1)] += 1
        if history.get("date") == (date - datetime.timedelta(days=1)).isoformat():
            transitions[history["class"] - 1][kind - 1] += 1
        history = {"dimensions": counts, "transitions": transitions, "date": date.isoformat(), "class": kind}
    figures = {
        "class": kind,
        "dimension": rounded(dimension, 3),
        "thresholds": [low, high],
        "thresholds_from": "history" if own else "default",
        "history_days": sum(counts),
        "transitions": [
            [round(each / sum(row), 3) if any(row) else None for each in row] for row in transitions
        ],
    }
    return figures, history


def _own_thresholds(counts: list[int]) -> tuple[float, float] | None:
    """The dimensions a third and two thirds of the way from the distribution's foot to its top."""
    cumulative = np.cumsum(counts[_SMOOTH_BINS:])
    if cumulative[-1] < _ENOUGH_DAYS:
        return None
    low, high = np.searchsorted(cumulative, cumulative[-1] * np.array([1, 2]) / 3) + _SMOOTH_BINS + 1
    return round(1 + int(low) / _BINS, 2), round(1 + int(high) / _BINS, 2)
