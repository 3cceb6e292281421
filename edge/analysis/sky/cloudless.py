"""The papers' own question: is the day free of any trace of cloud?

The verdict forgives a tenth of the day and works on medians. Here every record counts, as it does for a
person who looks at the curve, so even the dip of a wiped dome is a trace.
"""

import numpy as np

from edge.analysis.qc.daylight_window import JUDGED_SHARE, DaylightWindow
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.nlms import nlms_error
from edge.analysis.sky.wavelet import a_trous
from edge.core.arrays import bridge

# As shares of the day's peak, which is the scale of a plot.
_FINE_DETAIL = 0.015  # in the two finest scales; three times a cloudless sky's usual ripple at the open sites
_NLMS_ERROR = 0.022  # Zaiani et al.'s 20 W/m², on their desert's day
_DEFORMED = 0.05  # from the fitted curve; changing haze stays within it, and dirt or frost does not


def is_cloudless(screened: ScreenedDay, window: DaylightWindow) -> bool | None:
    """Of a clear day. None if it looks so, but clouds could have passed in its gaps."""
    grid, peak, seen = screened.grid, window.scale.max(), np.isfinite(window.records)
    fitted = window.between_cells(grid, window.fitted)
    residual = bridge(window.records - fitted)
    if (
        np.abs(a_trous(residual, 2).sum(axis=0))[seen].max() > _FINE_DETAIL * peak
        or np.abs(window.ghi - window.fitted).max() > _DEFORMED * peak
        or np.abs(nlms_error(fitted + residual, fitted, grid.seconds))[seen].max() > _NLMS_ERROR * peak
    ):
        return False
    in_the_open = np.count_nonzero(~window.hidden)
    return True if np.count_nonzero(window.known) >= JUDGED_SHARE * in_the_open else None
