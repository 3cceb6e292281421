"""The sun, the satellite and the clear sky over some pixels. Arrays are (time, pixel)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.core.series import Floats
from edge.core.site import Site
from edge.solar.clearsky import usual_water
from edge.solar.orbit import SOLAR_CONSTANT
from edge.solar.position import sun_position

_ORBIT_RADIUS = 6.611  # of a geostationary satellite, in Earth radii


@dataclass(frozen=True)
class Scene:
    sites: list[Site]
    times: Floats
    satellite_longitude: float
    stated_linke: float | None = None

    @cached_property
    def sun_height(self) -> Floats:
        """In degrees, as are all heights here."""
        return _height(self._to_sun @ self._up)

    @cached_property
    def satellite_height(self) -> Floats:
        """From the geometry itself. The thesis's equation 3.60 is a fit for a satellite at longitude 0."""
        return _height(np.sum(self._to_satellite * self._up, axis=0))

    @property
    def backscatter(self) -> Floats:
        """1 when the sun stands behind the satellite, which hides every shadow from it."""
        return self._to_sun @ self._to_satellite

    @cached_property
    def linke(self) -> Floats:
        """Unless stated: Dogniaux's formula, with Ångström's mean turbidity for the latitude and altitude."""
        if self.stated_linke is not None:
            return np.full(self.sun_height.shape, self.stated_linke)
        water = np.column_stack([usual_water(site, self.times) for site in self.sites])
        latitude, altitude = np.array([(site.latitude, site.altitude) for site in self.sites]).T
        beta = (0.025 + 0.1 * np.cos(np.radians(latitude)) ** 2) * np.exp(-0.7 * altitude / 1000)
        gases = (np.maximum(self.sun_height, 0) + 85) / (39.5 * np.exp(-water) + 47.4) + 0.1
        return gases + (16 + 0.22 * water) * beta

    @cached_property
    def clear_sky(self) -> Floats:
        """The WMO's formula (equation 3.56), in W/m²."""
        distance = sun_position(Site(0, 0), self.times).extraterrestrial[:, None] / SOLAR_CONSTANT
        sine = np.sin(np.radians(np.maximum(self.sun_height, 0)))
        return distance * (1300 - 57 * self.linke) * sine ** ((36 + self.linke) / 33)

    @property
    def upward_transmittance(self) -> Floats:
        """From the ground to the satellite (equation 3.59)."""
        path = 12.6 * np.sin(np.radians(np.maximum(self.satellite_height, 0) + 2))
        return (1390 - 31 * self.linke) / 1367 * np.exp(-self.linke / path)

    # Directions are unit vectors fixed to the Earth: x to longitude 0 on the equator, y to 90° E, z north.

    @cached_property
    def _up(self) -> Floats:
        latitude, longitude = np.radians([(site.latitude, site.longitude) for site in self.sites]).T
        return np.array(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )

    @cached_property
    def _to_sun(self) -> Floats:
        sun = sun_position(Site(0, 0), self.times)
        height, azimuth = np.radians(sun.elevation), np.radians(sun.azimuth)
        return np.column_stack(
            [np.sin(height), np.cos(height) * np.sin(azimuth), np.cos(height) * np.cos(azimuth)]
        )

    @cached_property
    def _to_satellite(self) -> Floats:
        longitude = np.radians(self.satellite_longitude)
        line = _ORBIT_RADIUS * np.array([[np.cos(longitude)], [np.sin(longitude)], [0]]) - self._up
        return line / np.linalg.norm(line, axis=0)


def _height(sine: Floats) -> Floats:
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))
