"""A battery's day: its readings on one grid, when it was full, and the charge drawn since."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.battery import tremblay
from edge.analysis.battery.faults import plausible
from edge.analysis.battery.nights import landmarks
from edge.analysis.battery.setpoints import SetPoints, assumed_temperature, coldest_likely
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.day import Day
from edge.core.series import Floats, Mask, Series
from edge.core.site import DAY_SECONDS
from edge.solar import climate

_LONGEST_GAP_SECONDS = 1800.0  # across a longer one, charge cannot be counted
_TAIL = 0.03  # of C: a full battery takes no more
_AT_REST = 0.003  # of C
# V a cell, by whether it is lead-acid: how near a set-point counts as reaching it, and full at rest.
_NEAR_ABSORPTION = {True: 0.06, False: 0.15}
_NEAR_FLOAT = {True: 0.04, False: 0.0}
_FULL_AT_REST = {True: 2.14, False: 3.37}
_CHARGE_EFFICIENCY = {True: 0.92, False: 0.99}
_WARM = 35.0  # °C; with no thermometer, a battery need only reach a warm one's set-points
_HOT_BOX = 40.0  # °C; nor need its plateau be higher than that of a battery in a sunlit box
_BRIEF_SECONDS = 900.0  # a dip or a spike as short as this is neither the day's low nor its peak
_SPARSE_SECONDS = 3 * 3600.0  # readings further apart can miss a whole absorption stage
# Solar hours. A battery fills between the first two, and is near its lowest outside the second two.
_CHARGING_HOURS, _DAY_HOURS = (9, 17), (8, 20)
_SEEN_SHARE = 0.75  # of the charging hours


@dataclass(frozen=True)
class Count:
    """The charge drawn since the battery was last full, as it stood at `time`."""

    time: float
    drawn: float  # Ah
    full_at: float


@dataclass(frozen=True)
class BatteryDay:
    screened: ScreenedDay
    points: SetPoints
    series: Series  # only records with a voltage
    carried: Count | None
    learnt_absorption: float | None  # V, the highest of the last weeks

    @property
    def day(self) -> Day:
        return self.screened.day

    @property
    def volts(self) -> Floats:
        return self.series.values["battery_voltage"]

    @property
    def capacity(self) -> float:
        return self.points.battery.capacity_ah

    @cached_property
    def step(self) -> float:
        """The usual seconds between voltages, which a logger may give less often than its rows."""
        return float(np.median(np.diff(self.series.start))) if len(self.series) > 1 else DAY_SECONDS

    @property
    def sparse(self) -> bool:
        return self.step > _SPARSE_SECONDS

    @property
    def saw_night(self) -> bool:
        return not self._within(_DAY_HOURS).all()

    @property
    def saw_daytime(self) -> bool:
        first, last = _CHARGING_HOURS
        return not self.sparse and self.hours_of(self._within(_CHARGING_HOURS)) >= _SEEN_SHARE * (
            last - first
        )

    @cached_property
    def low(self) -> float:
        """The day's lowest voltage, without the sag of a measured load."""
        sag = self.points.low - self.points.discharge_limit(np.nan_to_num(self.amps))
        return float(np.sort(self.volts + sag)[self._brief_records])

    @cached_property
    def peak(self) -> float:
        return float(np.sort(self.volts)[-1 - self._brief_records])

    @property
    def close(self) -> float:
        return float(np.median(self.volts[-1 - 2 * self._brief_records :]))

    @property
    def lowest_float(self) -> float:
        """The least that a regulator could hold at today's temperature, and keep the battery full."""
        degrees = float(self.degrees.max()) if self.has_thermometer else _HOT_BOX
        return landmarks(self.points.battery).lowest_float + min(self.points.shift(degrees), 0)

    @cached_property
    def amps(self) -> Floats:
        """Positive when charging. In the dark, the load's current will do."""
        if "battery_current" not in self.series.values and "load_current" in self.series.values:
            dark = self.screened.sun_at(self.series.middle).elevation < -3
            return np.where(dark, -self.series.values["load_current"], np.nan)
        return self._channel("battery_current")

    @cached_property
    def degrees(self) -> Floats:
        """The battery's own thermometer, with gaps bridged; NaN throughout if there is none."""
        values = self._channel("temp_battery")
        known = np.isfinite(values)
        return (
            np.interp(self.series.start, self.series.start[known], values[known]) if known.any() else values
        )

    @property
    def has_thermometer(self) -> bool:
        return bool(np.isfinite(self.degrees[0]))

    @cached_property
    def limit_degrees(self) -> Floats:
        """The temperature that the charging limits are compensated for."""
        if self.has_thermometer:
            return self.degrees
        air = self._channel("temp_air")
        if np.isfinite(air).any():
            return np.full(len(air), assumed_temperature(float(np.nanmin(air))))
        degrees = coldest = coldest_likely(self.day.site, self.day.date)
        if self.learnt_absorption:
            # The controller has a thermometer, so its voltage tells the season: it may creep, not leap.
            implied = self.points.implied_temperature(self.learnt_absorption)
            degrees = max(assumed_temperature(implied), coldest - 2 * climate.DOUBT_KELVIN)
        return np.full(len(air), degrees)

    def typical_degrees(self, rows: Mask) -> float:
        """For comparing one night with another."""
        if self.has_thermometer:
            return float(self.degrees[rows].mean())
        air = self._channel("temp_air")
        return (
            float(np.nanmean(air))
            if np.isfinite(air).any()
            else climate.usual_temperature(self.day.site, self.day.date)
        )

    @cached_property
    def absorbing(self) -> Mask:
        return self._reaches(self.points.absorption, _NEAR_ABSORPTION)

    @cached_property
    def floating(self) -> Mask:
        """At the float voltage or above."""
        return self._reaches(self.points.floating, _NEAR_FLOAT) | self.absorbing

    @cached_property
    def tapered(self) -> Mask:
        return (self.amps < _TAIL * self.capacity) & (self.amps > -_AT_REST * self.capacity)

    @cached_property
    def full(self) -> Mask:
        full = self.floating & self.tapered
        return full if self.points.battery.lead_acid else full | self.absorbing

    @cached_property
    def full_at(self) -> Floats:
        """When the charge was last known to be full; NaN where the count has been lost since."""
        return self._counted[1]

    @cached_property
    def drawn(self) -> Floats:
        """Ah below full at the end of each record; NaN where not known."""
        return self._counted[0]

    @property
    def count(self) -> Count | None:
        known = np.flatnonzero(np.isfinite(self.drawn))
        if not len(known):
            return None
        last = known[-1]
        end = float(self.series.start[last]) + self.series.seconds
        return Count(end, round(float(self.drawn[last]), 3), float(self.full_at[last]))

    @cached_property
    def state_of_charge(self) -> Floats:
        """From 0 to 1: counted since the battery was full, or else read from a settled voltage."""
        counted = np.clip(1 - self.drawn / self.capacity, 0, 1)
        unknown = np.isnan(counted) & self.settled(3600.0)
        model = tremblay.fit(self.points.battery)
        counted[unknown] = model.state_of_charge(self.volts[unknown], self.amps[unknown])
        return counted

    def depth(self, rows: Mask) -> float:
        """The mean share of the capacity drawn during settled `rows`."""
        return 1 - float(np.mean(self.state_of_charge[rows]))

    def settled(self, seconds: float) -> Mask:
        """Discharging, and not charged for `seconds`, so that the surface charge has gone."""
        charged = np.where(self.amps > _AT_REST * self.capacity, self.series.start, -np.inf)
        charged = np.where(self.floating, self.series.start, charged)
        since = self.series.start - np.maximum.accumulate(charged)
        return (since > seconds) & (self.amps <= _AT_REST * self.capacity)

    def lagged_amps(self, seconds: float) -> Floats:
        """The current as a polarisation with this time constant follows it."""
        weights = np.exp(-np.arange(0, 5 * seconds, self.series.seconds) / seconds)
        amps = np.nan_to_num(self.amps)
        padded = np.concatenate([np.full(len(weights) - 1, amps[0]), amps])
        return np.convolve(padded, weights / weights.sum(), "valid")

    def hours_of(self, rows: Mask) -> float:
        return float(np.count_nonzero(rows) * self.step / 3600)

    @property
    def _brief_records(self) -> int:
        return min(int(_BRIEF_SECONDS / self.step), (len(self.series) - 1) // 2)

    def _within(self, hours: tuple[int, int]) -> Mask:
        hour = (self.series.start - self.day.start) / 3600
        return (hour >= hours[0]) & (hour < hours[1])

    def _reaches(self, set_point: float, near: dict[bool, float]) -> Mask:
        battery = self.points.battery
        # Not every controller raises its voltage in the cold.
        shift = np.minimum(self.points.shift(self.degrees if self.has_thermometer else _WARM), 0)
        return self.volts >= set_point + shift - near[battery.lead_acid] * battery.cells_in_series

    def _channel(self, name: str) -> Floats:
        values = self.series.values.get(name, np.full(len(self.series), np.nan))
        return np.where(plausible(self.points.battery, name, values), values, np.nan)

    @cached_property
    def _counted(self) -> tuple[Floats, Floats]:
        drawn, full_at = np.full((2, len(self.series)), np.nan)
        known = np.flatnonzero(np.isfinite(self.amps))
        if not len(known):
            return drawn, full_at
        battery, amps, end = (
            self.points.battery,
            self.amps[known],
            self.series.start[known] + self.series.seconds,
        )
        start = self._opening(known[0])
        seconds = np.diff(end, prepend=start.time if start else -np.inf)
        lost = seconds > self.series.seconds + _LONGEST_GAP_SECONDS
        taken = -amps * np.where(amps > 0, _CHARGE_EFFICIENCY[battery.lead_acid], 1)
        total = np.cumsum(taken * np.where(lost, 0, seconds) / 3600)
        position = np.arange(len(known))
        last_full = np.maximum.accumulate(np.where(self.full[known], position, -1))
        last_lost = np.maximum.accumulate(np.where(lost, position, -1))
        before = (start.drawn, start.full_at) if start else (np.nan, np.nan)
        counted = np.where(last_full >= 0, total - total[last_full], total + before[0])
        drawn[known] = np.where(last_full >= last_lost, np.maximum(counted, 0), np.nan)
        full_at[known] = np.where(last_full >= 0, end[last_full], before[1])
        return drawn, np.where(np.isnan(drawn), np.nan, full_at)

    def _opening(self, first: int) -> Count | None:
        """Yesterday's count, or a fresh one if the day opens on a full battery at rest."""
        time, battery = float(self.series.start[first]), self.points.battery
        if self.carried and -self.series.seconds <= time - self.carried.time <= _LONGEST_GAP_SECONDS:
            return self.carried
        at_rest = abs(self.amps[first]) < _AT_REST * self.capacity
        full = self.volts[first] > _FULL_AT_REST[battery.lead_acid] * battery.cells_in_series
        return Count(time, 0.0, time) if at_rest and full else None


def read_battery(
    screened: ScreenedDay, points: SetPoints, carried: Count | None, learnt_absorption: float | None
) -> BatteryDay | None:
    """None for a day without a believable voltage."""
    others = ("battery_current", "load_current", "temp_battery", "temp_air")
    series = screened.records.select(["battery_voltage"], also=others)
    if series is None:
        return None
    series = series.rows(plausible(points.battery, "battery_voltage", series.values["battery_voltage"]))
    return BatteryDay(screened, points, series, carried, learnt_absorption) if len(series) else None
