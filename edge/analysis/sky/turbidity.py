"""Turbidity on a clear day, by fitting Iqbal's model C.

Djafer et al. fit five parameters to GHI, but many sets of five give the same curve. Here Ångström's beta,
the water column and the ground's albedo are fitted, the last two held loosely to what is usual. A figure's
uncertainty also counts what is not fitted: the instruments' calibration, and that the model's errors last
for hours. Ångström's alpha is fitted and reported only when that uncertainty shows the data can tell it.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.daylight_window import DaylightWindow
from edge.analysis.qc.limits import within_range
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import median
from edge.core.series import Floats
from edge.solar.atmosphere import leckner_precipitable_water
from edge.solar.clearsky import (
    SEA_LEVEL_PRESSURE,
    USUAL_ALPHA,
    IqbalAtmosphere,
    air_mass,
    standard_pressure,
    usual_beta,
    usual_water,
)

# The parameters are beta, the logarithm of the water column in cm, the albedo, and alpha.
_LOWEST, _HIGHEST = np.array([0, -3.5, 0.05, 0.0]), np.array([1.0, 2.0, 0.9, 2.5])
_NUDGES = np.vstack([np.zeros(4), 1e-4 * np.eye(4)])
_ALPHA_SPREAD = 0.6
_ALPHA_DETERMINED = 0.35  # an uncertainty this small owes more to the data than to that spread
_BETA_DETERMINED = 0.1
# For each component: the model's error as a share and in W/m², and the calibration's as a share.
_ERRORS = {"ghi": (0.005, 4.0, 0.02), "dni": (0.01, 10.0, 0.01), "dhi": (0.15, 5.0, 0.02)}
_ERROR_SECONDS = 7200  # for which one error of the model persists
_CLOUDLESS = 0.04  # a cell this near to the fitted Capderou curve


@dataclass(frozen=True)
class Turbidity:
    """NaN where the data do not determine it."""

    linke: float = math.nan
    beta: float = math.nan
    beta_uncertainty: float = math.nan
    alpha: float = math.nan
    alpha_uncertainty: float = math.nan
    rmse: float = math.nan  # W/m², of the fitted GHI against every record with the sun above 10°
    fitted_to: tuple[str, ...] = ()


def fit_turbidity(screened: ScreenedDay, window: DaylightWindow) -> Turbidity:
    """DNI and DHI take part where they are trusted."""
    cloudless = window.known & (np.abs(window.ghi - window.fitted) < _CLOUDLESS * window.scale)
    if cloudless.sum() < window.known.sum() / 2:
        return Turbidity()
    # A GHI that reads low would pass for haze.
    change = screened.sensitivity.change
    ghi_is_wrong = screened.wrong["ghi"][window.slots].all() or (change and change.channel == "ghi")
    measured = {} if ghi_is_wrong else {"ghi": np.where(cloudless, window.ghi, np.nan)}
    for channel in ("dni", "dhi"):
        cells = np.where(cloudless, window.cells(screened.trusted(channel)), np.nan)
        if np.isfinite(cells).sum() > cloudless.sum() / 2:
            measured[channel] = cells
    if not measured.keys() & {"ghi", "dni"}:
        return Turbidity()
    pressure = _pressure(screened)
    fit = _IqbalFit(IqbalAtmosphere(window.sun, pressure), measured, window.seconds, *_priors(screened))
    fit.solve(free=3)
    alpha_is_known = "dni" in measured and fit.uncertainty()[3] < _ALPHA_DETERMINED
    if alpha_is_known:
        fit.solve(free=4)
        # At a bound, the fit is making up for something else.
        alpha_is_known = _LOWEST[3] < fit.parameters[3] < _HIGHEST[3]
        if not alpha_is_known:
            fit.parameters[3] = USUAL_ALPHA
            fit.solve(free=3)
    uncertainty = fit.uncertainty()
    beta, water, albedo, alpha = fit.parameters
    high = screened.grid.high_sun & ~screened.hidden & np.isfinite(screened.ghi)
    model = IqbalAtmosphere(screened.grid.sun.rows(high), pressure).irradiance(
        beta, alpha, math.exp(water), albedo
    )
    determined = uncertainty[0] < _BETA_DETERMINED and beta < _HIGHEST[0]
    dni = measured.get("dni", fit.dni)
    return Turbidity(
        linke=_linke(window, dni, pressure) if determined or "dni" in measured else math.nan,
        beta=beta if determined else math.nan,
        beta_uncertainty=uncertainty[0] if determined else math.nan,
        alpha=alpha if alpha_is_known else math.nan,
        alpha_uncertainty=uncertainty[3] if alpha_is_known else math.nan,
        rmse=math.sqrt(np.mean((model.ghi - screened.ghi[high]) ** 2)),
        fitted_to=tuple(measured),
    )


class _IqbalFit:
    """Bounded Gauss-Newton steps. For four parameters that costs far less than importing scipy's."""

    def __init__(
        self, air: IqbalAtmosphere, measured: dict[str, Floats], seconds: float, prior: Floats, spread: Floats
    ) -> None:
        self._air, self._channels, self._prior, self._stiffness = air, list(measured), prior, spread**-2.0
        values = np.array(list(measured.values()))
        share, least, calibration = np.array([_ERRORS[channel] for channel in measured]).T[..., None]
        self._values = np.nan_to_num(values)
        self._independent = np.isfinite(values).sum() * seconds / _ERROR_SECONDS
        self._weights = np.isfinite(values) * math.sqrt(seconds / _ERROR_SECONDS)
        self._weights /= share * np.abs(self._values) + least
        gains = np.eye(len(values))[..., None] * (calibration * self._values * self._weights)
        self._calibration = gains.reshape(len(values), -1)
        self.parameters = prior.copy()

    def solve(self, free: int) -> None:
        """Move the first `free` parameters to the best fit."""
        for _ in range(12):
            errors = self._linearise()
            self._misfit = math.sqrt(errors @ errors / self._independent)
            curvature = self._slopes @ self._slopes.T + np.diag(self._stiffness)
            pull = self._slopes @ errors + self._stiffness * (self._prior - self.parameters)
            held = np.where(pull < 0, self.parameters <= _LOWEST, self.parameters >= _HIGHEST)
            moving = np.flatnonzero(~held[:free])
            step = np.linalg.solve(curvature[moving][:, moving], pull[moving])
            self.parameters[moving] += step
            self.parameters = np.clip(self.parameters, _LOWEST, _HIGHEST)
            if step @ pull[moving] < 0.01:
                break

    def uncertainty(self) -> Floats:
        """One standard deviation of each parameter. It grows where the model fits worse than it should."""
        slopes = np.vstack([self._slopes, self._calibration]) / max(self._misfit, 1)
        known_before = np.concatenate([self._stiffness, np.ones(len(self._calibration))])
        return np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T + np.diag(known_before)))[:4])

    def _linearise(self) -> Floats:
        beta, water, albedo, alpha = (self.parameters + _NUDGES).T[..., None]
        sky = self._air.irradiance(beta, alpha, np.exp(water), albedo)
        model = np.stack([getattr(sky, channel) for channel in self._channels], axis=1)
        self.dni = sky.dni[0]
        self._slopes = ((model[1:] - model[0]) * self._weights).reshape(4, -1) / _NUDGES[1, 0]
        return ((self._values - model[0]) * self._weights).ravel()


