"""Ground measurements correct one site's estimate: a gain first, then extra trees on what the gain leaves."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats, Mask, Series
from edge.core.site import DAY_SECONDS
from edge.planning.hourly import HOUR, averaged
from edge.planning.satellite.gistel import Estimate, in_slots, smoothed

_LEAST_FOR_GAIN, _LEAST_FOR_TREES = 12, 500  # slots with both an image and a measurement
_DIMMEST = 50  # W/m² of clear sky, below which a ratio is mostly noise
_FOLDS = 3
_SEED = 0


@dataclass(frozen=True)
class Calibration:
    estimate: Estimate
    gain: float
    slots: int
    held_out: Floats  # hourly GHI, each third of the measured span calibrated on the other two


def calibrate(estimate: Estimate, ground: Series) -> Calibration | None:
    """None if too few measurements fall beside images."""
    measured = _measured_clearness(estimate, ground)
    paired = np.isfinite(measured) & np.isfinite(estimate.clearness[:, 0])
    if paired.sum() < _LEAST_FOR_GAIN:
        return None
    rows = _features(estimate)
    day = (estimate.scene.times + estimate.scene.sites[0].solar_offset) // DAY_SECONDS
    held_out = np.full_like(estimate.clearness, np.nan)
    for days in np.array_split(np.unique(day[paired]), _FOLDS):
        inside = np.isin(day, days)
        if np.sum(paired & ~inside) >= _LEAST_FOR_GAIN:
            held_out[inside] = _corrected(estimate, rows, measured, paired & ~inside)[0][inside]
    clearness, gain = _corrected(estimate, rows, measured, paired)
    return Calibration(
        dataclasses.replace(estimate, clearness=clearness),
        gain,
        int(paired.sum()),
        dataclasses.replace(estimate, clearness=held_out).ghi[:, 0],
    )


def _measured_clearness(estimate: Estimate, ground: Series) -> Floats:
    def clear_sky(times: Floats) -> Floats:
        return dataclasses.replace(estimate.scene, times=times).clear_sky[:, 0]

    clear = averaged(clear_sky, ground.start, ground.seconds)
    clearness = ground.values["ghi"] / np.where(clear > _DIMMEST, clear, np.nan)
    clearness[clearness <= 0] = np.nan  # a dead sensor
    return in_slots(estimate.scene, ground.middle, clearness[:, None])[:, 0]


def _features(estimate: Estimate) -> Floats:
    """The cloud over several spans of time, how broken it is, and where the sun stands."""
    cloud, scene = np.clip(estimate.cloud, -1, 2), estimate.scene
    means = [smoothed(cloud, hours * HOUR) for hours in (1 / 6, 0.5, 1.5, 5)]
    broken = np.sqrt(np.maximum(smoothed(cloud**2, HOUR / 2) - means[1] ** 2, 0))
    for finer, coarser in ((1, 2), (0, 1)):
        means[finer] = np.where(np.isnan(means[finer]), means[coarser], means[finer])
    rising = np.gradient(scene.sun_height, axis=0)
    return np.nan_to_num(
        np.hstack([estimate.clearness, *means, broken, scene.sun_height, rising, scene.backscatter])
    )


def _corrected(estimate: Estimate, rows: Floats, measured: Floats, training: Mask) -> tuple[Floats, float]:
    clear, clearness = estimate.scene.clear_sky[:, 0], estimate.clearness[:, 0]
    gain = float(np.sum((measured * clear)[training]) / np.sum((clearness * clear)[training]))
    clearness = gain * clearness
    if training.sum() >= _LEAST_FOR_TREES:
        from sklearn.ensemble import ExtraTreesRegressor

        trees = ExtraTreesRegressor(60, min_samples_leaf=20, max_features=0.5, random_state=_SEED)
        trees.fit(rows[training], (measured - clearness)[training], sample_weight=clear[training] ** 2)
        known = np.isfinite(clearness)
        clearness[known] += trees.predict(rows[known])
    return np.maximum(clearness, 0)[:, None], gain
