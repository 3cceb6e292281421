"""Where the sun stands.

The sun's place among the stars follows Meeus's short series (Astronomical Algorithms, chapter 25) with
its largest perturbations. That place moves so slowly that it is worked out for each UTC midnight and
interpolated, which leaves only the Earth's turn to compute for each record.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.series import Floats
from edge.site import DAY_SECONDS, Site

SOLAR_CONSTANT = 1361.0  # W/m²

_J2000 = 10_957.5  # days since 1970
_DELTA_T = 69 / DAY_SECONDS  # terrestrial time less UTC; a minute's error moves the sun by 0.0007°
_PARALLAX = 0.00244  # degrees by which the sun on the horizon is lower than from the Earth's centre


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
    midnights = np.arange(np.floor(days.min()), days.max() + 1) if days.size else np.zeros(1)
    sin_declination, equation_of_time, extraterrestrial = (
        np.interp(days, midnights, each) for each in _orbit(midnights)
    )
    cos_declination = np.sqrt(1 - sin_declination**2)
    hour_angle = 2 * np.pi * (days - np.floor(days) - 0.5 + site.longitude / 360) + equation_of_time
    latitude = np.radians(site.latitude)
    towards_noon = cos_declination * np.cos(hour_angle)
    up = np.sin(latitude) * sin_declination + np.cos(latitude) * towards_noon
    south = np.sin(latitude) * towards_noon - np.cos(latitude) * sin_declination
    west = cos_declination * np.sin(hour_angle)
    up = np.clip(up - np.radians(_PARALLAX) * (1 - up**2), -1, 1)
    elevation = np.degrees(np.arcsin(up))
    azimuth = 180 + np.degrees(np.arctan2(west, south))
    return Sun(elevation, 90 - elevation, azimuth, np.maximum(up, 0), extraterrestrial)


def _orbit(days: Floats) -> tuple[Floats, Floats, Floats]:
    """The sine of the declination, the equation of time in radians, and the extraterrestrial irradiance."""
    centuries = (days - _J2000 + _DELTA_T) / 36_525
    anomaly = np.radians(357.52911 + 35_999.05029 * centuries)
    node = np.radians(125.04 - 1934.136 * centuries)
    nutation = -0.00478 * np.sin(node)
    centre = (
        (1.914602 - 0.004817 * centuries) * np.sin(anomaly)
        + 0.019993 * np.sin(2 * anomaly)
        + 0.000289 * np.sin(3 * anomaly)
    )
    mean_longitude = 280.46646 + 36_000.76983 * centuries
    aberration = -0.00569
    longitude = np.radians(mean_longitude + centre + _perturbations(centuries + 1) + aberration + nutation)
    obliquity = np.radians(23.439291 - 0.0130042 * centuries + 0.00256 * np.cos(node))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    mean_sun = np.radians(280.46061837 + 0.98564736629 * (days - _J2000) + nutation * np.cos(obliquity))
    equation_of_time = (mean_sun - right_ascension + np.pi) % (2 * np.pi) - np.pi
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return np.sin(obliquity) * np.sin(longitude), equation_of_time, SOLAR_CONSTANT / distance**2


def _perturbations(centuries_since_1900: Floats) -> Floats:
    """Degrees of longitude owed to Venus (twice), Jupiter, the Moon and a term of long period."""
    amplitude = np.array([0.00134, 0.00154, 0.00200, 0.00179, 0.00178])
    phase = np.array([153.23, 216.57, 312.69, 260.74, 141.19])
    rate = np.array([22_518.7541, 45_037.5082, 32_964.3577, 445_267.1142, 20.20])
    return np.cos(np.radians(phase + np.outer(centuries_since_1900, rate))) @ amplitude
