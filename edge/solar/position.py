"""Where the sun stands.

The sun's place among the stars moves so slowly that it is worked out for each UTC midnight and
interpolated, which leaves only the Earth's turn to compute for each record.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.solar.orbit import orbit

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
    midnights = range(math.floor(days.min()), math.ceil(days.max()) + 1) if days.size else range(1)
    sin_declination, equation_of_time, extraterrestrial = (
        np.interp(days, midnights, each) for each in zip(*map(orbit, midnights), strict=True)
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
    sin_declination, equation_of_time, _ = orbit(round(mean_noon / DAY_SECONDS))
    return mean_noon - equation_of_time / math.tau * DAY_SECONDS, math.degrees(math.asin(sin_declination))
