"""The default model: the mean of extra trees, boosted trees and a small network, on the same features."""

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.neural_network import MLPRegressor

from edge.core.series import Floats
from edge.planning.forecast.features import features
from edge.planning.forecast.past import Past

# An example starts every ten minutes, not only on the hour, which gives six times as many.
_STRIDE = 600
# Bounds the time a fit takes. A longer history is thinned evenly.
_MOST_EXAMPLES = 24_000
# With fewer, the network ends near its random start and spoils the mean.
_NETWORK_EXAMPLES = 5_000
# Brings the target near unit variance, which the network's learning rate assumes.
_TARGET_SCALE = 5
# In standard deviations: a wild reading must not lead the network far from what it has seen.
_WIDEST = 5
# This leaves fewer values than the boosted trees have bins, which spares them most of their time.
_RESOLUTION = 0.04


class Ensemble:
    """It learns the correction to a first guess, so with little history it stays close to persistence."""

    description = "extra trees, boosted trees and a neural network"

    def __init__(self, history: Past, until: float, lead: float, seed: int) -> None:
        self._history, self._lead = history, lead
        start = history.hours_before(until, _STRIDE)
        start = start[np.isfinite(history.outcome(start))]
        start = start[np.linspace(0, len(start) - 1, min(len(start), _MOST_EXAMPLES)).astype(int)]
        rows, guess = features(history, start, lead)
        self._used = np.isfinite(rows).mean(axis=0) > 0.1
        self._centre = np.nanmean(rows[:, self._used], axis=0)
        self._spread = np.nanstd(rows[:, self._used], axis=0) + 1e-6
        self._learners = _learners(len(start), seed)
        # Errors count in W/m², so an index matters more under a high sun.
        weight = history.clear_hours(start)
        inputs, target = self._standardised(rows), _TARGET_SCALE * (history.outcome(start) - guess)
        for learner in self._learners:
            learner.fit(inputs, target, sample_weight=weight / weight.mean())

    def predict(self, hours: Floats) -> Floats:
        rows, guess = features(self._history, hours, self._lead)
        inputs = self._standardised(rows)
        return guess + np.mean([each.predict(inputs) for each in self._learners], axis=0) / _TARGET_SCALE

    def _standardised(self, rows: Floats) -> Floats:
        scaled = np.clip(
            np.nan_to_num((rows[:, self._used] - self._centre) / self._spread), -_WIDEST, _WIDEST
        )
        return np.round(scaled / _RESOLUTION) * _RESOLUTION


def _learners(examples: int, seed: int) -> list:
    learners = [
        ExtraTreesRegressor(
            40, min_samples_leaf=8, max_features=0.33, bootstrap=True, max_samples=0.5, random_state=seed
        ),
        HistGradientBoostingRegressor(
            learning_rate=0.06,
            max_leaf_nodes=12,
            min_samples_leaf=80,
            max_features=0.3,
            early_stopping=False,
            random_state=seed,
        ),
    ]
    if examples >= _NETWORK_EXAMPLES:
        learners.append(
            MLPRegressor(
                hidden_layer_sizes=(48,),
                alpha=0.3,
                max_iter=15,
                batch_size=256,
                learning_rate_init=0.003,
                random_state=seed,
            )
        )
    return learners
