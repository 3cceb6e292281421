"""One step turns a raw day into a screened day. Every total, check and planning command reads that.

Each stage sees only what the stages before it have left standing, so that one cause gives one finding:
the logbook, swapped channels, the clock, impossible and stuck readings, the horizon, the tracker, then
sensitivities.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.analysis.qc.clock_offset import find_clock_offset
from edge.analysis.qc.closure import Components, disagreement, worked_out
from edge.analysis.qc.corrections import corrected
from edge.analysis.qc.daylight_window import DaylightWindow, fit_window
from edge.analysis.qc.flags import COMPONENTS
from edge.analysis.qc.grid import Grid
from edge.analysis.qc.horizon import Horizon, learn_horizon
from edge.analysis.qc.limits import impossible_under, within_range
from edge.analysis.qc.ratios import measure_ratios
from edge.analysis.qc.sensitivity import Sensitivity, follow_sensitivity
from edge.analysis.qc.stuck import stuck_slots, stuck_temperature
from edge.analysis.qc.swaps import find_swap
from edge.analysis.qc.tracking import Lapse, find_lapses
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.series import Floats, Mask, Records, Series
from edge.solar.position import Sun


@dataclass(frozen=True)
class ScreenedDay:
    day: Day  # as it was recorded, with the logbook's corrections
    grid: Grid  # in the rhythm of the irradiance
    # What was found. Each of these dictionaries has the irradiance channels that have values.
    readings: dict[str, Floats]  # as recorded, but with swapped channels put back
    swapped: tuple[str, ...]
    impossible: dict[str, Mask]
    stuck: dict[str, Mask]
    horizon: Horizon
    hidden: Mask  # the slots in which the horizon hides the sun
    lapses: list[Lapse]
    sensitivity: Sensitivity
    disagreement: Mask  # closure fails, and nothing above says why
    # What to go by. A `wrong` reading is worked out from the other two, or else NaN like a missing one.
    wrong: dict[str, Mask]
    ghi: Floats
    dni: Floats
    dhi: Floats
    window: DaylightWindow | None  # of that GHI, less the hidden slots

    @property
    def baseline(self) -> Baseline:
        """What screening has learnt, for the next day."""
        return {
            "clock_offset": self.grid.clock_offset,
            "horizon": self.horizon.baseline,
            "sensitivity": self.sensitivity.baseline,
        }

    def trusted(self, channel: str) -> Floats:
        """DNI or DHI where it was measured, in the open, and the other components do not contradict it."""
        doubtful = self.wrong[channel] | self.disagreement | self.hidden
        return np.where(doubtful, np.nan, getattr(self, channel))

    @cached_property
    def records(self) -> Records:
        """Every channel in its own rhythm. What is not to be trusted is worked out anew, or NaN."""
        return Records(tuple(map(self._screened, self.day.records.series)))

    def sun_at(self, times: Floats) -> Sun:
        """At times of the station's clock, allowing for that clock's error."""
        return self.grid.sun_at(times)

    def hidden_during(self, start: Floats, seconds: float) -> Mask:
        """The intervals in which the site's horizon hides the sun at any moment."""
        times, so_far = self.grid.path_times, np.concatenate(([0], np.cumsum(self.horizon.hidden)))
        half_a_step = self.grid.seconds / self.grid.steps / 2
        first, after = np.searchsorted(times, [start - half_a_step, start + seconds + half_a_step])
        return so_far[after] > so_far[first]

    def _screened(self, series: Series) -> Series:
        slots, values = self.grid.slots(series.middle), dict(series.values)
        if set(self.swapped) <= values.keys():
            values |= dict(zip(self.swapped, (values[each] for each in self.swapped[::-1]), strict=True))
        for channel, raw in list(values.items()):
            values[channel] = within_range(channel, raw)
            if channel in ("temp_air", "temp_module"):
                stuck = stuck_temperature(raw, self.sun_at(series.middle), series.seconds)
                values[channel] = np.where(stuck, np.nan, values[channel])
            if channel in self.readings and self.wrong[channel].any():
                instead = getattr(self, channel)[slots] if channel in COMPONENTS else np.nan
                values[channel] = np.where(self.wrong[channel][slots], instead, values[channel])
        return replace(series, values=values)


