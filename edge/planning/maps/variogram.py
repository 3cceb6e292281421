"""How much two stations differ, as a function of the distance between them.

The model is exponential with a nugget. Unlike the Gaussian model it stays valid with great-circle
distances, and with a long range it becomes the straight line that a regional trend calls for.
"""

from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats

# As multiples of the longest distance. At the upper end the model is as good as straight.
_RANGES = np.geomspace(0.03, 10, 14)
_NUGGETS = np.geomspace(1e-4, 100, 31)  # as multiples of the partial sill
# The fit's time grows with the cube of the count, and this many stations settle three numbers well.
_MOST_FITTED = 400
# Keeps the kriging system solvable when every station has the same value.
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
    """By restricted maximum likelihood, from the stations' distance matrix.

    That uses every pair with its due weight, where a fit to binned lags depends on the bins. Trying a
    table of ranges and nuggets needs no starting guess, and cannot fail to converge.
    """
    chosen = np.linspace(0, len(values) - 1, min(len(values), _MOST_FITTED)).round().astype(int)
    km, values = km[np.ix_(chosen, chosen)], values[chosen]
    fits = (_best_at(float(range_km), km, values - values.mean()) for range_km in km.max() * _RANGES)
    return min(fits, key=lambda fit: fit[0])[1]


def _best_at(range_km: float, km: Floats, values: Floats) -> tuple[float, Variogram]:
    """The likeliest variogram of this range, after its deviance.

    A nugget only shifts the eigenvalues of the correlation matrix, so one decomposition serves them all.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(np.exp(-3 * km / range_km))
    weights = 1 / (eigenvalues + _NUGGETS[:, None])
    data, ones = values @ eigenvectors, eigenvectors.sum(axis=0)
    mean_precision, freedom = weights @ ones**2, len(values) - 1
    squares = weights @ data**2 - (weights @ (data * ones)) ** 2 / mean_precision
    sills = np.maximum(squares / freedom, _SMALLEST_SILL)
    deviances = freedom * np.log(sills) - np.log(weights).sum(axis=1) + np.log(mean_precision)
    best = deviances.argmin()
    return float(deviances[best]), Variogram(
        float(sills[best] * _NUGGETS[best]), float(sills[best]), range_km
    )
