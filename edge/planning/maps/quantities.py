"""What can be mapped. Each is a month's mean day."""

import math
from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.solar.position import sun_position


@dataclass(frozen=True)
class Quantity:
    name: str
    title: str
    unit: str
    highest: float


SUNSHINE_HOURS = Quantity("sunshine_hours", "Sunshine", "hours a day", 24)
SUNSHINE_FRACTION = Quantity("sunshine_fraction", "Sunshine fraction", "share of the day's length", 1)
IRRADIATION = Quantity("irradiation", "Global irradiation", "Wh/m² a day", math.inf)

QUANTITIES = {each.name: each for each in (SUNSHINE_HOURS, SUNSHINE_FRACTION, IRRADIATION)}

_DAYS = np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]")
_MONTHS = _DAYS.astype("datetime64[M]").astype(int) % 12 + 1


def days_in(month: int | None) -> int:
    """Of a month, or with None of the year."""
    return int(np.sum(month == _MONTHS)) if month else len(_DAYS)


def sunshine_fraction(hours: Floats, latitudes: Floats, month: int | None) -> Floats:
    """Mean daily sunshine over the mean length of the day. NaN in polar night."""
    length, _ = mean_day(latitudes, month)
    return np.minimum(hours / np.where(length > 0, length, np.nan), 1)


def mean_day(latitudes: Floats, month: int | None) -> tuple[Floats, Floats]:
    """Its length in hours, and its irradiation on level ground above the atmosphere, in kWh/m²."""
    noons = (_DAYS[month == _MONTHS] if month else _DAYS).astype(float) * DAY_SECONDS + DAY_SECONDS / 2
    # At the North Pole the sun's elevation is its declination.
    sun = sun_position(Site(90, 0), noons)
    latitude, declination = np.radians(latitudes)[:, None], np.radians(sun.elevation)
    sunset = np.arccos((-np.tan(latitude) * np.tan(declination)).clip(-1, 1))
    height = np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    height += sunset * np.sin(latitude) * np.sin(declination)
    return 24 / np.pi * sunset.mean(axis=1), 24 / np.pi * (height * sun.extraterrestrial / 1000).mean(axis=1)
