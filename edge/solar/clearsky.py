"""What a cloudless sky gives: Capderou's model, Iqbal's model C, and a climatological default."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.solar import atmosphere
from edge.solar.position import Sun

SEA_LEVEL_PRESSURE = 1013.25  # hPa
USUAL_ALPHA = 1.3  # Ångström's exponent for continental aerosol

_YEAR_DAYS = 365.2422
_BACKSCATTERANCE = 0.16  # of aerosols, for light that comes up from the ground
_SINGLE_SCATTERING_ALBEDO = 0.9


@dataclass(frozen=True)
class Irradiance:
    """In W/m², and zero while the sun is down."""

    ghi: Floats
    dni: Floats
    dhi: Floats


def clear_sky(site: Site, times: ArrayLike, sun: Sun) -> Irradiance:
    """A usual cloudless day at this latitude, altitude and season: Iqbal C with climatological air."""
    return iqbal_c(
        sun,
        pressure=standard_pressure(site.altitude),
        water=usual_water(site, times),
        beta=usual_beta(site),
    )


def standard_pressure(altitude: float) -> float:
    """In hPa, at `altitude` metres in the standard atmosphere."""
    return float(SEA_LEVEL_PRESSURE * (1 - 2.25577e-5 * altitude) ** 5.25588)


def air_mass(sun: Sun) -> Floats:
    """Kasten's (1966) relative air mass at sea level. Below the horizon it stays at the horizon's."""
    return 1 / (sun.cos_zenith + 0.15 * (np.maximum(sun.elevation, 0) + 3.885) ** -1.253)


def usual_water(site: Site, times: ArrayLike) -> Floats:
    """Precipitable water on a cloudless day in cm, roughly: most in the tropics, in summer and low down."""
    poleward = np.sin(np.radians(site.latitude)) ** 2
    yearly = (0.4 + 2.6 * (1 - poleward) ** 2) * np.exp(-site.altitude / 2500)
    return yearly * np.exp(min(1.5 * poleward, 0.7) * _summer(site, times))


def usual_beta(site: Site) -> float:
    """Ångström's turbidity on a cloudless day, roughly: it falls towards the poles and with height."""
    return float((0.02 + 0.05 * np.cos(np.radians(site.latitude)) ** 2) * np.exp(-site.altitude / 2000))


def _summer(site: Site, times: ArrayLike) -> Floats:
    """Capderou's seasonal term: 1 on 1 August in the north, and half a year later in the south."""
    day_of_year = np.asarray(times, dtype=np.float64) / DAY_SECONDS % _YEAR_DAYS + 0.5
    return np.copysign(1, site.latitude) * np.sin(2 * np.pi * (day_of_year - 121) / 365)


def capderou(site: Site, times: ArrayLike, sun: Sun, extra_turbidity: ArrayLike = 0.0) -> Irradiance:
    """Capderou's model (Atlas solaire de l'Algérie, 1987), mirrored for the southern hemisphere.

    `extra_turbidity` is added to the aerosols' share of the Linke factor. Fitting the model varies it.
    """
    mu, kilometres, summer = sun.cos_zenith, site.altitude / 1000, _summer(site, times)
    poleward = abs(np.sin(np.radians(site.latitude)))
    absorption = (
        2.4
        - 0.9 * poleward
        + 0.1 * (2 + poleward) * summer
        - 0.2 * kilometres
        - (1.22 + 0.14 * summer) * (1 - mu)
    )
    molecules = 0.89**kilometres
    aerosols = (0.9 + 0.4 * summer) * 0.63**kilometres + np.asarray(extra_turbidity)
    # Far from Algeria, on an ice sheet or a summit, the terms can fall below zero.
    scattering = np.maximum(molecules + aerosols, 0.1)
    linke = np.maximum(absorption, 0) + scattering
    dni = sun.extraterrestrial * np.exp(-linke / (0.9 + 9.4 * mu / molecules)) * (mu > 0)
    spread = np.log(scattering) - 2.8 + 1.02 * (1 - mu) ** 2
    dhi = sun.extraterrestrial * mu**1.06 * np.exp(0.1 - np.sqrt(1.21 + spread**2))
    return Irradiance(dni * mu + dhi, dni, dhi)


def iqbal_c(
    sun: Sun,
    *,
    beta: ArrayLike,
    alpha: ArrayLike = USUAL_ALPHA,
    water: ArrayLike = 1.5,
    pressure: float = SEA_LEVEL_PRESSURE,
    albedo: ArrayLike = 0.2,
) -> Irradiance:
    """Iqbal's model C (An Introduction to Solar Radiation, 1983). Water is in cm, pressure in hPa."""
    return IqbalAtmosphere(sun, pressure).irradiance(beta, alpha, water, albedo)


class IqbalAtmosphere:
    """Model C with the fixed gases worked out once, for a fit that tries many aerosols on one day."""

    def __init__(self, sun: Sun, pressure: float, ozone: float = atmosphere.USUAL_OZONE) -> None:
        self._mu = sun.cos_zenith
        self._relative_mass = air_mass(sun)
        self._mass = mass = self._relative_mass * pressure / SEA_LEVEL_PRESSURE
        self._rayleigh = atmosphere.bird_rayleigh_transmittance(mass)
        gases = atmosphere.bird_ozone_transmittance(self._relative_mass, ozone)
        gases *= atmosphere.bird_mixed_gas_transmittance(mass)
        self._after_gases = sun.extraterrestrial * gases * (self._mu > 0)
        bounded = np.minimum(mass, atmosphere.RAYLEIGH_FIT_LIMIT)
        self._absorbing = (1 - _SINGLE_SCATTERING_ALBEDO) * (1 - bounded + bounded**1.06)
        # Less of what aerosols scatter forwards reaches the ground when the sun is low.
        self._forwards = np.maximum(0.93 - 0.21 * np.log(self._relative_mass), 0.5)
        self._scattered = 0.79 * self._mu / (1 - mass + mass**1.02)

    def irradiance(
        self, beta: ArrayLike, alpha: ArrayLike, water: ArrayLike, albedo: ArrayLike
    ) -> Irradiance:
        """The arguments broadcast against the sun's arrays, so a column of values gives a row for each."""
        unabsorbed = self._after_gases * atmosphere.bird_water_transmittance(self._relative_mass, water)
        aerosols = atmosphere.machler_aerosol_transmittance(self._mass, beta, alpha)
        after_absorption = 1 - self._absorbing * (1 - aerosols)
        scattered = 1 - aerosols / after_absorption
        dni = 0.9751 * unabsorbed * self._rayleigh * aerosols
        downwards = 0.5 * (1 - self._rayleigh) + self._forwards * scattered
        first_pass = self._scattered * unabsorbed * after_absorption * downwards
        sky_albedo = 0.0685 + _BACKSCATTERANCE * scattered
        beam = dni * self._mu
        ghi = (beam + first_pass) / (1 - np.asarray(albedo) * sky_albedo)
        return Irradiance(ghi, dni, ghi - beam)
