"""Walk forward through time: fit on the past, forecast the next weeks hour by hour, and fit again."""

import importlib
import itertools
import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edge.core.progress import track
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.planning.forecast.interval import error_bounds
from edge.planning.forecast.past import HIGHEST_INDEX, Past
from edge.planning.hourly import HOUR, hours_between

# The module and class of each, imported when asked for. The first is the default.
MODELS = {
    "ensemble": ("ensemble", "Ensemble"),
    "arma-nar": ("arma_nar", "ArmaNar"),
    "kmeans-nar": ("kmeans_nar", "KmeansNar"),
    "persistence": None,
}

# A model is fitted again once the history has grown by half, within these limits.
_SHORTEST_USE, _LONGEST_USE = 7 * DAY_SECONDS, 92 * DAY_SECONDS
_LEAST_TRAINING_HOURS = 100


class Model(Protocol):
    """Made from (history, until, lead, seed), it learns from the records that had ended by `until`."""

    description: str

    def predict(self, hours: Floats) -> Floats:
        """The clear-sky index of daylight hours, each from the records that had ended `lead` before it."""


@dataclass
class Persistence:
    history: Past
    lead: float
    description: str = "persistence of the clear-sky index"

    def predict(self, hours: Floats) -> Floats:
        return self.history.persistence(hours - self.lead)


@dataclass(frozen=True)
class Method:
    model: str = "ensemble"
    coverage: float = 0.9
    seed: int = 0


@dataclass(frozen=True)
class Forecast:
    """Hourly means in W/m²."""

    description: str  # of the last model fitted
    hours: Floats
    ghi: Floats
    low: Floats
    high: Floats
    persistence: Floats


def backtest(history: Past, first: float, end: float, lead: float, method: Method) -> Forecast:
    """Every hour from `first` until `end`, each from the records that had ended `lead` seconds before it."""
    hours = hours_between(first, end)
    if not history.clear_hours(hours).any():
        return Forecast("none, since the sun is down", hours, *np.zeros((4, len(hours))))
    # The weeks before are forecast too, but only so that the first intervals have errors to go by.
    began = min(history.index.end[0], hours[0]) if len(history.index.end) else hours[0]
    rehearsal = min((hours[0] - began) / 2, _LONGEST_USE) // HOUR * HOUR
    walked = hours_between(hours[0] - rehearsal, end)
    clear = history.clear_hours(walked)
    daylight = walked[clear > 0]
    index, description = _walk(
        history, daylight, [walked[0], *_fit_times(began, hours[0], end)], lead, method
    )
    low, high = index + error_bounds(history, daylight, lead, index, method.coverage)
    columns = np.zeros((4, len(walked)))
    columns[:, clear > 0] = np.maximum([index, low, high, history.persistence(daylight - lead)], 0)
    return Forecast(description, hours, *(clear * columns)[:, -len(hours) :])


def next_hours(history: Past, now: float, hours: Floats, method: Method) -> Forecast:
    """Hours to come, all from the records that had ended by `now`. Each lead has a model of its own."""
    parts = [backtest(history, hour, hour + HOUR, max(hour - now, 0), method) for hour in hours]
    columns = np.concatenate([[each.ghi, each.low, each.high, each.persistence] for each in parts], axis=1)
    brightest = max(parts, key=lambda each: each.ghi[0])
    return Forecast(brightest.description, hours, *columns)


def _fit_times(began: float, first: float, end: float) -> list[float]:
    """When each model takes over, and a last time that is not before `end`."""
    times = [first]
    while times[-1] < end:
        times.append(times[-1] + min(max((times[-1] - began) / 2, _SHORTEST_USE), _LONGEST_USE))
    return times


def _walk(
    history: Past, hours: Floats, edges: list[float], lead: float, method: Method
) -> tuple[Floats, str]:
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    index, description = np.full(len(hours), np.nan), ""
    for start, end in track(itertools.pairwise(edges), "Forecasting", len(edges) - 1):
        rows = (hours >= start) & (hours < end)
        if not rows.any():
            continue
        # Threads gain nothing on arrays this small, and cost a great deal when the cores are busy.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is part of the method
            model = _fitted(history, start - lead, lead, method)
            index[rows], description = model.predict(hours[rows]), model.description
    index = np.where(np.isnan(index), history.persistence(hours - lead), index)
    return np.clip(index, 0, HIGHEST_INDEX), description


def _fitted(history: Past, until: float, lead: float, method: Method) -> Model:
    place = MODELS[method.model]
    if place is None:
        return Persistence(history, lead)
    if np.isfinite(history.outcome(history.hours_before(until))).sum() < _LEAST_TRAINING_HOURS:
        return Persistence(
            history, lead, f"persistence: under {_LEAST_TRAINING_HOURS} daylight hours to learn from"
        )
    module = importlib.import_module(f"{__package__}.{place[0]}")
    return getattr(module, place[1])(history, until, lead, method.seed)
