"""A day's weather: made up from a seed, or taken from measurements."""

from typing import Literal, get_args

import numpy as np

from edge.core.series import Floats, Records
from edge.core.site import DAY_SECONDS, Site
from edge.solar.clearsky import Irradiance, iqbal_c, standard_pressure, usual_beta, usual_water
from edge.solar.position import Sun
from edge.solar.tilt import decompose

Sky = Literal["clear", "broken", "overcast"]
Channels = dict[str, Floats]

_SKY_ODDS = (0.55, 0.35, 0.1)
_MINUTES = np.arange(DAY_SECONDS // 60) + 0.5
# Half the day's swing of air temperature, in K.
_SWING = {"clear": 6.0, "broken": 4.5, "overcast": 2.0}


def draw_sky(random: np.random.Generator) -> Sky:
    return get_args(Sky)[random.choice(len(_SKY_ODDS), p=_SKY_ODDS)]


def make_weather(site: Site, times: Floats, sun: Sun, sky: Sky, random: np.random.Generator) -> Channels:
    """`times` are the evenly spaced steps of one station day."""
    wander = _Wander(random, len(times))
    pressure = standard_pressure(site.altitude)
    beta = usual_beta(site) * np.exp(random.normal(0, 0.25) + 0.04 * wander(120))
    cloudless = iqbal_c(sun, beta=beta, water=usual_water(site, times), pressure=pressure)
    dni, dhi = _under_clouds(sky, cloudless, random, wander)
    hours = (times + site.solar_offset) / 3600
    warmth = np.cos(2 * np.pi * (hours - 15) / 24)
    # Whatever differs from day to day fades towards midnight, where one day must meet the next.
    daytime = np.sin(np.pi * hours / 24) ** 2
    swing = _SWING["broken"] + (_SWING[sky] - _SWING["broken"]) * daytime
    return {
        "ghi": dni * sun.cos_zenith + dhi,
        "dni": dni,
        "dhi": dhi,
        "temp_air": usual_temperature(site, times) + swing * warmth + 0.5 * wander(40) * daytime,
        "relative_humidity": 45 - 15 * warmth + (30 if sky == "overcast" else 0) * daytime,
        "pressure": pressure + 0.8 * np.cos(2 * np.pi * (hours - 10) / 12),
        "wind_speed": 2 * np.exp(0.35 * wander(15) + 0.3 * warmth),
    }


def usual_temperature(site: Site, times: Floats) -> Floats:
    """A daily mean in °C, roughly: colder and more seasonal towards the poles."""
    poleward = np.sin(np.radians(site.latitude))
    summer = np.cos(2 * np.pi * (times / DAY_SECONDS - 200) / 365.2422)
    return 28 - 28 * poleward**2 - 0.004 * site.altitude + 14 * poleward * summer


def replayed(records: Records, starts: Floats, seconds: float, sun: Sun) -> Channels:
    """The measured channels on these steps, NaN in their gaps. Components that the file lacks are derived."""
    nearby = records.between(starts[0] - DAY_SECONDS, starts[-1] + seconds)
    measured = {}
    for channel in records.channels:
        series = nearby.select([channel])
        gap = np.full(len(starts), np.nan)
        measured[channel] = gap if series is None else series.mean_over(channel, starts, seconds)
    unknown = np.full(len(starts), np.nan)
    ghi = measured.get("ghi", measured.get("dni", unknown) * sun.cos_zenith + measured.get("dhi", unknown))
    parts = decompose(sun, np.maximum(ghi, 0))
    return {"ghi": ghi, "dni": parts.dni, "dhi": parts.dhi} | measured


class _Wander:
    """Smooth noise of unit spread. It is drawn by the minute, so a finer step shows the same weather."""

    def __init__(self, random: np.random.Generator, steps: int) -> None:
        self._random = random
        self._minutes = (np.arange(steps) + 0.5) * len(_MINUTES) / steps

    def __call__(self, minutes: float) -> Floats:
        spectrum = np.fft.rfft(self._random.normal(size=len(_MINUTES)))
        spectrum /= 1 + (2 * np.pi * minutes * np.fft.rfftfreq(len(_MINUTES))) ** 2
        noise = np.fft.irfft(spectrum)
        return np.interp(self._minutes, _MINUTES, (noise - noise.mean()) / noise.std())


def _under_clouds(
    sky: Sky, cloudless: Irradiance, random: np.random.Generator, wander: _Wander
) -> tuple[Floats, Floats]:
    """Beam and diffuse."""
    if sky == "clear":
        return cloudless.dni * (1 + 0.0007 * wander(2)), cloudless.dhi
    if sky == "overcast":
        passed = random.uniform(0.15, 0.3) * np.exp(0.25 * wander(30) + 0.06 * wander(3))
        return np.zeros_like(passed), cloudless.ghi * np.minimum(passed, 0.6)
    thickness = 0.8 * wander(3) + 0.6 * wander(20) + random.uniform(-0.5, 0.1)
    hidden = 1 / (1 + np.exp(-6 * thickness))
    # Sunlit clouds brighten the sky, so a gap between them can give more than a clear day does.
    scattered = 0.13 * np.exp(0.3 * wander(10)) + 0.08 * hidden
    return cloudless.dni * (1 - 0.98 * hidden), cloudless.dhi + scattered * (cloudless.ghi - cloudless.dhi)
