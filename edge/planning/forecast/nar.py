"""What both of the thesis's hybrids share: a series of daylight hours, and the NAR network."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPRegressor

from edge.core.series import Floats
from edge.planning.hourly import HOUR


def fit_network(windows: Floats, following: Floats, neurons: int, seed: int) -> MLPRegressor:
    """One hidden layer of tanh units, for values near unit variance. The penalty stops overfitting."""
    network = MLPRegressor(
        hidden_layer_sizes=(neurons,),
        activation="tanh",
        solver="lbfgs",
        alpha=20,
        max_iter=80,
        random_state=seed,
    )
    return network.fit(windows, following)


def steps_ahead(daylight: Floats, hours: Floats, lead: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each hour: how many `daylight` hours had ended at its origin, and how many steps remain to it."""
    known = np.searchsorted(daylight + HOUR, hours - lead, side="right")
    return known, np.searchsorted(daylight, hours) - known + 1


def closed_loop(step: Callable[[Floats], Floats], windows: Floats, steps: NDArray[np.intp]) -> Floats:
    """Feed each forecast back as the newest value, until every row has gone its own number of steps."""
    result = np.zeros(len(windows))
    for done in range(1, int(steps.max()) + 1):
        following = step(windows)
        result = np.where(steps == done, following, result)
        windows = np.column_stack([windows[:, 1:], following])
    return result
