"""The NLMS method of Zaiani et al. (Theoretical and Applied Climatology 139, 2020), and clear periods.

An adaptive filter turns measured GHI into the fitted Capderou curve. It learns away the slow differences
between a clear day and the model, so the error that remains is cloud.
"""

import numpy as np

from edge.analysis.qc.daylight_window import DULL, JUDGED_SHARE, WIPE_SECONDS, DaylightWindow
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.method_result import MethodResult
from edge.analysis.sky.traces import Trace
from edge.core.arrays import bridge, long_runs, median, quantile, runs
from edge.core.series import Floats, Mask

_TOLERANCE = 0.028  # of the irradiance; the paper's 20 W/m² on a desert day
_STEP_PER_MINUTE = 0.1  # the paper gives none; this forgets in about ten minutes
# The filter learns no more than a small share from one cell, and nothing from one that is plainly cloudy.
# Else it would learn the cloud, and take an hour of sunshine to forget it.
_LARGEST_UPDATE = 0.05
_PLAINLY_CLOUDY = 0.2

_SHORTEST_PERIOD = 1800  # s
_LONGEST_GAP = 900  # s of missing records that a period may span
_MOST_PERIODS = 12  # to keep a summary small
_FROM_CURVE = 0.08  # a steady veil of cloud is learnt too, but it lies further from the fitted curve
_FLICKER = 0.05  # of one record from its cell's median


def judge_nlms(window: DaylightWindow) -> tuple[MethodResult, Trace]:
    """The result, and the error as it would be at the day's mean irradiance."""
    scale = window.scale
    mean = float(scale.mean())
    error = nlms_error(window.ghi, window.fitted, window.seconds) / scale * mean
    error[~window.known] = np.nan
    threshold = _TOLERANCE * mean
    return MethodResult(quantile(np.abs(error), JUDGED_SHARE), threshold), Trace(
        window.times, error, threshold
    )


def nlms_error(measured: Floats, desired: Floats, seconds: float) -> Floats:
    """The error of a four-tap filter. It starts at the gain of the first samples, and needs no warm-up."""
    step = min(_STEP_PER_MINUTE * seconds / 60, 1)
    gain = median(desired[:3] / np.maximum(measured[:3], 1))
    w0, w1, w2, w3 = min(max(gain, 0.8), 1.25), 0.0, 0.0, 0.0
    x0 = x1 = x2 = float(measured[0])
    errors = []
    # Plain floats: each step needs the one before, and numpy is slow on four numbers.
    for sample, wanted in zip(measured.tolist(), desired.tolist(), strict=True):
        x0, x1, x2, x3 = sample, x0, x1, x2
        error = wanted - (w0 * x0 + w1 * x1 + w2 * x2 + w3 * x3)
        errors.append(error)
        if abs(sample - wanted) > _PLAINLY_CLOUDY * wanted:
            continue
        limit = _LARGEST_UPDATE * wanted
        update = limit if error > limit else -limit if error < -limit else error
        rate = step * update / (1 + x0 * x0 + x1 * x1 + x2 * x2 + x3 * x3)
        w0, w1, w2, w3 = w0 + rate * x0, w1 + rate * x1, w2 + rate * x2, w3 + rate * x3
    return np.array(errors)


def clear_periods(screened: ScreenedDay, window: DaylightWindow, error: Trace) -> list[tuple[float, float]]:
    """The stretches of half an hour or more with a small error, near the fitted curve and with no flicker."""
    near = (window.ghi > DULL * window.clear) & (
        np.abs(window.ghi - window.fitted) < _FROM_CURVE * window.scale
    )
    if near.sum() * window.seconds < _SHORTEST_PERIOD:
        return []
    size = bridge(np.abs(error.values), _LONGEST_GAP / window.seconds)
    clear = near & (size <= _TOLERANCE * window.scale.mean())
    clear &= ~_flickering(screened, window) & ~window.hidden
    first, after = runs(long_runs(clear, max(_SHORTEST_PERIOD / window.seconds, 3)))
    longest = np.sort(np.argsort(first - after, kind="stable")[:_MOST_PERIODS])
    half = window.seconds / 2
    return [(window.times[first[i]] - half, window.times[after[i] - 1] + half) for i in longest]


def _flickering(screened: ScreenedDay, window: DaylightWindow) -> Mask:
    """The cells in which the median hid small clouds. One short dip on its own is a wiped dome."""
    departure = np.abs(window.records - window.between_cells(screened.grid, window.ghi)).reshape(
        -1, window.size
    )
    seconds = (departure > _FLICKER * window.scale[:, None]).sum(axis=1) * screened.grid.seconds
    nearby = np.convolve(seconds, np.ones(5), mode="same")
    return (seconds > 0) & (nearby > max(WIPE_SECONDS, 2 * screened.grid.seconds))
