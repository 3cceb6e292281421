"""A day's measurements beside the model: the ratios, their band, the kind of controller, and what to learn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.power import two_diode
from edge.power.array_baseline import Gains, Memory
from edge.power.curves import Curves
from edge.power.equipment import Array
from edge.power.exposure import COARSE_SECONDS, Branch, Exposure
from edge.power.operation import BAND, Fit, Points, compare
from edge.series import Floats, Mask

BRIGHT = 300.0  # W/m²

# One standard deviation of a healthy string from its datasheet, until its own gains are known.
_DATASHEET_CURRENT, _DATASHEET_VOLTAGE = 0.06, 0.028
_SATELLITE_DOUBT = 0.25
_SCATTER_DAYS = 5
_HIGHEST_PWM_VOLTS = 130.0  # a 96 V bank in absorption


@dataclass(frozen=True)
class ArrayDay:
    array: Array
    exposure: Exposure
    memory: Memory

    @cached_property
    def _curve(self) -> two_diode.Curve:
        return two_diode.fit(self.array.module).curve(self.exposure.irradiance, self.exposure.temperature)

    @cached_property
    def peak(self) -> tuple[Floats, Floats]:
        """One datasheet string's volts and amperes at maximum power."""
        volts, amps = self._curve.maximum_power_point()
        return volts * self.array.modules_per_string, amps

    @cached_property
    def healthy(self) -> Curves:
        return Curves.of(self._curve, self.peak[0] / self.array.modules_per_string, self.peak[1])

    @cached_property
    def series_drop(self) -> Floats:
        return self._curve.series * self.array.modules_per_string * self.peak[1] / self.peak[0]

    @cached_property
    def strings(self) -> list["StringDay"]:
        return [StringDay(self, (branch,)) for branch in self.exposure.branches]

    @cached_property
    def shares_voltage(self) -> bool:
        """Whether several measured strings are wired in parallel."""
        voltages = np.maximum([branch.voltage for branch in self.exposure.branches], 1e-3)
        ratios = voltages[1:] / voltages[0]
        alike = np.abs(ratios - np.median(ratios, axis=1, keepdims=True)) < 0.012
        return (
            len(voltages) > 1
            and alike.mean() > 0.95
            and bool(np.abs(np.median(ratios, axis=1) - 1).max() < 0.025)
        )

    @cached_property
    def tracker_vote(self) -> int:
        """1 if the voltage moved like a tracker's, -1 if like a battery's, and 0 if the day cannot tell."""
        return int(np.sign(sum(self._vote(branch) for branch in self.exposure.branches)))

    @cached_property
    def has_tracker(self) -> bool:
        return (self.memory.tracker_votes or self.tracker_vote) > 0

    def _vote(self, branch: Branch) -> int:
        ratio = branch.voltage / self.peak[0]
        drawing = (branch.current > 0.4 * branch.strings * self.peak[1]) & (ratio > 0.2)
        if drawing.sum() < 3:
            return 0
        # Dawn finds a battery far below the cool modules' maximum power point.
        lowest, doubt = np.quantile(ratio[drawing], 0.1), self.exposure.voltage_doubt
        if np.median(branch.voltage[drawing]) > _HIGHEST_PWM_VOLTS:
            return 1
        rows = drawing & (ratio < max(1.0, lowest + 0.03)) & (ratio < lowest + 0.15)
        ratio, light = ratio[rows], self.exposure.irradiance[rows]
        if len(ratio) < 3:
            return int(lowest > 0.93)
        dim, strong = light <= np.quantile(light, 0.3), light >= np.quantile(light, 0.7)
        at_dawn, rise = np.median(ratio[dim]), np.median(ratio[strong]) - np.median(ratio[dim])
        if at_dawn > 0.93 - doubt / 2 and rise < 0.03 + doubt:
            return 1
        if rise > 0.025 + doubt / 2:
            return -1
        # A shorted module leaves the ratio level while the voltage moves; a battery does the opposite.
        return int(_spread(ratio) < 0.7 * _spread(branch.voltage[rows]) or at_dawn - 0.05 > at_dawn + rise)


