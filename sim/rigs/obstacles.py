"""Masts and hills put into measured data, with pvlib's sun."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from edge.core.series import Series
from edge.core.site import Site


@dataclass(frozen=True)
class Obstacle:
    azimuths: tuple[float, ...]  # its outline, clockwise, in degrees
    elevations: tuple[float, ...]
    since: float = -np.inf
    until: float = np.inf


def mast(azimuth: float, width: float = 6, since: float = -np.inf, until: float = np.inf) -> Obstacle:
    return Obstacle((azimuth - width / 2, azimuth + width / 2), (90, 90), since, until)


def hill(azimuth: float, height: float = 22) -> Obstacle:
    return Obstacle((azimuth - 50, azimuth - 15, azimuth + 15, azimuth + 50), (0, height, height, 0))


def survey(*obstacles: Obstacle) -> tuple[tuple[float, float], ...]:
    """As `[station] horizon` takes it."""
    return tuple(
        point
        for each in obstacles
        for point in (
            (each.azimuths[0] - 0.01, 0),
            *zip(each.azimuths, each.elevations, strict=True),
            (each.azimuths[-1] + 0.01, 0),
        )
    )


def behind(site: Site, series: Series, *obstacles: Obstacle) -> Series:
    """With the measured beam taken out of GHI and DNI wherever an obstacle hides the sun."""
    sun = pvlib.solarposition.ephemeris(
        pd.to_datetime(series.middle, unit="s", utc=True), site.latitude, site.longitude
    )
    hidden = np.zeros(len(series), dtype=bool)
    for each in obstacles:
        skyline = np.interp(sun.azimuth, each.azimuths, each.elevations, left=-90, right=-90)
        hidden |= (
            (sun.elevation.to_numpy() < skyline) & (series.start >= each.since) & (series.start < each.until)
        )
    values = dict(series.values)
    # Where DHI was not measured, Erbs's correlation gives it.
    erbs = pvlib.irradiance.erbs(values["ghi"], sun.zenith, sun.index).dhi
    values["ghi"] = np.where(hidden, values.get("dhi", erbs), values["ghi"])
    if "dni" in values:
        values["dni"] = np.where(hidden, 0, values["dni"])
    return Series(series.start, series.seconds, values)
