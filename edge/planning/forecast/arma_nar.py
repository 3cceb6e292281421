"""The thesis's first hybrid (section 4.3): a mean day, ARMA on the rest, and NAR on ARMA's errors."""

import itertools
import math

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.kalman_filter import FilterResults
from statsmodels.tsa.stattools import adfuller

from edge.core.series import Floats
from edge.planning.embedding import delay_embedding
from edge.planning.forecast.nar import closed_loop, fit_network, steps_ahead
from edge.planning.forecast.past import Past
from edge.planning.forecast.trends import TRENDS, trend
from edge.planning.hourly import HOUR

# The thesis's choices for Oran: ARMA(5, 7) bounds the search, and its network is taken as it is.
_MOST_AR, _MOST_MA = 5, 7
_DELAYS, _NEURONS = 31, 10
_DICKEY_FULLER_LAGS = 12


class ArmaNar:
    def __init__(self, history: Past, until: float, lead: float, seed: int) -> None:
        self._history, self._lead = history, lead
        hours, ghi = self._series(until)
        rests = {name: ghi - trend(name, history.site, hours, ghi, lead) for name in TRENDS}
        tests = {name: _dickey_fuller(rest) for name, rest in rests.items()}
        self._trend = min(tests, key=lambda name: tests[name][0])
        rest = rests[self._trend]
        self._scale = float(np.sqrt(np.nansum(rest**2) / max(np.isfinite(rest).sum(), 1))) + 1
        self._ar, self._ma = _identify(rest[np.isfinite(rest)] / self._scale)
        errors = np.nan_to_num(self._filter(rest).forecasts_error[0])
        self._network = fit_network(delay_embedding(errors, _DELAYS, 0)[:-1], errors[1:], _NEURONS, seed)
        listed = ", ".join(f"{name} {statistic:.1f}" for name, (statistic, _) in tests.items())
        verdict = "stationary" if tests[self._trend][1] < 0.05 else "not shown to be stationary"
        self.description = (
            f"ARMA({len(self._ar)}, {len(self._ma)}) and NAR, after removing the trend: {self._trend}\n"
            f"Augmented Dickey-Fuller statistics: {listed}. The lowest is {verdict} at the 5 % level"
        )

    def predict(self, hours: Floats) -> Floats:
        daylight, ghi = self._series(hours[-1] + HOUR)
        mean_day = trend(self._trend, self._history.site, daylight, ghi, self._lead)
        known, steps = steps_ahead(daylight, hours, self._lead)
        filtered = self._filter(ghi - mean_day)
        # The Kalman filter's state at row i has seen the rows before i only.
        design, transition = filtered.design[0, :, 0], filtered.transition[:, :, 0]
        readers = np.array([design @ np.linalg.matrix_power(transition, each) for each in range(steps.max())])
        linear = np.sum(readers[steps - 1] * filtered.predicted_state.T[known], axis=1)
        errors = np.append(0, np.nan_to_num(filtered.forecasts_error[0]))
        nonlinear = closed_loop(self._network.predict, delay_embedding(errors, _DELAYS, 0)[known], steps)
        forecast = mean_day[np.searchsorted(daylight, hours)] + self._scale * (linear + nonlinear)
        return forecast / self._history.clear_hours(hours)

    def _series(self, until: float) -> tuple[Floats, Floats]:
        hours = self._history.hours_before(until)
        return hours, self._history.outcome(hours) * self._history.clear_hours(hours)

    def _filter(self, rest: Floats) -> FilterResults:
        model = ARIMA(rest / self._scale, order=(len(self._ar), 0, len(self._ma)), trend="n")
        return model.filter([*self._ar, *self._ma, 1.0], return_ssm=True)


def _dickey_fuller(rest: Floats) -> tuple[float, float]:
    """The statistic, and the probability of a unit root."""
    rest = rest[np.isfinite(rest)]
    if len(rest) < 4 * _DICKEY_FULLER_LAGS or np.ptp(rest) == 0:
        return 0.0, 1.0
    result = adfuller(rest, maxlag=_DICKEY_FULLER_LAGS, autolag=None, result_object=True)
    return float(result.statistic), float(result.pvalue)


def _identify(values: Floats) -> tuple[Floats, Floats]:
    """The stable ARMA with the lowest AIC (equation 4.16), estimated by Hannan and Rissanen's regressions."""
    best, lowest = (np.zeros(1), np.zeros(0)), math.inf
    if len(values) < 10 * (_MOST_AR + _MOST_MA) or np.ptp(values) == 0:
        return best
    for p, q in itertools.product(range(1, _MOST_AR + 1), range(_MOST_MA + 1)):
        fitted, _ = hannan_rissanen(values, p, q, demean=False, unbiased=False)
        if fitted.is_stationary and fitted.is_invertible:
            errors = lfilter(np.append(1, -fitted.ar_params), np.append(1, fitted.ma_params), values)
            aic = np.log(np.mean(errors**2)) + 2 * (p + q) / len(values)
            if aic < lowest:
                best, lowest = (fitted.ar_params, fitted.ma_params), aic
    return best
