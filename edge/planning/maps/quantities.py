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
    noons = (_DAYS[month == _MONTHS] if month else _DAYS).astype(float) * DAY_SECONDS + DAY_SECONDS / 2
    # At the North Pole the sun's elevation is its declination.
    declination = np.radians(sun_position(Site(90, 0), noons).elevation)
    cos_sunset = -np.outer(np.tan(np.radians(latitudes)), np.tan(declination))
    length = (24 / np.pi * np.arccos(cos_sunset.clip(-1, 1))).mean(axis=1)
    return np.minimum(hours / np.where(length > 0, length, np.nan), 1)