def screen_days(days: Iterable[Day]) -> Iterator[ScreenedDay]:
    """Each with what the days before it have taught."""
    baseline: Baseline = {}
    for day in days:
        screened = screen_day(day, baseline)
        baseline = screened.baseline
        yield screened


def screen_day(day: Day, baseline: Baseline) -> ScreenedDay:
    if day.records.logbook:
        day = replace(day, records=corrected(day.records))
    select = day.records.select
    # On GHI's grid, so that a coarser DNI does not blur it.
    series = select(["ghi"], ["dni", "dhi", "poa"]) or select(["dni", "dhi"], ["poa"]) or select(["poa"])
    grid = Grid.of(day, series, baseline.get("clock_offset", 0.0))
    readings = grid.means(series) if series else {}
    if swapped := find_swap(grid, readings):
        readings |= {swapped[0]: readings[swapped[1]], swapped[1]: readings[swapped[0]]}
    grid = _with_clock_offset(grid, readings)

    impossible = {
        channel: impossible_under(grid.sun, channel, values, grid.seconds)
        for channel, values in readings.items()
    }
    stuck = {
        channel: stuck_slots(channel, np.where(impossible[channel], np.nan, values), grid.sun, grid.seconds)
        for channel, values in readings.items()
    }
    wrong = {channel: np.zeros(len(grid), dtype=bool) for channel in COMPONENTS}
    wrong |= {channel: impossible[channel] | stuck[channel] for channel in readings}
    if readings.keys() >= {"dni", "dhi"} and (
        "ghi" not in readings or np.isnan(readings["ghi"][grid.sun_up > 0]).all()
    ):
        wrong["ghi"] = grid.sun_up > 0  # with no pyranometer, beam plus diffuse stands in

    sound = Components(*(readings.get(name, np.full(len(grid), np.nan)) for name in COMPONENTS)).without(
        wrong
    )
    best = worked_out(grid, sound, wrong)

    horizon = learn_horizon(grid, best.ghi, baseline.get("horizon", {}), day.date)
    hidden = grid.slot_means(horizon.hidden) > 0
    if lapses := find_lapses(grid, *sound):
        for lapse in lapses:
            wrong |= {channel: wrong[channel] | lapse.wrong for channel in lapse.channels}
        sound = sound.without(wrong)
        best = worked_out(grid, sound, wrong)

    window = fit_window(grid, best.ghi, hidden)
    # Around a lapse the beam or the shade is partly lost, and a swapped channel has another's calibration.
    comparable = sound.without(dict.fromkeys(COMPONENTS, hidden | bool(lapses or swapped)))
    ratios = measure_ratios(grid, *comparable, None if swapped or wrong["ghi"].any() else window)
    sensitivity = follow_sensitivity(day.date, ratios, baseline.get("sensitivity", {}))
    if (change := sensitivity.change) and change.compared:
        wrong[change.channel] = np.ones(len(grid), dtype=bool)
        sound = sound.without(wrong)
        best = worked_out(grid, sound, wrong)
        window = fit_window(grid, best.ghi, hidden) if change.channel == "ghi" else window
    unexplained = disagreement(grid, sound, sensitivity.steady) & ~hidden
    return ScreenedDay(
        day, grid, readings, swapped, impossible, stuck, horizon, hidden, lapses, sensitivity, unexplained,
        wrong, *best, window,
    )  # fmt: skip


def _with_clock_offset(grid: Grid, readings: dict[str, Floats]) -> Grid:
    channel = next((each for each in ("ghi", "poa") if each in readings), None)
    offset = 0.0
    if channel:
        light = within_range(channel, readings[channel])
        offset = find_clock_offset(grid, light, level=channel == "ghi", earlier=grid.clock_offset)
    return grid if offset == grid.clock_offset else replace(grid, clock_offset=offset)
