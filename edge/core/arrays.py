"""Small operations on evenly spaced values with NaN in the gaps.

They run some thousands of times for a year of data, on short arrays, where numpy's own median and
quantile spend most of their time on checks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats, Mask


def quantile(values: Floats, share: float) -> float:
    """Of the known values. NaN if there are none."""
    ordered = values[np.isfinite(values)]
    ordered.sort()
    if not len(ordered):
        return np.nan
    below, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(ordered) - 1)]
    return float(low + part * (high - low))


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def block_medians(values: Floats, size: int) -> Floats:
    """The median of the known values in each whole block of `size`."""
    if size == 1:
        return values
    ordered = np.sort(values[: len(values) // size * size].reshape(-1, size))  # NaN sorts last
    rows, known = np.arange(len(ordered)), np.isfinite(ordered).sum(axis=1)
    return (ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2


def running_median(values: Floats, reach: int) -> Floats:
    """Over `reach` values either side. The ends are held, so a steady rise comes through unchanged."""
    windows = np.arange(len(values))[:, None] + np.arange(-reach, reach + 1)
    return np.sort(values.take(windows, mode="clip"))[:, reach]


def runs(where: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first index of each run of true values, and the index after its last."""
    padded = np.concatenate(([False], where, [False]))
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def long_runs(where: Mask, length: float) -> Mask:
    """`where`, without its runs of fewer than `length` values."""
    kept = np.zeros(len(where), dtype=bool)
    if np.count_nonzero(where) < length:
        return kept
    first, after = runs(where)
    long = after - first >= length
    for start, end in zip(first[long], after[long], strict=True):
        kept[start:end] = True
    return kept


def widened(where: Mask, reach: int) -> Mask:
    """`where`, with `reach` more true values on either side of each run."""
    wider = where.copy()
    for first, after in zip(*runs(where), strict=True):
        wider[max(first - reach, 0) : after + reach] = True
    return wider


def bridge(values: Floats, longest: float = np.inf) -> Floats:
    """Gaps of up to `longest` values filled with straight lines, or at either end with the nearest value."""
    missing = np.isnan(values)
    if np.count_nonzero(missing) in (0, len(values)):
        return values
    index = np.arange(len(values))
    filled = np.interp(index, index[~missing], values[~missing])
    if longest < len(values):
        filled[long_runs(missing, int(longest) + 1)] = np.nan
    return filled


def rounded(value: float, digits: int) -> float | None:
    """As a summary carries a figure: null when it is unknown."""
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None
