"""How closely each record keeps to the hour around it.

This sees what the wavelet and the filter miss: small clouds that a cell's median removes, and veils that
take half an hour to pass. With DNI or DHI it also sees thin cloud that only moves light from the beam to
the sky, and so leaves GHI as it was.
"""

import numpy as np

from edge.analysis.qc.screened_day import HIGH_SUN, ScreenedDay
from edge.analysis.sky.daylight_window import DaylightWindow
from edge.analysis.sky.method_result import JUDGED_SHARE, MethodResult
from edge.analysis.sky.totals import SUNSHINE
from edge.core.arrays import bridge, running_median
from edge.core.series import Floats, Mask

# In per cent of the irradiance, by the length of a record: a longer mean smooths more of the cloud away.
_RECORD_SECONDS, _TOLERANCE = (60, 300, 600, 900), (0.85, 0.60, 0.42, 0.32)
_LARGEST_DEPARTURE = 0.1  # so that the length of a dip counts, more than its depth
# A steady component is within this share of its hour's median, or within so many W/m².
_STEADY_DNI = (0.04, 20.0)
_STEADY_DHI = (0.10, 10.0)
_SHADED = 0.8  # of the fitted curve
_MOST_SHADE = 7.0  # per cent; the 5 that a clear day may have, and a cell or two
_LEAST_TRUSTED = 0.8  # of the arc


def judge_steadiness(screened: ScreenedDay, window: DaylightWindow) -> MethodResult:
    """The mean departure of GHI from its hour's median, in per cent."""
    usual = running_median(window.ghi / window.fitted, _half_hour(window)) * window.fitted
    times = screened.grid.times[window.slots]
    expected = np.interp(times, window.times, usual / window.clear) * screened.grid.clear.ghi[window.slots]
    # Where a record fills a cell, the cell has had the dip of a wiped dome mended.
    records = screened.ghi[window.slots] if window.size > 1 else np.where(window.known, window.ghi, np.nan)
    departure = np.abs(records - expected) / np.repeat(window.scale, window.size)
    departure = np.minimum(departure[np.isfinite(departure)], _LARGEST_DEPARTURE)
    return MethodResult(
        100 * float(departure.mean()), float(np.interp(screened.grid.seconds, _RECORD_SECONDS, _TOLERANCE))
    )


def judge_shade(window: DaylightWindow) -> MethodResult:
    """The per cent of the arc far under the fitted curve. A long, even cloud is steady but for its edges."""
    return MethodResult(
        100 * float(np.mean((window.ghi < _SHADED * window.fitted)[window.known])), _MOST_SHADE
    )


def judge_beam(screened: ScreenedDay, window: DaylightWindow, trusted: Mask) -> MethodResult:
    """The per cent of records in which DNI or DHI is unsteady. It cannot judge without a `trusted` one."""
    unsteady, seen = np.zeros((2, window.slots.stop - window.slots.start), dtype=bool)
    high = screened.grid.sun.elevation[window.slots] > HIGH_SUN
    for values, limits in ((screened.dni, _STEADY_DNI), (screened.dhi, _STEADY_DHI)):
        known = high & trusted[window.slots] & np.isfinite(values[window.slots])
        if known.sum() >= _LEAST_TRUSTED * np.isfinite(screened.ghi[window.slots][high]).sum():
            seen |= known
            unsteady |= known & _departs(screened, window, values, *limits)
            if values is screened.dni:
                unsteady |= known & (values[window.slots] <= SUNSHINE)
    return (
        MethodResult(100 * unsteady.sum() / seen.sum(), 100 * (1 - JUDGED_SHARE))
        if seen.any()
        else MethodResult()
    )


def _departs(
    screened: ScreenedDay, window: DaylightWindow, values: Floats, share: float, least: float
) -> Mask:
    usual = running_median(bridge(window.cells(values)), _half_hour(window))
    expected = np.interp(screened.grid.times[window.slots], window.times, usual)
    return np.abs(values[window.slots] - expected) > np.maximum(share * expected, least)


def _half_hour(window: DaylightWindow) -> int:
    return round(1800 / window.seconds)
