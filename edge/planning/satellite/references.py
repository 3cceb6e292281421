"""How bright each pixel is under a clear sky and under thick cloud, learnt from the images themselves.

The thesis takes a month's minimum and maximum at noon, which one shadow or one bad scan spoils. These are
quantiles, for each time of day.
"""

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.planning.hourly import HOUR

_CLEAR_QUANTILE = 0.05
# Long enough to hold some clear days in a rainy season, short enough to follow the ground's colour.
_CLEAR_REACH = 45 * DAY_SECONDS
_CLEAR_RENEWAL = 15 * DAY_SECONDS
# Taken among the cloudy images only, so that it does not depend on how often there is cloud.
_CLOUDY_QUANTILE = 0.9
_CLOUD_BEGINS = 0.25  # of the way from the ground to the brightest images
# Thick cloud reflects twice as much as even sand. Where none has been seen, haze must not be taken for it.
_LEAST_CONTRAST = 2.0
_LEAST_IMAGES = 10


def cloud_index(times: Floats, reflectance: Floats) -> Floats:
    """0 at the clear reference and 1 at the cloudy one."""
    clear, cloudy = np.full((2, *reflectance.shape), np.nan)
    lit = np.isfinite(reflectance).any(axis=1)
    half_hour, period = times % DAY_SECONDS // (HOUR / 2), times // _CLEAR_RENEWAL
    overall = _quantile(reflectance, _CLEAR_QUANTILE)
    for slot in np.unique(half_hour[lit]):
        apart = np.abs((half_hour - slot + 24) % 48 - 24)
        for each in np.unique(period[lit & (apart == 0)]):
            near = (apart <= 1) & (np.abs(times - (each + 0.5) * _CLEAR_RENEWAL) <= _CLEAR_REACH)
            local = _quantile(reflectance[near], _CLEAR_QUANTILE, _LEAST_IMAGES)
            clear[(apart == 0) & (period == each)] = np.where(np.isnan(local), overall, local)
        cloudy[apart == 0] = _thick_cloud(reflectance[apart <= 2])
    contrast = np.fmax(cloudy, _LEAST_CONTRAST * clear) - clear
    return (reflectance - clear) / np.maximum(contrast, 1e-12)


def _thick_cloud(reflectance: Floats) -> Floats:
    ground, brightest = _quantile(reflectance, _CLEAR_QUANTILE), _quantile(reflectance, 0.995)
    clouds = np.where(reflectance > ground + _CLOUD_BEGINS * (brightest - ground), reflectance, np.nan)
    return _quantile(clouds, _CLOUDY_QUANTILE)


def _quantile(values: Floats, share: float, least: int = 1) -> Floats:
    """Of each column, leaving out NaN. numpy's nanquantile would loop over the columns in Python."""
    count: NDArray[np.intp] = np.isfinite(values).sum(axis=0)
    rank = np.round(share * np.maximum(count - 1, 0)).astype(int)
    return np.where(count >= least, np.sort(values, axis=0)[rank, np.arange(len(rank))], np.nan)
