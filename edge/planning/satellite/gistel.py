"""GISTEL (the thesis's section 3.7): brightness to reflectance, to a clearness index, to irradiance.

Images of any cadence are first put into ten-minute slots, six to the hour. Arrays have a row for each slot
and a column for each pixel, so one site and a whole map take the same path.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats
from edge.core.site import Site
from edge.planning.hourly import HOUR, hours_between
from edge.planning.satellite.references import cloud_index
from edge.planning.satellite.scene import Scene

SLOT = 600
LOWEST_SATELLITE = 5  # degrees above the horizon
OVERCAST = 0.2  # the thesis's K0

# Below this sun, an image shows mostly shadows and haze.
_LOWEST_SUN = 5  # degrees
# An image is one instant of a few kilometres, and an hour's mean is many clouds passing over one point.
_SMOOTHING = 1200  # seconds, as a standard deviation
# The fuzzy sets clear, partly covered and covered: bells on the cloud index, half their spacing wide.
_CENTRES = (0.0, 0.5, 1.0)
_WIDTH = 0.25


def crisp(cloud: Floats) -> Floats:
    """Equation 3.61."""
    return 1 - (1 - OVERCAST) * np.clip(cloud, 0, 1)


def fuzzy(cloud: Floats) -> Floats:
    """Each of three rules gives the crisp index at its centre, and counts by its degree of membership."""
    # A pixel darker than the clear ground lies in the shadow of a cloud.
    cloud = np.minimum(np.abs(cloud), 1.5)
    degrees = np.array([np.exp(-0.5 * ((cloud - centre) / _WIDTH) ** 2) for centre in _CENTRES])
    return np.tensordot(crisp(np.array(_CENTRES)), degrees, axes=1) / degrees.sum(axis=0)


RULES: dict[str, Callable[[Floats], Floats]] = {"fuzzy": fuzzy, "crisp": crisp}


@dataclass(frozen=True)
class Settings:
    satellite_longitude: float
    sun_corrected: bool = False
    rule: str = "fuzzy"
    linke: float | None = None


@dataclass(frozen=True)
class Estimate:
    scene: Scene  # at the middle of each slot
    cloud: Floats  # NaN in a slot with no image
    clearness: Floats  # NaN far from any image

    @property
    def hours(self) -> Floats:
        return self.scene.times[:: HOUR // SLOT] - SLOT / 2

    @property
    def clear_hours(self) -> Floats:
        return _by_hour(self.scene.clear_sky)

    @property
    def ghi(self) -> Floats:
        """Hourly means (equation 3.62). Zero at night, and NaN in a daylight hour with no image near it."""
        known = np.isfinite(self.clearness)
        light, seen = (
            _by_hour(np.where(known, each * self.scene.clear_sky, 0)) for each in (self.clearness, 1)
        )
        return np.where(self.clear_hours > 0, self.clear_hours * light / np.where(seen > 0, seen, np.nan), 0)


def estimate(sites: list[Site], times: Floats, brightness: Floats, settings: Settings) -> Estimate:
    """`brightness` has a row for each of `times`, which are in order, and a column for each site."""
    hours = hours_covered(times)
    slots = np.arange(hours[0] + SLOT / 2, hours[-1] + HOUR, SLOT)
    seen, scene = (
        Scene(sites, each, settings.satellite_longitude, settings.linke) for each in (times, slots)
    )
    cloud = in_slots(scene, times, cloud_index(times, _reflectance(seen, brightness, settings.sun_corrected)))
    cadence = float(np.median(np.diff(times))) if len(times) > 1 else 0
    smoothing = min(max(_SMOOTHING, cadence / 2), 1.5 * HOUR)
    return Estimate(scene, cloud, smoothed(RULES[settings.rule](cloud), smoothing))


def hours_covered(times: Floats) -> Floats:
    return hours_between(times[0], times[-1] + 1)


def in_slots(scene: Scene, times: Floats, values: Floats) -> Floats:
    """The mean of the values in each of the scene's slots. Those outside it are left out."""
    slot = np.floor((times - scene.times[0]) / SLOT + 0.5).astype(int)
    inside = (slot >= 0) & (slot < len(scene.times))
    total, count = np.zeros((2, len(scene.times), values.shape[1]))
    np.add.at(total, slot[inside], np.nan_to_num(values[inside]))
    np.add.at(count, slot[inside], np.isfinite(values[inside]))
    return total / np.where(count > 0, count, np.nan)


def smoothed(values: Floats, seconds: float) -> Floats:
    """A Gaussian mean over the slots that have a value. It reaches three times `seconds` into a gap."""
    from scipy.ndimage import gaussian_filter1d  # here, so that --help needs no extra

    total, weight = (
        gaussian_filter1d(each, seconds / SLOT, axis=0, mode="constant", truncate=3)
        for each in (np.nan_to_num(values), np.isfinite(values).astype(float))
    )
    return total / np.where(weight > 0, weight, np.nan)


def _reflectance(scene: Scene, brightness: Floats, sun_corrected: bool) -> Floats:
    """Equation 3.58, up to a factor that cancels in the cloud index, so brightness may be in any unit."""
    # By day, black is a lost scan.
    usable = np.isfinite(brightness) & (brightness > 0)
    usable &= (scene.sun_height > _LOWEST_SUN) & (scene.satellite_height > LOWEST_SATELLITE)
    if sun_corrected:
        return np.where(usable, brightness, np.nan)
    # What the sensor reads in the dark stands for the thesis's 12 counts, which hold for one Meteosat.
    night = np.isfinite(brightness) & (brightness >= 0) & (scene.sun_height < 0)
    dark = np.median(brightness[night]) if night.any() else 0
    return (brightness - dark) / np.where(usable, scene.clear_sky * scene.upward_transmittance, np.nan)


def _by_hour(values: Floats) -> Floats:
    return values.reshape(-1, HOUR // SLOT, values.shape[1]).mean(axis=1)
