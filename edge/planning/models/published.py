"""The published models that nothing but the comparison needs. Capderou and Iqbal C are in edge.solar.

Water and ozone are columns in cm, pressure is in hPa, angles are in degrees and irradiance is in W/m².
"""

from collections.abc import Sequence

import numpy as np

from edge.core.series import Floats
from edge.solar import atmosphere
from edge.solar.clearsky import SEA_LEVEL_PRESSURE, USUAL_ALPHA, Irradiance, air_mass
from edge.solar.position import Sun
from edge.solar.tilt import cos_incidence

ALBEDO = 0.2

_CLEAN_SKY_ALBEDO = 0.0685
_SINGLE_SCATTERING_ALBEDO = 0.9
# The share of aerosol scattering that goes forward, by zenith angle (the thesis's Table 3.1).
_FORWARD_SHARE = ((0, 10, 20, 40, 50, 60, 70, 80, 85), (0.92, 0.92, 0.9, 0.9, 0.85, 0.78, 0.68, 0.6, 0.5))
# Davies and McKay's fit of the Rayleigh transmittance, by rising powers of the air mass.
_RAYLEIGH = (0.9768, -0.0874, 0.010607552, -8.46205e-4, 3.57246e-5, -6.0176e-7)
_LONGEST_RAYLEIGH_PATH = 10


def bird_hulstrom(sun: Sun, beta: float, water: Floats, pressure: float) -> Irradiance:
    """Bird and Hulstrom (1981), with both optical depths from Ångström's `beta`."""
    mass = air_mass(sun)
    dense = mass * pressure / SEA_LEVEL_PRESSURE
    unabsorbed = (
        sun.extraterrestrial
        * atmosphere.bird_ozone_transmittance(mass)
        * atmosphere.bird_water_transmittance(mass, water)
        * atmosphere.bird_mixed_gas_transmittance(dense)
    )
    rayleigh = atmosphere.bird_rayleigh_transmittance(dense)
    depth = beta * (0.2758 * 0.38**-USUAL_ALPHA + 0.35 * 0.5**-USUAL_ALPHA)
    aerosols = np.exp(-(depth**0.873) * (1 + depth - depth**0.7088) * mass**0.9108)
    not_absorbed = 1 - (1 - _SINGLE_SCATTERING_ALBEDO) * (1 - mass + mass**1.06) * (1 - aerosols)
    scattered = 1 - aerosols / not_absorbed
    dni = 0.9662 * unabsorbed * rayleigh * aerosols
    downwards = (0.5 * (1 - rayleigh) + 0.84 * scattered) / (1 - mass + mass**1.02)
    diffuse = 0.79 * unabsorbed * not_absorbed * sun.cos_zenith * downwards
    return _with_reflections(sun, dni, diffuse, _CLEAN_SKY_ALBEDO + 0.16 * scattered)


def lacis_hansen(sun: Sun, water: Floats) -> Floats:
    """Lacis and Hansen (1974): GHI only, with no aerosols."""
    mu, mass = sun.cos_zenith, _magnification(sun)
    visible = (0.647 - 0.28 / (1 + 6.43 * mu) - _ozone_absorbs(mass)) / (1 - _CLEAN_SKY_ALBEDO * ALBEDO)
    return sun.extraterrestrial * mu * (visible + 0.353 - _water_absorbs(water * mass))


def davies_hay(sun: Sun, beta: float, water: Floats, pressure: float) -> Irradiance:
    """Davies and Hay, with the thesis's aerosol terms (equations 3.30 and 3.35)."""

    def aerosols(mass: Floats | float) -> Floats:
        return atmosphere.machler_aerosol_transmittance(mass, beta, USUAL_ALPHA)

    mass, density = _magnification(sun), pressure / SEA_LEVEL_PRESSURE
    after_ozone = 1 - _ozone_absorbs(mass)
    rayleigh = np.polynomial.polynomial.polyval(np.minimum(mass * density, _LONGEST_RAYLEIGH_PATH), _RAYLEIGH)
    clean_beam = sun.extraterrestrial * (after_ozone * rayleigh - _water_absorbs(water * mass))
    forward = _SINGLE_SCATTERING_ALBEDO * np.interp(sun.zenith, *_FORWARD_SHARE)
    from_air = 0.5 * sun.extraterrestrial * after_ozone * (1 - rayleigh)
    diffuse = sun.cos_zenith * (from_air + clean_beam * (1 - aerosols(mass * density)) * forward)
    sky_albedo = _CLEAN_SKY_ALBEDO + 0.17 * _SINGLE_SCATTERING_ALBEDO * (1 - aerosols(1.66 * density))
    return _with_reflections(sun, clean_beam * aerosols(mass * density), diffuse, sky_albedo)


