"""Ordinary kriging on the globe, and how well it predicts a station that it has not seen."""

from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats
from edge.planning.maps.distance import Points, great_circle_km
from edge.planning.maps.variogram import Variogram, fit_variogram

# With one left out, four stations remain for the mean and the variogram's three numbers.
FEWEST_STATIONS = 5
# The system is solved whole, in time that grows with the cube of the count.
MOST_STATIONS = 5000

# Up to here the variogram is fitted again without each station. Beyond, one station hardly moves it.
_MOST_REFITTED = 60
_CHUNK_DISTANCES = 2_000_000


@dataclass(frozen=True)
class LeaveOneOut:
    """Each station's prediction from the others, less its value."""

    kriging: Floats
    inverse_distance: Floats
    mean: Floats
    deviation: Floats  # the size of error that kriging expected


def krige(stations: Points, values: Floats, variogram: Variogram, targets: Points) -> tuple[Floats, Floats]:
    """The estimate at each target, and the standard deviation of a new station's value about it."""
    inverse = _inverse_system(great_circle_km(stations, stations), variogram)
    chunks = np.array_split(targets, 1 + len(targets) * len(stations) // _CHUNK_DISTANCES)
    parts = [_predict(inverse, values, variogram(great_circle_km(stations, chunk))) for chunk in chunks]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def leave_one_out(stations: Points, values: Floats) -> LeaveOneOut:
    km = great_circle_km(stations, stations)
    if len(values) <= _MOST_REFITTED:
        errors, deviations = _errors_refitted(km, values)
    else:
        errors, deviations = errors_with(fit_variogram(km, values), km, values)
    weights = 1 / (km + np.diag(np.full(len(values), np.inf))) ** 2
    return LeaveOneOut(
        kriging=errors,
        inverse_distance=weights @ values / weights.sum(axis=1) - values,
        mean=(values.sum() - values) / (len(values) - 1) - values,
        deviation=deviations,
    )


def errors_with(variogram: Variogram, km: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Leave-one-out errors and deviations under one variogram, all from a single inverse."""
    inverse = _inverse_system(km, variogram)[:-1, :-1]
    diagonal = np.diag(inverse)
    return -(inverse @ values) / diagonal, np.sqrt(-1 / diagonal)


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _errors_refitted(km: Floats, values: Floats) -> tuple[Floats, Floats]:
    errors, deviations = np.empty(len(values)), np.empty(len(values))
    for index in range(len(values)):
        others = np.arange(len(values)) != index
        variogram = fit_variogram(km[np.ix_(others, others)], values[others])
        errors[index], deviations[index] = (each[index] for each in errors_with(variogram, km, values))
    return errors, deviations


def _inverse_system(km: Floats, variogram: Variogram) -> Floats:
    """The last row and column make the weights sum to one."""
    system = np.ones((len(km) + 1, len(km) + 1))
    system[:-1, :-1] = variogram(km)
    np.fill_diagonal(system, 0)
    return np.linalg.inv(system)


def _predict(inverse: Floats, values: Floats, semivariances: Floats) -> tuple[Floats, Floats]:
    wanted = np.vstack((semivariances, np.ones(semivariances.shape[1])))
    weights = inverse @ wanted
    return values @ weights[:-1], np.sqrt(np.maximum((weights * wanted).sum(axis=0), 0))