def _priors(screened: ScreenedDay) -> tuple[Floats, Floats]:
    """What each parameter usually is, and how far it strays."""
    day = screened.day
    water, spread = float(usual_water(day.site, day.start)), 0.6
    temperature, humidity = _typical(screened, "temp_air"), _typical(screened, "relative_humidity")
    if math.isfinite(temperature) and humidity > 1:
        water, spread = float(leckner_precipitable_water(temperature, humidity)), 0.3
    prior = np.array([usual_beta(day.site), math.log(water), 0.2, USUAL_ALPHA])
    return np.clip(prior, _LOWEST, _HIGHEST), np.array([1.0, spread, 0.2, _ALPHA_SPREAD])


def _pressure(screened: ScreenedDay) -> float:
    """The barometer's, unless it has been reduced to sea level."""
    measured, standard = _typical(screened, "pressure"), standard_pressure(screened.day.site.altitude)
    return measured if measured < 1.05 * standard else standard


def _typical(screened: ScreenedDay, channel: str) -> float:
    series = (each for each in screened.day.records.series if each.has(channel))
    return next((median(within_range(channel, each.values[channel])) for each in series), math.nan)


def _linke(window: DaylightWindow, dni: Floats, pressure: float) -> float:
    """In the form of Ineichen and Perez (2002), which does not depend on the air mass."""
    thinning = pressure / SEA_LEVEL_PRESSURE
    clean = (0.664 + 0.163 / thinning) * window.sun.extraterrestrial
    return median(1 + 11.1 * np.log(clean / np.maximum(dni, 1)) / (air_mass(window.sun) * thinning))
