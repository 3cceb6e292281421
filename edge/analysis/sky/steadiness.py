"""How closely each record keeps to the hour around it.

This sees what the wavelet and the filter miss: small clouds that a cell's median removes, and veils that
take half an hour to pass. With DNI or DHI it also sees thin cloud that only moves light from the beam to
the sky, and so leaves GHI as it was.
"""

import numpy as np

from edge.analysis.qc.daylight_window import JUDGED_SHARE, DaylightWindow
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.method_result import MethodResult
from edge.analysis.sky.totals import SUNSHINE
from edge.core.arrays import bridge, running_median, runs, widened
from edge.core.series import Floats, Mask

# In per cent of the irradiance, by the length of a record: a longer mean smooths more of the cloud away.
# They part the open sites' labelled days best.
_RECORD_SECONDS, _TOLERANCE = (60, 300, 600, 900), (0.85, 0.60, 0.42, 0.32)
_LARGEST_DEPARTURE = 0.1  # so that the length of a dip counts, more than its depth
# A steady component is within this share of its hour's median, or within so many W/m², as in the labels.
_STEADY = {"dni": (0.04, 20.0), "dhi": (0.10, 10.0)}
_DIMMED = 0.8  # of the fitted curve
_MOST_DIMMED = 7.0  # per cent; the 5 that a clear day may have, and a cell or two
_LEAST_TRUSTED = 0.8  # of the window's records
_DEEP_DIP = 0.25  # of the light; thin cloud takes less
_MOST_DIPS = 2  # a wiped dome and a bird
_ONE_VISIT_SECONDS = 600  # dips this close together are one cleaning, or one cloud


def judge_steadiness(screened: ScreenedDay, window: DaylightWindow) -> tuple[MethodResult, MethodResult]:
    """The mean departure of GHI from its hour's median, in per cent; and the number of deep dips."""
    usual = running_median(window.ghi / window.fitted, _half_hour(window)) * window.fitted
    expected, scale = window.between_cells(screened.grid, usual), np.repeat(window.scale, window.size)
    deep = expected - window.records > _DEEP_DIP * scale
    dips, _ = runs(widened(deep, int(_ONE_VISIT_SECONDS / 2 / screened.grid.seconds)))
    # Where a record fills a cell, the cell has had the dip of a wiped dome mended.
    records = window.records if window.size > 1 else np.where(window.known, window.ghi, np.nan)
    departure = np.abs(records - expected) / scale
    departure = np.minimum(departure[np.isfinite(departure)], _LARGEST_DEPARTURE)
    tolerance = float(np.interp(screened.grid.seconds, _RECORD_SECONDS, _TOLERANCE))
    return MethodResult(100 * float(departure.mean()), tolerance), MethodResult(len(dips), _MOST_DIPS)


def judge_shade(window: DaylightWindow) -> MethodResult:
    """The per cent of the window far under the fitted curve. A long, even cloud looks steady."""
    return MethodResult(
        100 * float(np.mean((window.ghi < _DIMMED * window.fitted)[window.known])), _MOST_DIMMED
    )


def judge_beam(screened: ScreenedDay, window: DaylightWindow) -> MethodResult:
    """The per cent of records in which DNI or DHI is unsteady. It cannot judge without a trusted one."""
    unsteady, seen = np.zeros((2, len(window.records)), dtype=bool)
    recorded = np.isfinite(window.records)
    for channel in _STEADY.keys() & screened.readings.keys():
        values = screened.trusted(channel)
        known = recorded & np.isfinite(values[window.slots])
        if np.count_nonzero(known) >= _LEAST_TRUSTED * np.count_nonzero(recorded):
            seen |= known
            unsteady |= known & _departs(screened, window, values, *_STEADY[channel])
            if channel == "dni":
                unsteady |= known & (values[window.slots] <= SUNSHINE)
    if not seen.any():
        return MethodResult()
    return MethodResult(100 * np.count_nonzero(unsteady) / np.count_nonzero(seen), 100 * (1 - JUDGED_SHARE))


def _departs(
    screened: ScreenedDay, window: DaylightWindow, values: Floats, share: float, least: float
) -> Mask:
    usual = running_median(bridge(window.cells(values)), _half_hour(window))
    expected = np.interp(screened.grid.times[window.slots], window.times, usual)
    return np.abs(values[window.slots] - expected) > np.maximum(share * expected, least)


def _half_hour(window: DaylightWindow) -> int:
    return round(1800 / window.seconds)
