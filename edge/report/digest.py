"""The little that a year's pages keep of each screened day, so that they need not hold its records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.analysis.qc.flags import COMPARED_ABOVE, COMPONENTS, Flag, flag_name, flag_values
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import median
from edge.core.series import Floats

HALF_HOURS = 48
NIGHT = -10.0  # degrees; under this sun there is no twilight to measure
_LEAST_CLEAR_SKY = 10.0  # W/m²; too little to divide by
# The channels that each flag is about, and those without which it cannot be raised.
_FLAGS = {
    Flag.IMPOSSIBLE: (COMPONENTS, ()),
    Flag.RARE: (COMPONENTS, ()),
    Flag.CLOSURE: (COMPONENTS, COMPONENTS),
    Flag.DIFFUSE_RATIO: (("ghi", "dhi"), ("ghi", "dhi")),
    Flag.TRACKER_OFF: (("dni", "dhi"), ("ghi",)),
}

Points = NDArray[np.float16]  # a row each. Three digits are enough for a plot.


@dataclass(frozen=True)
class Digest:
    """The dictionaries have the channels that were recorded."""

    profile: Floats  # screened GHI of each half hour
    sun_path: dict[str, Points]  # azimuth, elevation, the reading over the clear sky's, and 1 if hidden
    skyline: list[int]  # as learnt by the end of the day
    closure: Floats  # GHI over beam plus diffuse: the 10th, 50th and 90th percentiles
    fractions: Points  # clearness index, diffuse fraction, and 1 where screening doubts either
    night: dict[str, float]  # the median reading
    shares: dict[str, dict[str, float]]  # of the daylight: "recorded", "set_aside" and each flag that applies


def digest(screened: ScreenedDay) -> Digest:
    readings = {name: screened.readings[name] for name in COMPONENTS if name in screened.readings}
    dark = screened.grid.sun.elevation < NIGHT
    return Digest(
        _profile(screened),
        {name: _sun_path(screened, name) for name in ("ghi", "dni") if name in readings},
        screened.horizon.baseline.get("skyline", []),
        _closure(screened),
        _fractions(screened),
        {name: median(each[dark]) for name, each in readings.items() if np.isfinite(each[dark]).any()},
        _shares(screened, readings),
    )


def _profile(screened: ScreenedDay) -> Floats:
    """The record that straddles midnight is the day before's, so the day's first record stands in for it."""
    minutes = screened.day.start + 60 * (np.arange(1440) + 0.5)
    ghi = screened.ghi[screened.grid.slots(minutes)].reshape(HALF_HOURS, -1)
    known = np.isfinite(ghi).sum(axis=1)
    return np.nansum(ghi, axis=1) / np.where(known >= ghi.shape[1] / 2, known, np.nan)


def _sun_path(screened: ScreenedDay, channel: str) -> Points:
    """A long record is spread along the sun's path, so that it leaves no holes."""
    grid, clear = screened.grid, getattr(screened.grid.clear, channel)
    sound = ~screened.wrong[channel] & (clear > _LEAST_CLEAR_SKY)
    index = np.repeat(screened.readings[channel] / np.where(sound, clear, np.nan), grid.steps)
    points = _points(grid.path.azimuth, grid.path.elevation, index, screened.horizon.hidden * 1.0)
    return points[grid.path.elevation > 0]


def _closure(screened: ScreenedDay) -> Floats:
    ghi, dni, dhi = _comparable(screened)
    total = dni * screened.grid.sun.cos_zenith + dhi
    compared = np.minimum(ghi, total) > 0
    compared &= np.maximum(ghi, total) > COMPARED_ABOVE
    if not compared.any():
        return np.full(3, np.nan)
    return np.percentile(ghi[compared] / total[compared], (10, 50, 90))


def _fractions(screened: ScreenedDay) -> Points:
    """With no DHI, the diffuse light is GHI less the beam."""
    grid, (ghi, dni, dhi) = screened.grid, _comparable(screened)
    diffuse = "dhi" if "dhi" in screened.readings else "dni"
    dhi = dhi if diffuse == "dhi" else ghi - dni * grid.sun.cos_zenith
    doubted = screened.wrong["ghi"] | screened.wrong[diffuse] | screened.disagreement
    seen = (ghi > COMPARED_ABOVE) & np.isfinite(dhi)
    return _points(ghi[seen] / grid.extraterrestrial[seen], dhi[seen] / ghi[seen], doubted[seen] * 1.0)


def _comparable(screened: ScreenedDay) -> list[Floats]:
    """GHI, DNI and DHI as recorded, with the sun high and in the open."""
    grid = screened.grid
    fit = grid.high_sun & ~screened.hidden
    return [np.where(fit, screened.readings.get(name, np.nan), np.nan) for name in COMPONENTS]


def _shares(screened: ScreenedDay, readings: dict[str, Floats]) -> dict[str, dict[str, float]]:
    grid, shares = screened.grid, {}
    daylight = grid.sun_up / (grid.sun_up.sum() or np.nan)
    for name, flags in flag_values(grid.sun, readings, grid.clear.ghi).items():
        masks = {"recorded": np.isfinite(readings[name])}
        for flag, (about, needs) in _FLAGS.items():
            if name in about and readings.keys() >= set(needs):
                masks[flag_name(flag)] = flags & flag > 0
        masks["set_aside"] = masks["recorded"] & screened.wrong[name]
        shares[name] = {key: float(mask @ daylight) for key, mask in masks.items()}
    return shares


def _points(*columns: Floats) -> Points:
    return np.column_stack(columns).clip(-1000, 1000).astype(np.float16)