def liu_jordan_plane(sun: Sun, sky: Irradiance, tilt: float, azimuth: float, albedo: float) -> Floats:
    """Liu and Jordan: a sky of even brightness (equation 3.44)."""
    sky_view = (1 + np.cos(np.radians(tilt))) / 2
    beam = sky.dni * np.maximum(cos_incidence(sun, tilt, azimuth), 0)
    return beam + sky.dhi * sky_view + sky.ghi * albedo * (1 - sky_view)


def temps_coulson_plane(sun: Sun, sky: Irradiance, tilt: float, azimuth: float, albedo: float) -> Floats:
    """Temps and Coulson (1977): a sky brighter at the horizon and round the sun (equation 3.45)."""
    horizon = 1 + np.sin(np.radians(tilt) / 2) ** 3
    halo = 1 + np.maximum(cos_incidence(sun, tilt, azimuth), 0) ** 2 * np.sin(np.radians(sun.zenith)) ** 3
    return liu_jordan_plane(
        sun, Irradiance(sky.ghi, sky.dni, sky.dhi * horizon * halo), tilt, azimuth, albedo
    )


# The clearness index as a + b × sunshine fraction + c × absolute humidity.
ANGSTROM = (0.25, 0.5)  # FAO's values for a site with no calibration
GARG = (0.414, 0.4, -0.0055)
HUSSAIN = (0.394, 0.364, -0.0035)

# The diffuse fraction by rising powers of the clearness index, and the range of that index.
LIU_JORDAN = (1.39, -4.027, 5.531, -3.108), (0.3, 0.7)
FRUTOS = (0.77, 1.93, -6.86, 4.27), (0.166, 0.8)
PAGE = (1.0, -1.13), (0.0, 1.0)


def diffuse_fraction(clearness: Floats, coefficients: Sequence[float], valid: tuple[float, float]) -> Floats:
    """Outside its range a correlation keeps the value at the edge, as Frutos's own does."""
    return np.polynomial.polynomial.polyval(np.clip(clearness, *valid), coefficients).clip(0, 1)


def absolute_humidity(temp_air: Floats, relative_humidity: Floats) -> Floats:
    """In g/m³, from °C and % (equation 3.50)."""
    return (
        relative_humidity
        / 100
        * np.polynomial.polynomial.polyval(temp_air, (4.7923, 0.3647, 0.0055, 0.0003)).clip(0)
    )


def _with_reflections(sun: Sun, dni: Floats, diffuse: Floats, sky_albedo: Floats) -> Irradiance:
    beam = dni * sun.cos_zenith
    ghi = (beam + diffuse) / (1 - ALBEDO * sky_albedo)
    return Irradiance(ghi, dni, ghi - beam)


def _magnification(sun: Sun) -> Floats:
    return 35 / np.sqrt(1224 * sun.cos_zenith**2 + 1)


def _ozone_absorbs(mass: Floats) -> Floats:
    path = atmosphere.USUAL_OZONE * mass
    visible = 0.02118 * path / (1 + 0.042 * path + 0.000323 * path**2)
    return visible + 1.082 * path / (1 + 138.6 * path) ** 0.805 + 0.0658 * path / (1 + (103.6 * path) ** 3)


def _water_absorbs(path: Floats) -> Floats:
    return 2.9 * path / ((1 + 141.5 * path) ** 0.635 + 5.925 * path)
