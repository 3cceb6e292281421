"""How much two stations differ, as a function of the distance between them.

The model is exponential with a nugget. Unlike the Gaussian model it stays valid with great-circle
distances, and with a long range it becomes the straight line that a regional trend calls for.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from edge.series import Floats

_LAGS = 12
_RANGES_TRIED = 30
# The model is as good as straight once its range is this many times the longest distance.
_LONGEST_RANGE = 30.0
# Keeps the kriging system solvable when the fit finds no spatial structure and no nugget.
_SMALLEST_SILL = 1e-12


@dataclass(frozen=True)
class Variogram:
    nugget: float  # what neighbours do not share: instruments, horizons, local weather
    partial_sill: float
    range_km: float  # where it reaches 95 % of the sill

    def __call__(self, km: Floats) -> Floats:
        """The semivariance of two different stations `km` apart."""
        return self.nugget - self.partial_sill * np.expm1(-3 * km / self.range_km)


def fit_variogram(km: Floats, values: Floats) -> Variogram:
    """Weighted least squares on lags of equal count, from the stations' distance matrix.

    Each lag is weighted by the inverse square of its distance, since short lags decide the kriging
    weights. At a given range the fit is linear, so trying ranges finds the best with no starting guess.
    """
    lags, semivariances = _empirical(km, values)

    def fit_at(range_km: float) -> tuple[float, Variogram]:
        design = np.column_stack((np.ones(len(lags)), Variogram(0, 1, range_km)(lags)))
        (nugget, partial_sill), misfit = nnls(design / lags[:, None], semivariances / lags)
        return misfit, Variogram(float(nugget), max(float(partial_sill), _SMALLEST_SILL), range_km)

    ranges = np.geomspace(2 * lags[0], _LONGEST_RANGE * lags[-1], _RANGES_TRIED)
    return min((fit_at(float(each)) for each in ranges), key=lambda fit: fit[0])[1]


def _empirical(km: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each lag's mean distance and half its mean squared difference."""
    first, second = np.triu_indices(len(values), 1)
    distances, halves = km[first, second], (values[first] - values[second]) ** 2 / 2
    lags = np.array_split(np.argsort(distances), min(_LAGS, len(values) // 2))
    return np.array([distances[lag].mean() for lag in lags]), np.array([halves[lag].mean() for lag in lags])
