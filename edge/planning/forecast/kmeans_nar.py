"""The thesis's second hybrid (section 4.4): k-means on the delay embedding, and a NAR network per cluster."""

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from edge.core.series import Floats
from edge.planning.embedding import delay_embedding
from edge.planning.forecast.nar import closed_loop, fit_network, steps_ahead
from edge.planning.forecast.past import Past
from edge.planning.hourly import HOUR

# The thesis's choices for Oran. Its delay is one hour.
_DIMENSION = 2
_DELAYS, _NEURONS = 25, 13
_CLUSTER_COUNTS = (2, 3, 4, 5)
_SILHOUETTE_POINTS = 1000
# The clear-sky index less this centre, over this spread, is near unit variance in any climate.
_CENTRE, _SPREAD = 0.7, 0.3


class KmeansNar:
    def __init__(self, history: Past, until: float, lead: float, seed: int) -> None:
        self._history, self._lead = history, lead
        hours = history.hours_before(until)
        following = (history.outcome(hours) - _CENTRE) / _SPREAD
        known = np.isfinite(following)
        windows, following = self._windows(hours)[:-1][known], following[known]
        self._clusters, silhouette = _cluster(windows[:, -_DIMENSION:], seed)
        labels = self._clusters.labels_
        # The networks learn the change, so that their penalty pulls towards persistence and not the mean.
        change = following - windows[:, -1]
        self._networks = {
            label: fit_network(windows[labels == label], change[labels == label], _NEURONS, seed)
            for label in np.unique(labels)
        }
        self.description = f"k-means and NAR, {len(self._networks)} clusters, silhouette {silhouette:.2f}"

    def predict(self, hours: Floats) -> Floats:
        daylight = self._history.hours_before(hours[-1] + HOUR)
        known, steps = steps_ahead(daylight, hours, self._lead)
        return _CENTRE + _SPREAD * closed_loop(self._step, self._windows(daylight)[known], steps)

    def _windows(self, hours: Floats) -> Floats:
        """Row i holds the hours before hour i. Persistence stands in for one that is missing."""
        values = (self._history.persistence(hours + HOUR) - _CENTRE) / _SPREAD
        return delay_embedding(np.append(0, values), _DELAYS, 0)

    def _step(self, windows: Floats) -> Floats:
        labels, result = self._clusters.predict(windows[:, -_DIMENSION:]), windows[:, -1].copy()
        for label, network in self._networks.items():
            result += np.where(labels == label, network.predict(windows), 0)
        return result


def _cluster(points: Floats, seed: int) -> tuple[KMeans, float]:
    """The clustering with the highest silhouette."""
    sample = slice(None, None, len(points) // _SILHOUETTE_POINTS + 1)
    scored = []
    for count in _CLUSTER_COUNTS:
        clusters = KMeans(count, n_init=3, random_state=seed).fit(points)
        labels = clusters.labels_[sample]
        scored.append((clusters, silhouette_score(points[sample], labels) if np.ptp(labels) else 0.0))
    return max(scored, key=lambda each: each[1])
