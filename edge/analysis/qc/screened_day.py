"""A day's irradiance on an even grid, beside the sun and the clear sky. Every method starts here.

Records may jitter, skip rows or be a second long. The grid has a slot for each record that should exist,
a minute long at least, from one midnight to the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.clock_offset import find_clock_offset
from edge.analysis.qc.flags import COMPONENTS, LONGEST_INSTANT, highest_possible
from edge.analysis.qc.stuck import stuck_slots
from edge.core.day import Day
from edge.core.series import Floats, Mask, Series
from edge.core.site import DAY_SECONDS, Site
from edge.solar.clearsky import Irradiance, clear_sky
from edge.solar.position import Sun, sun_position

HIGH_SUN = 10.0  # degrees; lower down, haze and the horizon matter more than cloud
LOWEST_READING = -30.0  # W/m²; the worst class of thermopile may read this under a cold night sky
HIGHEST_READING = 2500.0  # W/m²; more than any sun and cloud have given

_NIGHT, _BRIGHTEST_NIGHT = -10.0, 50.0  # degrees, W/m²; BSRN would allow a full beam at midnight
_SHORTEST_SLOT = 60.0
_SUN_SAMPLE_SECONDS = 600


@dataclass(frozen=True)
class ScreenedDay:
    site: Site
    times: Floats  # the middle of each slot, by the station's clock
    seconds: float
    clock_offset: float  # seconds by which that clock is ahead; `sun` and `clear` allow for it
    sun: Sun
    clear: Irradiance
    extraterrestrial: Floats  # on a level surface above the atmosphere
    sun_up: Floats  # the share of each slot with the sun above the horizon
    readings: dict[str, Floats]  # as recorded; only the channels that have values
    impossible: dict[str, Mask]
    stuck: dict[str, Mask]
    ghi: Floats  # these three are NaN where missing, impossible or stuck
    dni: Floats
    dhi: Floats

    def duration(self, where: Mask) -> float:
        return np.count_nonzero(where) * self.seconds

    def span(self, where: Mask) -> tuple[float, float]:
        """From the start of the first true slot to the end of the last."""
        times = self.times[where]
        return float(times[0] - self.seconds / 2), float(times[-1] + self.seconds / 2)


def screen_day(day: Day, earlier_offset: float = 0.0) -> ScreenedDay:
    """`earlier_offset` is the clock's error as last seen."""
    times, seconds, readings = on_grid(day, _irradiance(day))
    missing = np.full(len(times), np.nan)
    ghi = readings.get("ghi", missing)
    plausible = np.where((ghi >= LOWEST_READING) & (ghi < HIGHEST_READING), ghi, np.nan)
    sun = sun_position(day.site, times)
    offset = find_clock_offset(day.site, sun, plausible, seconds, earlier_offset)
    if offset:
        sun = sun_position(day.site, times - offset)
    clear, top, sun_up = _clear_slots(day.site, times - offset, seconds, sun)
    impossible = {channel: _impossible(channel, values, sun, seconds) for channel, values in readings.items()}
    usable, stuck = dict.fromkeys(COMPONENTS, missing), {}
    for channel, values in readings.items():
        usable[channel] = np.where(impossible[channel], np.nan, values)
        stuck[channel] = stuck_slots(channel, usable[channel], sun, seconds)
        usable[channel][stuck[channel]] = np.nan
    if np.isnan(usable["ghi"][sun_up > 0]).all() and "dni" in readings and "dhi" in readings:
        usable["ghi"] = np.where(sun_up > 0, usable["dni"] * sun.cos_zenith + usable["dhi"], usable["ghi"])
    return ScreenedDay(
        day.site, times, seconds, offset, sun, clear, top, sun_up, readings, impossible, stuck, **usable
    )


def _irradiance(day: Day) -> Series | None:
    """On GHI's grid, so that a coarser DNI does not blur it."""
    return day.records.select(["ghi"], also=["dni", "dhi"]) or day.records.select(["dni", "dhi"])


def _impossible(channel: str, values: Floats, sun: Sun, seconds: float) -> Mask:
    # The limits hold for an instant, and within a long record the sun may stand far higher.
    if seconds > LONGEST_INSTANT:
        return (values < LOWEST_READING) | (values > HIGHEST_READING)
    highest = np.where(sun.elevation < _NIGHT, _BRIGHTEST_NIGHT, highest_possible(channel, sun))
    return (values < LOWEST_READING) | (values > highest)


def on_grid(day: Day, series: Series | None) -> tuple[Floats, float, dict[str, Floats]]:
    """The middle of each slot, its length, and each channel's mean in it."""
    seconds = _SHORTEST_SLOT if series is None else max(series.seconds, _SHORTEST_SLOT)
    phase = 0.0
    if series is not None and series.seconds >= _SHORTEST_SLOT:
        # A mean on the circle, since a start may jitter to either side of a slot's edge.
        angle = (series.start[:: len(series) // 50 + 1] % seconds) * (2 * np.pi / seconds)
        phase = round(math.atan2(np.sin(angle).sum(), np.cos(angle).sum()) * seconds / (2 * np.pi))
    first = day.start + (phase - day.start) % seconds
    count = max(math.ceil((day.end - first) / seconds), 1)
    times = first + (np.arange(count) + 0.5) * seconds
    if series is None:
        return times, seconds, {}
    slot = np.clip(((series.middle - first) // seconds).astype(np.intp), 0, count - 1)
    means: dict[str, Floats] = {}
    for channel, values in series.values.items():
        known = np.isfinite(values)
        if known.any():
            records = np.bincount(slot[known], minlength=count)
            total = np.bincount(slot[known], values[known], count)
            means[channel] = total / np.where(records, records, np.nan)
    return times, seconds, means


def _clear_slots(site: Site, times: Floats, seconds: float, sun: Sun) -> tuple[Irradiance, Floats, Floats]:
    """Each slot's clear sky, extraterrestrial GHI and share of sunlit time. A long one is sampled."""
    samples = math.ceil(min(seconds, DAY_SECONDS) / _SUN_SAMPLE_SECONDS)
    if samples == 1:
        up = sun.elevation > 0
        sky, components = clear_sky(site, times[len(times) // 2], sun.rows(up)), np.zeros((3, len(times)))
        components[:, up] = sky.ghi, sky.dni, sky.dhi
        return Irradiance(*components), sun.extraterrestrial * sun.cos_zenith, up.astype(np.float64)
    moments = (times[:, None] + ((np.arange(samples) + 0.5) / samples - 0.5) * seconds).ravel()
    sun = sun_position(site, moments)
    sky = clear_sky(site, moments, sun)
    sampled = np.array([sky.ghi, sky.dni, sky.dhi, sun.extraterrestrial * sun.cos_zenith, sun.elevation > 0])
    ghi, dni, dhi, top, share = sampled.reshape(5, -1, samples).mean(axis=2)
    return Irradiance(ghi, dni, dhi), top, share
