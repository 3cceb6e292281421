"""A guess at the air temperature, for a station that has no thermometer at all."""

import math

from edge.core.day import Day

DOUBT_KELVIN = 10.0  # one standard deviation

_LAPSE_KELVIN_PER_METRE = 0.003  # half the free air's: high ground is warmed by the sun


def usual_temperature(day: Day) -> float:
    """Daytime °C, from latitude, altitude and season."""
    latitude = day.site.latitude
    summer = math.cos(2 * math.pi * (day.date.timetuple().tm_yday - 200) / 365.25)
    yearly = 29 - 0.5 * max(abs(latitude) - 18, 0) - _LAPSE_KELVIN_PER_METRE * day.site.altitude
    return yearly + 0.3 * max(min(latitude, 50), -30) * summer
