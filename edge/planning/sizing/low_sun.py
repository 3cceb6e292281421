"""The thesis's cautious variant (section 5.4.1.1): the low-sun cluster of fuzzy c-means.

The thesis clusters hours, which puts every dawn and dusk in the low cluster and leaves no day to simulate.
Here a point is a day's irradiation with that of the day before.
"""

import numpy as np

from edge.core.series import Floats
from edge.planning.embedding import delay_embedding
from edge.planning.sizing.weather import Weather

# The thesis's choices for Ghardaïa. Its fuzziness exponent is 2.
_CLUSTERS, _DIMENSION = 3, 2
_TOLERANCE, _MOST_ROUNDS = 1e-6, 500


def low_sun_days(weather: Weather) -> Weather:
    daily = weather.poa.sum(axis=1)
    centres, membership = fuzzy_c_means(delay_embedding(daily, _DIMENSION, before=daily[0]), _CLUSTERS)
    level = centres.sum(axis=1)[membership.argmax(axis=1)]
    return weather.rows(level == level.min())


def fuzzy_c_means(points: Floats, clusters: int) -> tuple[Floats, Floats]:
    """The centres, and each point's membership of each (equations 5.3 and 5.4). It starts from quantiles."""
    centres = np.quantile(points, (np.arange(clusters) + 0.5) / clusters, axis=0)
    membership = np.zeros((len(points), clusters))
    for _ in range(_MOST_ROUNDS):
        closeness = 1 / (np.sum((points[:, None] - centres) ** 2, axis=2) + 1e-12)
        before, membership = membership, closeness / closeness.sum(axis=1, keepdims=True)
        centres = (membership**2).T @ points / np.sum(membership**2, axis=0)[:, None]
        if np.abs(membership - before).max() < _TOLERANCE:
            break
    return centres, membership
