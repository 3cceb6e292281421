"""The thesis's five models of a mean day (equations 4.5 to 4.12), which make hourly irradiance stationary.

Each is a few curves in the time from noon. Their weights are fitted to the month before the day.
"""

from collections.abc import Callable

import numpy as np

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import HOUR
from edge.solar.position import sun_position

_WINDOW_DAYS = 30
_LEAST_HOURS = 24
_POLYNOMIAL_DEGREE = 6
_BEAM_TRANSMITTANCE = 0.75  # through one air mass


class Daytime:
    """Where each hour lies in its day. Times are in hours."""

    def __init__(self, site: Site, hours: Floats) -> None:
        middle = hours + HOUR / 2
        self.day = (middle + site.solar_offset) // DAY_SECONDS
        days, which = np.unique(self.day, return_inverse=True)
        clock = np.arange(0.05, 24, 0.1)
        times = days[:, None] * DAY_SECONDS - site.solar_offset + clock * HOUR
        height = sun_position(site, times.ravel()).cos_zenith.reshape(times.shape)
        noon = (height * clock).sum(axis=1) / np.maximum(height.sum(axis=1), 1e-9)
        self.from_noon = (middle + site.solar_offset) % DAY_SECONDS / HOUR - noon[which]
        self.length = np.maximum(24 * (height > 0).mean(axis=1), 2)[which]
        self.noon_height = height.max(axis=1)[which]  # its sine
        self.air_mass = 1 / np.maximum(sun_position(site, middle).cos_zenith, 0.03)


def _bell(time: Daytime, width: Floats) -> Floats:
    return np.exp(-0.5 * (time.from_noon / width) ** 2)


def _jain(time: Daytime) -> list[Floats]:
    return [_bell(time, 0.461 + 0.192 * time.length)]


def _baig(time: Daytime) -> list[Floats]:
    return [_bell(time, 0.246 * time.length) + np.cos(np.pi * time.from_noon / (time.length - 1))]


def _kaplanis(time: Daytime) -> list[Floats]:
    return [np.ones(len(time.day)), np.cos(2 * np.pi * time.from_noon / 24)]


def _kaplanis_and_kaplani(time: Daytime) -> list[Floats]:
    constant, wave = _kaplanis(time)
    return [constant, wave * _BEAM_TRANSMITTANCE**time.air_mass]


def _polynomial(time: Daytime) -> list[Floats]:
    # Time runs from -1 at sunrise to 1 at sunset, so that longer days need no extrapolation.
    position = np.clip(2 * time.from_noon / time.length, -1, 1)
    return [position**power for power in range(_POLYNOMIAL_DEGREE + 1)]


TRENDS: dict[str, Callable[[Daytime], list[Floats]]] = {
    "Jain": _jain,
    "Baig": _baig,
    "Kaplanis": _kaplanis,
    "Kaplanis and Kaplani": _kaplanis_and_kaplani,
    "polynomial": _polynomial,
}


def trend(name: str, site: Site, hours: Floats, ghi: Floats, lead: float) -> Floats:
    """The mean day at each hour, from what had ended `lead` seconds before its day. NaN if too little had."""
    time = Daytime(site, hours)
    # Growing with the noon sun, the curves keep up with the season, which the month before lags.
    curves, known = np.column_stack(TRENDS[name](time)) * time.noon_height[:, None], np.isfinite(ghi)
    result = np.full(len(hours), np.nan)
    for day in np.unique(time.day):
        today = time.day == day
        until = hours[today][0] - lead
        past = known & (hours + HOUR <= until) & (hours > until - _WINDOW_DAYS * DAY_SECONDS)
        if past.sum() >= _LEAST_HOURS:
            result[today] = curves[today] @ np.linalg.lstsq(curves[past], ghi[past], rcond=1e-3)[0]
    return np.maximum(result, 0)
