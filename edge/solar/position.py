"""Where the sun stands.

The sun's place among the stars follows Meeus's short series (Astronomical Algorithms, chapter 25) with
its largest perturbations. That place moves so slowly that it is worked out for each UTC midnight and
interpolated, which leaves only the Earth's turn to compute for each record.
"""

import datetime
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site

SOLAR_CONSTANT = 1361.0  # W/m²

_J2000 = 10_957.5  # days since 1970
_DELTA_T = 69 / DAY_SECONDS  # terrestrial time less UTC; a minute's error moves the sun by 0.0007°
_PARALLAX = 0.00244  # degrees by which the sun on the horizon is lower than from the Earth's centre
# Of the sun's longitude, by Venus (twice), Jupiter, the Moon and a term of long period: the size, the phase
# in 1900 and its change in a century, all in degrees.
_PERTURBATIONS = (
    (0.00134, 153.23, 22_518.7541),
    (0.00154, 216.57, 45_037.5082),
    (0.00200, 312.69, 32_964.3577),
    (0.00179, 260.74, 445_267.1142),
    (0.00178, 141.19, 20.20),
)


@dataclass(frozen=True)
class Sun:
    """Angles are in degrees, and geometric: refraction is left out."""

    elevation: Floats
    zenith: Floats
    azimuth: Floats  # clockwise from north
    cos_zenith: Floats  # 0 while the sun is down
    extraterrestrial: Floats  # W/m² facing the sun, above the atmosphere

    def rows(self, which: slice | NDArray[Any]) -> "Sun":
        return Sun(
            self.elevation[which],
            self.zenith[which],
            self.azimuth[which],
            self.cos_zenith[which],
            self.extraterrestrial[which],
        )


def sun_position(site: Site, times: ArrayLike) -> Sun:
    """The sun at `times`, in seconds since 1970 UTC. For records, pass the middle of each interval."""
    days = np.atleast_1d(np.asarray(times, dtype=np.float64)) / DAY_SECONDS
    midnights = range(math.floor(days.min()), math.ceil(days.max()) + 1) if days.size else range(1)
    sin_declination, equation_of_time, extraterrestrial = (
        np.interp(days, midnights, each) for each in zip(*map(_orbit, midnights), strict=True)
    )
    cos_declination = np.sqrt(1 - sin_declination**2)
    hour_angle = 2 * np.pi * (days - np.floor(days) - 0.5 + site.longitude / 360) + equation_of_time
    # Single precision is good to 0.0001° here, and its trigonometry is several times faster.
    hour_angle = hour_angle.astype(np.float32)
    latitude = math.radians(site.latitude)
    towards_noon = cos_declination * np.cos(hour_angle)
    up = math.sin(latitude) * sin_declination + math.cos(latitude) * towards_noon
    south = math.sin(latitude) * towards_noon - math.cos(latitude) * sin_declination
    west = cos_declination * np.sin(hour_angle)
    up = (up - math.radians(_PARALLAX) * (1 - up**2)).clip(-1, 1)
    elevation = np.degrees(np.arcsin(up))
    azimuth = 180 + np.degrees(np.arctan2(west, south, dtype=np.float32), dtype=np.float64)
    return Sun(elevation, 90 - elevation, azimuth, np.maximum(up, 0), extraterrestrial)


def solar_noon(site: Site, date: datetime.date) -> tuple[float, float]:
    """When the sun crosses the meridian, in seconds since 1970, and its declination then, in degrees."""
    mean_noon = site.day_start(date) + DAY_SECONDS / 2
    sin_declination, equation_of_time, _ = _orbit(round(mean_noon / DAY_SECONDS))
    return mean_noon - equation_of_time / math.tau * DAY_SECONDS, math.degrees(math.asin(sin_declination))


@lru_cache(maxsize=4096)
def _orbit(days: int) -> tuple[float, float, float]:
    """The sine of the declination, the equation of time in radians, and the extraterrestrial irradiance."""
    centuries = (days - _J2000 + _DELTA_T) / 36_525
    anomaly = math.radians(357.52911 + 35_999.05029 * centuries)
    node = math.radians(125.04 - 1934.136 * centuries)
    nutation = -0.00478 * math.sin(node)
    centre = (
        (1.914602 - 0.004817 * centuries) * math.sin(anomaly)
        + 0.019993 * math.sin(2 * anomaly)
        + 0.000289 * math.sin(3 * anomaly)
    )
    mean_longitude = 280.46646 + 36_000.76983 * centuries
    perturbation = sum(
        size * math.cos(math.radians(phase + rate * (centuries + 1))) for size, phase, rate in _PERTURBATIONS
    )
    aberration = -0.00569
    longitude = math.radians(mean_longitude + centre + perturbation + aberration + nutation)
    obliquity = math.radians(23.439291 - 0.0130042 * centuries + 0.00256 * math.cos(node))
    right_ascension = math.atan2(math.cos(obliquity) * math.sin(longitude), math.cos(longitude))
    mean_sun = math.radians(280.46061837 + 0.98564736629 * (days - _J2000) + nutation * math.cos(obliquity))
    equation_of_time = (mean_sun - right_ascension + math.pi) % (2 * math.pi) - math.pi
    distance = 1.00014 - 0.01671 * math.cos(anomaly) - 0.00014 * math.cos(2 * anomaly)
    return math.sin(obliquity) * math.sin(longitude), equation_of_time, SOLAR_CONSTANT / distance**2
