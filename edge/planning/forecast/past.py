"""What was known at any moment.

Every forecast sees the records through `Track.mean`, which counts a record from the moment it ends.
That one rule keeps the future out, whatever the step, the stamp or the gaps.
"""

from collections.abc import Callable

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS
from edge.analysis.qc.limits import impossible_under, within_range
from edge.core.series import Floats, Records, Series
from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import HOUR, LONGEST_RECORD, averaged
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position

# Added to the clear sky by day, so that the index stays steady at sunrise and sunset.
_TWILIGHT = 10.0  # W/m²
HIGHEST_INDEX = 1.6
# With no record at all, a sky between clear and overcast.
_USUAL_INDEX = 0.7
_LEAST_COVERAGE = 0.7


class Track:
    """A weighted mean of some quantity over any window, from running totals."""

    def __init__(self, end: Floats, values: Floats, weights: Floats) -> None:
        used = np.flatnonzero(np.isfinite(values) & (weights > 0))
        used = used[np.argsort(end[used], kind="stable")]
        self.end, self.values, self.weights = end[used], values[used], weights[used]
        self._total = np.append(0, np.cumsum(self.values * self.weights))
        self._weight = np.append(0, np.cumsum(self.weights))

    def mean(self, until: Floats, seconds: float, least_weight: Floats | float = 0.0) -> Floats:
        """Over the records that ended in the `seconds` up to and including `until`. NaN if too few did."""
        first, last = (np.searchsorted(self.end, each, side="right") for each in (until - seconds, until))
        weight = self._weight[last] - self._weight[first]
        return (self._total[last] - self._total[first]) / np.where(weight > least_weight, weight, np.nan)

    def changes(self) -> "Track":
        """The size of each step from one record to the next."""
        return Track(self.end[1:], np.abs(np.diff(self.values)), self.weights[1:])


class Past:
    """A station's irradiance as clear-sky indices, and its weather."""

    def __init__(self, site: Site, records: Records) -> None:
        self.site = site
        self._records = records
        self.index = self._track("ghi", self.clear_ghi)
        self.changes = self.index.changes()
        self.beam = self._track("dni", self._clear_dni)
        self.diffuse = self._track("dhi", self.clear_ghi)
        self.weather = {name: self._track(name) for name in ("relative_humidity", "temp_air", "pressure")}

    def clear_ghi(self, times: Floats) -> Floats:
        sun = sun_position(self.site, times)
        return clear_sky(self.site, times, sun).ghi + _TWILIGHT * (sun.elevation > 0)

    def clear_hours(self, start: Floats) -> Floats:
        return averaged(self.clear_ghi, start)

    def hours_before(self, until: float, stride: float = HOUR) -> Floats:
        """Starts, `stride` apart, of the daylight hours from the first record that had ended by `until`."""
        first = self.index.end[0] if len(self.index.end) else until
        start = np.arange(first // stride, (until - HOUR) // stride + 1) * stride
        return start[self.clear_hours(start) > 0]

    def outcome(self, start: Floats) -> Floats:
        """The index of the hour from each `start`: known an hour later, and NaN if it had a long gap."""
        return self.index.mean(start + HOUR, HOUR, _LEAST_COVERAGE * HOUR * self.clear_hours(start))

    def persistence(self, origin: Floats) -> Floats:
        """The last hour's index. After a night or a gap, the last day's, or else the last month's."""
        # The first minutes after sunrise say less about the morning than yesterday does.
        index = self.index.mean(origin, HOUR, 2 * _TWILIGHT * HOUR)
        for seconds in (DAY_SECONDS, 30 * DAY_SECONDS):
            index = np.where(np.isnan(index), self.index.mean(origin, seconds), index)
        return np.where(np.isnan(index), _USUAL_INDEX, np.minimum(index, HIGHEST_INDEX))

    def variability(self, origin: Floats, seconds: float) -> Floats:
        return np.sqrt(self.changes.mean(origin, seconds))

    def _clear_dni(self, times: Floats) -> Floats:
        sun = sun_position(self.site, times)
        return clear_sky(self.site, times, sun).dni + _TWILIGHT * (sun.elevation > 0)

    def _track(self, channel: str, clear: Callable[[Floats], Floats] | None = None) -> Track:
        """Each series keeps its own step, since resampling would move values back in time."""
        parts = [
            self._columns(series, channel, clear)
            for series in self._records.series
            if channel in series.values and series.seconds <= LONGEST_RECORD
        ]
        return Track(*np.concatenate([np.empty((3, 0)), *parts], axis=1))

    def _columns(self, series: Series, channel: str, clear: Callable[[Floats], Floats] | None) -> Floats:
        scale = averaged(clear, series.start, series.seconds) if clear else np.ones(len(series))
        # A screened day knows how the day ends, so a forecast takes only the limits of single records.
        values = within_range(channel, series.values[channel])
        if channel in IRRADIANCE_CHANNELS:
            sun = sun_position(self.site, series.middle)
            values = np.where(impossible_under(sun, channel, values, series.seconds), np.nan, values.clip(0))
        values = values / np.where(scale > 0, scale, np.nan)
        return np.array([series.start + series.seconds, values, scale * series.seconds])
