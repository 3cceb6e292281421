"""A day as even slots, beside the sun and the clear sky. The sun's position is worked out here, once.

Records may jitter, skip rows or be a second long. The grid has a slot for each record that should exist,
a minute long at least, from one midnight to the next.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edge.core.day import Day
from edge.core.series import Floats, Mask, Series
from edge.core.site import DAY_SECONDS, Site
from edge.solar.clearsky import Irradiance, clear_sky
from edge.solar.position import Sun, solar_noon, sun_position

HIGH_SUN = 10.0  # degrees; lower down, haze and the horizon matter more than cloud
LONGEST_DETAILED = 900  # s; a longer record blurs clouds and the edges of shadows

_MINUTE = 60.0


@dataclass(frozen=True)
class Grid:
    site: Site
    times: Floats  # the middle of each slot, by the station's clock
    seconds: float
    noon: float  # when the sun crosses the meridian, by a right clock
    declination: float  # degrees
    clock_offset: float = 0.0  # seconds by which that clock is ahead; the sun allows for it

    @classmethod
    def of(cls, day: Day, series: Series | None, clock_offset: float = 0.0) -> "Grid":
        """In the rhythm of `series`."""
        seconds = _MINUTE if series is None else min(max(series.seconds, _MINUTE), DAY_SECONDS)
        phase = 0.0
        if series is not None and series.seconds >= _MINUTE:
            # A mean on the circle, since a start may jitter to either side of a slot's edge.
            angle = (series.start[:: len(series) // 50 + 1] % seconds) * (2 * np.pi / seconds)
            phase = round(math.atan2(np.sin(angle).sum(), np.cos(angle).sum()) * seconds / (2 * np.pi))
        first = day.start + (phase - day.start) % seconds
        count = max(math.ceil((day.end - first) / seconds), 1)
        times = first + (np.arange(count) + 0.5) * seconds
        return cls(day.site, times, seconds, *solar_noon(day.site, day.date), clock_offset)

    def __len__(self) -> int:
        return len(self.times)

    def slots(self, times: Floats) -> NDArray[np.intp]:
        """The slot in which each time falls."""
        return np.rint((times - self.times[0]) / self.seconds).astype(np.intp).clip(0, len(self) - 1)

    def means(self, series: Series) -> dict[str, Floats]:
        """Each channel's mean in each slot, for the channels that have values."""
        slot = self.slots(series.middle)
        one_a_slot = np.array_equal(slot, np.arange(len(self)))
        means: dict[str, Floats] = {}
        for channel, values in series.values.items():
            known = np.isfinite(values)
            if one_a_slot and known.all():
                means[channel] = values.astype(np.float64)
            elif known.any():
                records = np.bincount(slot[known], minlength=len(self))
                total = np.bincount(slot[known], values[known], len(self))
                means[channel] = total / np.where(records, records, np.nan)
        return means

    def duration(self, where: Mask) -> float:
        return np.count_nonzero(where) * self.seconds

    def span(self, where: Mask) -> tuple[float, float]:
        """From the start of the first true slot to the end of the last."""
        times = self.times[where]
        return float(times[0] - self.seconds / 2), float(times[-1] + self.seconds / 2)

    def minutes_from_noon(self, times: Floats) -> Floats:
        return (times - (self.noon + self.clock_offset)) / 60

    @cached_property
    def path_times(self) -> Floats:
        """About once a minute: `steps` times in each slot, of which one is its middle."""
        within = (np.arange(self.steps) - self.steps // 2) * (self.seconds / self.steps)
        return (self.times[:, None] + within).ravel()

    @cached_property
    def path(self) -> Sun:
        return sun_position(self.site, self.path_times - self.clock_offset)

    @property
    def steps(self) -> int:
        return round(self.seconds / _MINUTE) | 1

    def path_index(self, times: Floats) -> NDArray[np.intp]:
        """The nearest step of `path`, which goes round like the day."""
        step = np.rint((times - self.times[0]) * (self.steps / self.seconds)).astype(np.intp)
        return (step + self.steps // 2) % (len(self) * self.steps)

    def sun_at(self, times: Floats) -> Sun:
        """At other times of the station's clock, to the nearest minute."""
        return self.path.rows(self.path_index(times))

    def slot_means(self, along_path: Floats | Mask) -> Floats:
        return along_path.reshape(-1, self.steps).mean(axis=1) if self.steps > 1 else along_path * 1.0

    @cached_property
    def sun(self) -> Sun:
        """At the middle of each slot."""
        return self.path.rows(slice(self.steps // 2, None, self.steps))

    @cached_property
    def high_sun(self) -> Mask:
        return self.sun.elevation > HIGH_SUN

    @cached_property
    def sun_up(self) -> Floats:
        """The share of each slot with the sun above the horizon."""
        return self.slot_means(self.path.elevation > 0)

    @cached_property
    def daylight(self) -> float:
        """In slots."""
        return float(self.sun_up.sum())

    @cached_property
    def extraterrestrial(self) -> Floats:
        """W/m² on a level surface above the atmosphere."""
        return self.slot_means(self.path.extraterrestrial * self.path.cos_zenith)

    @cached_property
    def clear(self) -> Irradiance:
        """The climatological clear sky."""
        up = self.path.elevation > 0
        sky = clear_sky(self.site, self.times[len(self) // 2], self.path.rows(up))
        components = np.zeros((3, len(up)))
        components[:, up] = sky.ghi, sky.dni, sky.dhi
        return Irradiance(*map(self.slot_means, components))