@dataclass(frozen=True)
class StringDay:
    """One branch, or several parallel ones taken together."""

    day: ArrayDay
    branches: tuple[Branch, ...]

    @property
    def number(self) -> int | None:
        return self.branches[0].number if len(self.branches) == 1 else None

    @property
    def strings(self) -> int:
        return sum(branch.strings for branch in self.branches)

    @property
    def key(self) -> str:
        exposure = self.day.exposure
        source = "hourly" if exposure.maybe_satellite else exposure.irradiance_from
        return f"{source} {exposure.temperature_from} {self.branches[0].number or 'array'}"

    @cached_property
    def gains(self) -> Gains:
        return self.day.memory.gains.get(self.key, Gains())

    @property
    def volts(self) -> Floats:
        return self.branches[0].voltage

    @cached_property
    def amps(self) -> Floats:
        return np.sum([branch.current for branch in self.branches], axis=0)

    @cached_property
    def expected_amps(self) -> Floats:
        """At the maximum power point, with the baseline."""
        gains = [
            StringDay(self.day, (branch,)).gains.current.value * branch.strings for branch in self.branches
        ]
        return self.day.peak[1] * sum(gains)

    @cached_property
    def expected_volts(self) -> Floats:
        return self.day.peak[0] * self.gains.voltage.value

    @cached_property
    def current_doubt(self) -> float:
        """In good light: what the source allows, or the string's own scatter where that is more."""
        exposure, scatter = self.day.exposure, self.gains.scatter
        doubt = max(exposure.current_doubt, scatter.value if scatter.days else 0)
        if exposure.maybe_satellite and scatter.days < _SCATTER_DAYS:
            doubt = max(doubt, _SATELLITE_DOUBT)
        return float(np.hypot(doubt, self.gains.current.doubt(_DATASHEET_CURRENT)))

    @cached_property
    def voltage_doubt(self) -> float:
        days = max(self.gains.voltage.days, self.gains.open_voltage.days)
        # A wrong irradiance also gives a wrong estimate of the temperature.
        by_light = self.current_doubt * (
            0.04 if self.day.exposure.temperature_from == "temp_module" else 0.08
        )
        return float(
            np.linalg.norm([self.day.exposure.voltage_doubt, _DATASHEET_VOLTAGE / (1 + days), by_light])
        )

    @cached_property
    def points(self) -> Points:
        exposure, gains = self.day.exposure, self.gains
        current = np.maximum(self.amps / self.expected_amps, 0)
        loaded = (gains.voltage if gains.voltage.days else gains.open_voltage).value
        idle = gains.open_voltage.value if gains.open_voltage.days else loaded
        unit = self.day.peak[0] * np.interp(current, [0.3, 0.8], [idle, loaded])
        drawing = current > 0.05
        battery = np.quantile(self.volts[drawing], 0.05) if drawing.any() else 0.0
        return Points(
            voltage=self.volts / unit,
            current=current,
            voltage_doubt=np.hypot(self.voltage_doubt, 0.25 * exposure.further_doubt),
            current_doubt=np.hypot(self.current_doubt, exposure.further_doubt),
            battery=None if self.day.has_tracker else battery / unit,
            coarse=exposure.seconds >= COARSE_SECONDS,
        )

    @cached_property
    def fit(self) -> Fit:
        """How well a healthy string explains the day."""
        return compare(self.points, self.day.healthy)

    @cached_property
    def curtailed(self) -> Mask:
        return ~self.fit.is_working & (self.fit.curtailing <= BAND)

    def learn(self) -> Gains:
        """The gains after a day without a fault."""
        exposure, points, gains = self.day.exposure, self.points, self.gains
        ratio = points.current / np.maximum(self.day.healthy.current_at(points.voltage), 0.01)
        working = self._working_rows() & (exposure.irradiance >= 0.7 * BRIGHT)
        current = voltage = open_voltage = scatter = None
        if exposure.seconds_of(working) >= 1800:
            ratios = (ratio if points.battery is not None else points.current)[working]
            current = float(np.median(ratios)) * gains.current.value
            errors = np.log(np.maximum(ratios, 0.05)) ** 2 - exposure.further_doubt[working] ** 2
            scatter = float(np.sqrt(max(np.mean(np.minimum(errors, (3 * self.current_doubt) ** 2)), 0)))
            if points.battery is None:
                voltage = float(np.median((self.volts / self.day.peak[0])[working]))
        idle = (points.current < 0.3) & self.curtailed & (exposure.irradiance >= BRIGHT)
        idle &= points.battery is None or points.current < 0.08
        if exposure.seconds_of(idle) >= 1800:
            on_curve = self.day.healthy.voltage_at(points.current) * self.day.peak[0]
            open_voltage = float(np.median((self.volts / on_curve)[idle]))
        # Without a thermometer the voltage follows the weather, and the baseline must follow it.
        drift = exposure.voltage_doubt * (3 if exposure.temperature_from == "climate" else 1)
        return Gains(
            gains.current.after(current, exposure.current_doubt * (3 if exposure.maybe_satellite else 1)),
            gains.voltage.after(voltage, drift),
            gains.open_voltage.after(open_voltage, drift),
            gains.scatter.after(
                scatter, _SATELLITE_DOUBT if exposure.maybe_satellite else exposure.current_doubt
            ),
        )

    def _working_rows(self) -> Mask:
        """Where the controller drew all it could, told by the voltage alone so as not to bias the current."""
        points = self.points
        near = np.abs(np.log(np.maximum(points.current, 1e-3))) < 0.1 + 3 * points.current_doubt
        if points.battery is not None:
            return near & (points.voltage < np.minimum(1.1 * points.battery, 0.95))
        near &= np.abs(points.voltage - 1) < 1.5 * BAND * points.voltage_doubt
        return near & (points.voltage < np.quantile(points.voltage[near], 0.3) + 0.02) if near.any() else near


def _spread(values: Floats) -> float:
    low, middle, high = np.quantile(values, [0.15, 0.5, 0.85])
    return float((high - low) / middle)
