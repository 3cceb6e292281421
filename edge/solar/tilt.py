"""Irradiance on a tilted plane. Angles are in degrees; azimuth runs clockwise from north."""

import numpy as np

from edge.core.series import Floats
from edge.solar.clearsky import Irradiance
from edge.solar.position import Sun

# Dividing by the cosine of a lower sun (3.7°) turns small errors into large ones.
_LOWEST_COS_ZENITH = 0.065


def cos_incidence(sun: Sun, tilt: float, azimuth: float) -> Floats:
    """Negative while the sun is behind the plane."""
    zenith, slope = np.radians(sun.zenith), np.radians(tilt)
    facing = np.cos(np.radians(sun.azimuth - azimuth))
    return np.clip(np.cos(zenith) * np.cos(slope) + np.sin(zenith) * np.sin(slope) * facing, -1, 1)


def angle_of_incidence(sun: Sun, tilt: float, azimuth: float) -> Floats:
    """Between the sun and the plane's normal."""
    return np.degrees(np.arccos(cos_incidence(sun, tilt, azimuth)))


def decompose(sun: Sun, ghi: Floats) -> Irradiance:
    """Beam and diffuse from global alone, by the correlation of Erbs, Klein and Duffie (1982)."""
    mu = np.maximum(sun.cos_zenith, _LOWEST_COS_ZENITH)
    kt = np.clip(ghi / (sun.extraterrestrial * mu), 0, 1)
    middle = 0.9511 + kt * (-0.1604 + kt * (4.388 + kt * (-16.638 + kt * 12.336)))
    fraction = np.where(kt <= 0.22, 1 - 0.09 * kt, np.where(kt <= 0.8, middle, 0.165))
    dhi = ghi * np.where(sun.cos_zenith < _LOWEST_COS_ZENITH, 1, fraction)
    return Irradiance(ghi, (ghi - dhi) / mu, dhi)


def plane_of_array(
    sun: Sun,
    tilt: float,
    azimuth: float,
    ghi: Floats,
    dni: Floats | None = None,
    dhi: Floats | None = None,
    albedo: float = 0.2,
) -> Floats:
    """W/m² on the plane, with Hay and Davies's sky.

    A component that is absent, wholly or in some rows, follows from the other two or else from GHI alone.
    """
    sky = _complete(sun, ghi, dni, dhi)
    facing = np.maximum(cos_incidence(sun, tilt, azimuth), 0) * (sun.cos_zenith > 0)
    sky_view = (1 + np.cos(np.radians(tilt))) / 2
    circumsolar = np.minimum(sky.dni / sun.extraterrestrial, 1)
    beam_ratio = facing / np.maximum(sun.cos_zenith, _LOWEST_COS_ZENITH)
    diffuse = sky.dhi * (circumsolar * beam_ratio + (1 - circumsolar) * sky_view)
    return sky.dni * facing + diffuse + sky.ghi * albedo * (1 - sky_view)


def _complete(sun: Sun, ghi: Floats, dni: Floats | None, dhi: Floats | None) -> Irradiance:
    missing = np.full(np.shape(ghi), np.nan)
    dni, dhi = missing if dni is None else dni, missing if dhi is None else dhi
    mu = sun.cos_zenith
    ghi = np.maximum(np.where(np.isnan(ghi), dni * mu + dhi, ghi), 0)
    if np.isnan(dni).any():
        by_difference = (ghi - dhi) / np.where(mu < _LOWEST_COS_ZENITH, np.nan, mu)
        estimate = np.where(np.isnan(by_difference), decompose(sun, ghi).dni, by_difference)
        dni = np.where(np.isnan(dni), np.minimum(estimate, sun.extraterrestrial), dni)
    dni = np.maximum(dni, 0)
    return Irradiance(ghi, dni, np.maximum(np.where(np.isnan(dhi), ghi - dni * mu, dhi), 0))
