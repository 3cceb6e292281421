"""The sun's place among the stars, without numpy, so that the resident process can use it too.

It follows Meeus's short series (Astronomical Algorithms, chapter 25) with its largest perturbations.
"""

import math
from functools import lru_cache

from edge.core.site import DAY_SECONDS, Site

SOLAR_CONSTANT = 1361.0  # W/m²

_J2000 = 10_957.5  # days since 1970
_DELTA_T = 69 / DAY_SECONDS  # terrestrial time less UTC; a minute's error moves the sun by 0.0007°
# Of the sun's longitude, by Venus (twice), Jupiter, the Moon and a term of long period: the size, the phase
# in 1900 and its change in a century, all in degrees.
_PERTURBATIONS = (
    (0.00134, 153.23, 22_518.7541),
    (0.00154, 216.57, 45_037.5082),
    (0.00200, 312.69, 32_964.3577),
    (0.00179, 260.74, 445_267.1142),
    (0.00178, 141.19, 20.20),
)


@lru_cache(maxsize=4096)
def orbit(days: int) -> tuple[float, float, float]:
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


def sun_angles(site: Site, time: float) -> tuple[float, float]:
    """Elevation, and azimuth clockwise from north, in degrees. For many times there is `sun_position`."""
    day, share = divmod(time / DAY_SECONDS, 1)
    sin_declination, equation_of_time, _ = (
        first + share * (second - first)
        for first, second in zip(orbit(int(day)), orbit(int(day) + 1), strict=True)
    )
    declination, latitude = math.asin(sin_declination), math.radians(site.latitude)
    hour_angle = math.tau * (share - 0.5 + site.longitude / 360) + equation_of_time
    towards_noon = math.cos(declination) * math.cos(hour_angle)
    up = math.sin(latitude) * sin_declination + math.cos(latitude) * towards_noon
    south = math.sin(latitude) * towards_noon - math.cos(latitude) * sin_declination
    west = math.cos(declination) * math.sin(hour_angle)
    return math.degrees(math.atan2(up, math.hypot(south, west))), 180 + math.degrees(math.atan2(west, south))
