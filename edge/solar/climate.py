"""A guess at the air temperature, for a station that has no thermometer at all. No numpy."""

import datetime
import math

from edge.core.site import Site

DOUBT_KELVIN = 10.0  # one standard deviation

_LAPSE_KELVIN_PER_METRE = 0.003  # half the free air's: high ground is warmed by the sun


def usual_temperature(site: Site, date: datetime.date) -> float:
    """Daytime °C, from latitude, altitude and season."""
    latitude = site.latitude
    summer = math.cos(2 * math.pi * (date.timetuple().tm_yday - 200) / 365.25)
    yearly = 29 - 0.5 * max(abs(latitude) - 18, 0) - _LAPSE_KELVIN_PER_METRE * site.altitude
    return yearly + 0.3 * max(min(latitude, 50), -30) * summer
