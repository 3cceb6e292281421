"""An interval from the model's own past errors, on hours like the one being forecast.

The errors are those of real forecasts, made before their hours, so they carry no optimism from the fit.
"""

import numpy as np

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.planning.forecast.past import Past
from edge.planning.hourly import HOUR
from edge.solar.position import sun_position

_NEIGHBOURS = 100
_LEAST_ERRORS = 30
_MEMORY = 365 * DAY_SECONDS


def error_bounds(history: Past, hours: Floats, lead: float, index: Floats, coverage: float) -> Floats:
    """Two rows, to add to the forecast `index` of the daylight `hours`. NaN until enough errors are known."""
    errors = history.outcome(hours) - index
    likeness = np.column_stack(
        [
            index,
            # Its range is a third of the others', and it tells a steady sky from a broken one.
            3 * np.nan_to_num(history.variability(hours - lead, HOUR)),
            sun_position(history.site, hours + HOUR / 2).cos_zenith,
        ]
    )
    verified = np.flatnonzero(np.isfinite(errors))
    firsts, lasts = (
        np.searchsorted(hours[verified] + HOUR, hours - lead - back, side="right") for back in (_MEMORY, 0)
    )
    tails = [(1 - coverage) / 2, (1 + coverage) / 2]
    bounds = np.full((2, len(hours)), np.nan)
    for row in np.flatnonzero(lasts - firsts >= _LEAST_ERRORS):
        past = verified[firsts[row] : lasts[row]]
        distance = np.sum((likeness[past] - likeness[row]) ** 2, axis=1)
        nearest = past[np.argpartition(distance, min(_NEIGHBOURS, len(past)) - 1)[:_NEIGHBOURS]]
        # Weibull's positions, k / (n + 1), are those at which a new error falls inside as often as stated.
        bounds[:, row] = np.quantile(errors[nearest], tails, method="weibull")
    return np.array([np.minimum(bounds[0], 0), np.maximum(bounds[1], 0)])
