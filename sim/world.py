"""Everything that a scenario's sensors show, at any time.

A whole day is computed at once, in steps of a minute or less, so a reading is a lookup. Only the last few
days are kept. Any other is computed again from the battery's state at its start, with the same result.
"""

import datetime
import math
import threading
from dataclasses import dataclass

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.common.errors import InputError
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.solar.position import Sun, sun_position
from edge.solar.tilt import plane_of_array
from sim.faults import Timeline, time_of
from sim.plant import Plant
from sim.scenario import Scenario
from sim.sensors import Sensors
from sim.targets import check_targets
from sim.weather import Channels, Sky, draw_sky, make_weather, replayed

_DAYS_KEPT = 4
# Within a step a reading flickers by this share of itself, and the flicker of a minute adds up to nothing.
_FLICKER = 3e-4
_FLICKER_PATTERN = np.sin(2 * np.pi * (np.arange(60) * 37 % 60) / 60).tolist()
_FLICKERING = (*IRRADIANCE_CHANNELS, "pv_", "battery_", "load_")


@dataclass(frozen=True)
class WorldDay:
    date: datetime.date
    sky: Sky | None  # None for a replay
    starts: Floats
    true: Channels
    shown: Channels  # after the sensors' noise and faults


class World:
    """The scenario begins at its own `start`, or else at the start of its replay, or else at `otherwise`."""

    def __init__(self, scenario: Scenario, otherwise: float) -> None:
        self.scenario, self.site = scenario, scenario.station
        self.start = _start_of(scenario, otherwise)
        self.seconds = math.gcd(60, scenario.station.record_seconds)
        self.first_date = self.site.date_of(self.start)
        self.days = scenario.days or self._days_of_replay()  # None for a scenario without end
        self.timeline = Timeline(scenario.fault, self.site, self.start)
        self._origin = math.ceil(self.site.day_start(self.first_date) / self.seconds) * self.seconds
        self._steps = DAY_SECONDS // self.seconds
        measured = scenario.measurements.channels if scenario.measurements else []
        self.twins = _twins(scenario, measured)
        self._plant = Plant(scenario, self.timeline, self.seconds)
        self._sensors = Sensors(scenario, self.timeline, self.twins, exact=measured)
        self._states = [self._plant.first_state]
        self._lock = threading.Lock()
        self._kept: dict[int, WorldDay] = {}
        self.channels = list(self._channels_without_faults(measured))
        check_targets(scenario, self.timeline, self.channels, self.twins)
        flickering = {name for name in self.channels if name.startswith(_FLICKERING) and name not in measured}
        self._flicker = dict.fromkeys(flickering, _FLICKER * scenario.noise if self.seconds == 60 else 0.0)

    def end(self, days: int) -> float:
        """When the scenario's station day with this count is over."""
        return self.site.day_start(self.first_date) + days * DAY_SECONDS

    def day(self, number: int) -> WorldDay:
        """The first day is number 0."""
        # A day that is kept needs no lock, so replies go on while another thread computes the next.
        if kept := self._kept.get(number):
            return kept
        with self._lock:
            for each in range(min(len(self._states) - 1, number), number + 1):
                self._kept[each] = self._kept.get(each) or self._compute(each)
                if len(self._kept) > _DAYS_KEPT:
                    del self._kept[next(iter(self._kept))]
            return self._kept[number]

    def prepare(self, time: float) -> None:
        """Computes the day after that of `time`, so that no reply has to wait for it."""
        self.day(self._place(time)[0] + 1)

    def reading(self, channel: str, time: float) -> float:
        """NaN in the gaps of a replay."""
        number, step = self._place(time)
        values = self.day(number).shown[channel]
        value = float(values[step])
        flicker = self._flicker.get(channel)
        # A value that has not moved since the last step belongs to a stuck sensor.
        if flicker and value != values[step - 1]:
            value *= 1 + flicker * _FLICKER_PATTERN[(int(time) + 7 * step) % 60]
        return value

    def true_values(self, time: float) -> dict[str, float]:
        number, step = self._place(time)
        return {channel: float(values[step]) for channel, values in self.day(number).true.items()}

    def means(self, channels: list[str], start: float, seconds: int, count: int) -> Channels:
        """The channels' means in each of `count` records that follow one another."""
        each = seconds // self.seconds
        first = int((start - self._origin) // self.seconds)
        numbers, steps = np.divmod(np.maximum(np.arange(first, first + each * count), 0), self._steps)
        parts = [(self.day(number).shown, steps[numbers == number]) for number in np.unique(numbers).tolist()]
        return {
            channel: np.concatenate([shown[channel][rows] for shown, rows in parts])
            .reshape(count, each)
            .mean(axis=1)
            for channel in channels
        }

    def _days_of_replay(self) -> int | None:
        if not self.scenario.measurements:
            return None
        last = self.site.date_of(max(each.start[-1] for each in self.scenario.measurements.series))
        if last < self.first_date:
            raise InputError(f"{self.scenario.source}: start: the replay ends on {last}. Start before that.")
        return (last - self.first_date).days + 1

    def _place(self, time: float) -> tuple[int, int]:
        return divmod(max(int((time - self._origin) // self.seconds), 0), self._steps)

    def _compute(self, number: int) -> WorldDay:
        starts = self._starts(number)
        times = starts + self.seconds / 2
        sun = sun_position(self.site, times)
        sky, weather, measured = self._weather(number, starts, sun)
        if lag := self._clock_lag(times):
            # The station's clock is ahead, so by that clock the sun is late.
            sun = sun.rows(np.roll(np.arange(self._steps), lag))
            weather, measured = (
                {name: np.roll(each[name], lag) for name in each} for each in (weather, measured)
            )
        plant, state = self._plant.run(number, times, sun, weather, self._states[number])
        self._states[number + 1 : number + 2] = [state]
        true = weather | plant | measured
        date = self.first_date + datetime.timedelta(days=number)
        return WorldDay(date, sky, starts, true, self._sensors.read(number, times, sun, true))

    def _starts(self, number: int) -> Floats:
        return self._origin + number * DAY_SECONDS + np.arange(self._steps, dtype=float) * self.seconds

    def _weather(self, number: int, starts: Floats, sun: Sun) -> tuple[Sky | None, Channels, Channels]:
        """The sky, a weather without gaps for the plant, and what a replay has to say, gaps included."""
        scenario, array = self.scenario, self.scenario.array
        random = np.random.default_rng([scenario.seed, number])
        drawn, listed = draw_sky(random), scenario.weather.days
        sky = listed[number % len(listed)] if listed else drawn
        weather = make_weather(self.site, starts + self.seconds / 2, sun, sky, random)
        measured: Channels = {}
        if scenario.measurements:
            measured = replayed(scenario.measurements, starts, self.seconds, sun)
        light = measured or weather
        if "poa" not in light:
            light["poa"] = plane_of_array(
                sun, array.tilt, array.azimuth, light["ghi"], light["dni"], light["dhi"]
            )
        for channel, values in measured.items():
            filler = 0.0 if channel in IRRADIANCE_CHANNELS else weather.get(channel, 0.0)
            weather[channel] = np.where(np.isnan(values), filler, values)
        return None if measured else sky, weather, measured

    def _clock_lag(self, times: Floats) -> int:
        """In steps. A clock that is wrong at noon is wrong for the whole of that day."""
        return round(self.timeline.sizes("clock_offset", times)[len(times) // 2] / self.seconds)

    def _channels_without_faults(self, measured: list[str]) -> Channels:
        """A trial of the first day, to learn the channels before a fault is let loose on one."""
        starts, healthy = self._starts(0), Timeline((), self.site, self.start)
        sun = sun_position(self.site, starts)
        _, weather, gappy = self._weather(0, starts, sun)
        plant, _ = Plant(self.scenario, healthy, self.seconds).run(0, starts, sun, weather, self._states[0])
        return Sensors(self.scenario, healthy, self.twins, measured).read(
            0, starts, sun, weather | plant | gappy
        )


def _start_of(scenario: Scenario, otherwise: float) -> float:
    site = scenario.station
    if scenario.start:
        return time_of(scenario.start, site)
    if scenario.measurements:
        return site.day_start(site.date_of(min(each.start[0] for each in scenario.measurements.series)))
    return otherwise


def _twins(scenario: Scenario, measured: list[str]) -> dict[str, str]:
    """A device's channel such as ghi_2 or poa_east is one more radiometer under the same sky."""
    names = (
        target.channel
        for device in scenario.devices
        for name, target in device.mapping.items()
        if target.channel in device.measured_channels
        and (target.sensitivity or device.quantities[name].unit in ("", "W/m²"))
    )
    return {
        name: name[:3]
        for name in names
        if name[:3] in IRRADIANCE_CHANNELS and name[3:4] == "_" and name not in measured
    }
