"""One step turns a raw day into a screened day. Every total, check and planning command reads that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drivers.common.channels import measurand
from edge.analysis.qc.clock_offset import find_clock_offset
from edge.analysis.qc.flags import COMPONENTS, LONGEST_INSTANT, highest_possible
from edge.analysis.qc.grid import Grid
from edge.analysis.qc.stuck import stuck_slots
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.day import Day
from edge.core.series import Floats, Mask, Records, Series
from edge.solar.position import Sun

BASELINE = BaselineFormat(1)

HIGH_SUN = 10.0  # degrees; lower down, haze and the horizon matter more than cloud

_NIGHT, _BRIGHTEST_NIGHT = -10.0, 50.0  # degrees, W/m²; BSRN would allow a full beam at midnight


@dataclass(frozen=True)
class ScreenedDay:
    day: Day  # as it was recorded
    grid: Grid  # in the rhythm of the irradiance
    readings: dict[str, Floats]  # irradiance as recorded; only the channels that have values
    impossible: dict[str, Mask]
    stuck: dict[str, Mask]
    ghi: Floats  # these three are NaN where missing, impossible or stuck
    dni: Floats
    dhi: Floats
    baseline: Baseline  # what screening has learnt, for the next day

    @cached_property
    def records(self) -> Records:
        """Every channel in its own rhythm, with NaN for each value that is not to be trusted."""
        return Records(tuple(map(self._screened, self.day.records.series)))

    def sun_at(self, times: Floats) -> Sun:
        """At times of the station's clock, allowing for that clock's error."""
        return self.grid.sun_at(times)

    def hidden_during(self, start: Floats, seconds: float) -> Mask:
        """The intervals in which the site's horizon hides the sun at any moment."""
        return np.zeros(len(start), dtype=bool)

    def _screened(self, series: Series) -> Series:
        slots, values = self.grid.slots(series.middle), dict(series.values)
        for channel, raw in series.values.items():
            if known := measurand(channel):
                wrong = (raw < known.lowest) | (raw > known.highest)
                if channel in self.readings:
                    wrong |= (self.impossible[channel] | self.stuck[channel])[slots]
                values[channel] = np.where(wrong, np.nan, raw)
        return replace(series, values=values)


def screen_day(day: Day, baseline: Baseline) -> ScreenedDay:
    series = _irradiance(day)
    grid = Grid.of(day, series)
    readings = grid.means(series) if series else {}
    missing = np.full(len(grid), np.nan)
    ghi = readings.get("ghi", missing)
    plausible = np.where((ghi >= -30) & (ghi < 2500), ghi, np.nan)
    offset = find_clock_offset(day.site, grid.sun, plausible, grid.seconds, baseline.get("clock_offset", 0.0))
    if offset:
        grid = replace(grid, clock_offset=offset)
    impossible = {channel: _impossible(channel, values, grid) for channel, values in readings.items()}
    usable, stuck = dict.fromkeys(COMPONENTS, missing), {}
    for channel, values in readings.items():
        usable[channel] = np.where(impossible[channel], np.nan, values)
        stuck[channel] = stuck_slots(channel, usable[channel], grid.sun, grid.seconds)
        usable[channel][stuck[channel]] = np.nan
    up = grid.sun_up > 0
    if np.isnan(usable["ghi"][up]).all() and "dni" in readings and "dhi" in readings:
        usable["ghi"] = np.where(up, usable["dni"] * grid.sun.cos_zenith + usable["dhi"], usable["ghi"])
    ghi, dni, dhi = (usable[channel] for channel in COMPONENTS)
    return ScreenedDay(day, grid, readings, impossible, stuck, ghi, dni, dhi, {"clock_offset": offset})


def _irradiance(day: Day) -> Series | None:
    """On GHI's grid, so that a coarser DNI does not blur it."""
    select = day.records.select
    return select(["ghi"], ["dni", "dhi", "poa"]) or select(["dni", "dhi"], ["poa"]) or select(["poa"])


def _impossible(channel: str, values: Floats, grid: Grid) -> Mask:
    # The limits hold for an instant, and within a long record the sun may stand far higher.
    if grid.seconds > LONGEST_INSTANT or channel == "poa":
        return (values < -30) | (values > 2500)
    highest = np.where(grid.sun.elevation < _NIGHT, _BRIGHTEST_NIGHT, highest_possible(channel, grid.sun))
    return (values < -30) | (values > highest)
