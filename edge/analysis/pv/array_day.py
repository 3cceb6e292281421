"""A day's measurements beside the model and the baseline: the ratios and their band."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.pv import controller, two_diode
from edge.analysis.pv.baseline import ArrayBaseline, Gains
from edge.analysis.pv.curves import Curves
from edge.analysis.pv.inputs import BRIGHT, ArrayInputs, Branch
from edge.analysis.pv.operation import BAND, Points, Residuals, compare
from edge.config.array import Array
from edge.core.series import Floats, Mask

# One standard deviation of a healthy string from its datasheet, until its own gains are known.
_DATASHEET_CURRENT, _DATASHEET_VOLTAGE = 0.06, 0.03
SATELLITE_SIGMA = 0.25
_ROUGH_SIGMA = 0.09
_KELVIN_PER_WATT = 0.028  # a module's warming for each W/m²
_IDLE_SIGMA = 0.012  # towards open circuit, where the gains learnt under load hold less well
_SCATTER_DAYS = 5
_DAWN_VOLTS, _CHARGED_VOLTS = 12.9, 13.1  # a 12 V battery's usual morning, and its lowest float voltage
_ABSORBING_VOLTS = 14.0  # a battery held this high is getting all that it can take


@dataclass(frozen=True)
class ArrayDay:
    array: Array
    inputs: ArrayInputs
    baseline: ArrayBaseline

    @cached_property
    def _curve(self) -> two_diode.Curve:
        return two_diode.fit(self.array.module).curve(self.inputs.irradiance, self.inputs.temperature)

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
        return self._curve.resistance_series * self.array.modules_per_string * self.peak[1] / self.peak[0]

    @cached_property
    def strings(self) -> list["StringDay"]:
        return [StringDay(self, (branch,)) for branch in self.inputs.branches]

    @cached_property
    def shares_voltage(self) -> bool:
        """Whether several measured strings are wired in parallel."""
        voltages = np.maximum([branch.voltage for branch in self.inputs.branches], 1e-3)
        ratios = voltages[1:] / voltages[0]
        if ratios.size < len(voltages):
            return False
        # Two meters on one voltage differ by their calibration, and by noise that changes at every reading.
        calibration = np.median(ratios, axis=1, keepdims=True)
        noise = np.median(np.abs(np.diff(ratios, prepend=calibration)))
        alike = np.abs(ratios - calibration) < max(0.012, 3 * noise)
        return bool(alike.mean() > 0.95 and np.abs(calibration - 1).max() < 0.025)

    @cached_property
    def mppt_vote(self) -> int:
        return controller.vote(self.inputs, self.peak)

    @cached_property
    def is_mppt(self) -> bool:
        return self.baseline.mppt_votes + 1.5 * self.mppt_vote > 0

    @cached_property
    def shows_idling(self) -> bool:
        return self.baseline.shows_idling or controller.idles(self.inputs, self.peak)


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
        inputs = self.day.inputs
        source = "hourly" if inputs.maybe_satellite else inputs.irradiance_from
        return f"{source} {inputs.temperature_from} {self.branches[0].number or 'array'}"

    @cached_property
    def gains(self) -> Gains:
        return self.day.baseline.gains.get(self.key, Gains())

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
        gains = self.gains
        level = (
            gains.open_voltage if gains.open_voltage.days and not gains.voltage.days else gains.voltage
        ).value
        return self.day.peak[0] * (level + gains.voltage_slope.value * self.day.inputs.irradiance_offset)

    @cached_property
    def current_sigma(self) -> float:
        """In good light: what the source allows, or the string's own scatter where that is more."""
        inputs, scatter = self.day.inputs, self.gains.scatter
        sigma = max(inputs.current_sigma, scatter.value if scatter.days else 0)
        # The scatter of a few hours a day is itself unsure, so a large one is taken for a satellite's.
        if inputs.maybe_satellite and (scatter.days < _SCATTER_DAYS or sigma > _ROUGH_SIGMA):
            sigma = max(sigma, SATELLITE_SIGMA)
        return float(np.hypot(sigma, self.gains.current.sigma(_DATASHEET_CURRENT)))

    @property
    def rough(self) -> bool:
        """Whether the irradiance is too uncertain for one interval's current to say much."""
        return self.day.inputs.maybe_satellite and self.current_sigma > _ROUGH_SIGMA

    @cached_property
    def voltage_sigma(self) -> float:
        days = max(self.gains.voltage.days, self.gains.open_voltage.days)
        # A wrong irradiance also gives a wrong estimate of the temperature.
        by_irradiance = self.current_sigma * (
            0.04 if self.day.inputs.temperature_from == "temp_module" else 0.08
        )
        return float(
            np.linalg.norm([self.day.inputs.voltage_sigma, _DATASHEET_VOLTAGE / (1 + days), by_irradiance])
        )

    @cached_property
    def points(self) -> Points:
        inputs, gains = self.day.inputs, self.gains
        current = np.maximum(self.amps / self.expected_amps, 0)
        idle = (
            gains.open_voltage.value / gains.voltage.value
            if gains.voltage.days * gains.open_voltage.days
            else 1
        )
        unit = self.expected_volts * np.interp(current, [0.3, 0.8], [idle, 1])
        idle_sigma = _IDLE_SIGMA * (self.volts > 1.1 * unit)
        drawing = (current > 0.05) & (self.volts > 0.2 * unit)
        battery = float(np.quantile(self.volts[drawing], 0.05)) if drawing.any() else 0.0
        return Points(
            voltage=self.volts / unit,
            current=current,
            voltage_sigma=np.hypot(np.hypot(self.voltage_sigma, inputs.further_voltage_sigma), idle_sigma),
            current_sigma=np.hypot(self.current_sigma, inputs.further_current_sigma),
            battery=None if self.day.is_mppt else battery / unit,
            pwm_regulating=self._pwm_regulating(current, battery),
            mixed=inputs.mixed,
        )

    def _pwm_regulating(self, current: Floats, dawn_volts: float) -> Mask:
        """Some PWM controllers report the battery's voltage while they chop, and a full battery looks shaded.

        Shade differs in that the current comes back, and the battery's voltage does not fall when it does.
        """
        if self.day.is_mppt or self.day.shows_idling:
            return np.zeros(len(current), dtype=bool)
        full = (current > 0.9) & (self.day.inputs.irradiance >= BRIGHT)
        later = np.maximum.accumulate((full * self.amps)[::-1])[::-1]
        later_volts = np.cumsum((full * self.volts)[::-1]) / np.maximum(np.cumsum(full[::-1]), 1)
        returns = later > np.maximum(1.25 * self.amps, 0.8 * self.expected_amps)
        blocks = round(dawn_volts / _DAWN_VOLTS)
        returns &= (later_volts[::-1] > 0.985 * self.volts) & (self.volts < _ABSORBING_VOLTS * blocks)
        # The controller regulates every string alike.
        alike = self.amps / self.strings > 0.75 * np.max(
            [each.current / each.strings for each in self.day.inputs.branches], axis=0
        )
        return ~returns & alike & (self.volts >= _CHARGED_VOLTS * blocks)

    @cached_property
    def residuals(self) -> Residuals:
        """How well a healthy string explains the day."""
        return compare(self.points, self.day.healthy)

    def lowest_voltages(self, rows: Mask) -> Mask:
        """Those of `rows` in which an MPPT has not begun to back off towards open circuit."""
        voltage = self._steadied_voltage()
        return rows & (voltage < np.quantile(voltage[rows], 0.4) + 0.028) if rows.any() else rows

    def _steadied_voltage(self) -> Floats:
        """The voltage ratio, less the error that a satellite puts into an estimated temperature."""
        points, inputs, module = self.points, self.day.inputs, self.day.array.module
        if not self.rough or inputs.temperature_from == "temp_module":
            return points.voltage
        per_kelvin = module.v_oc_percent_per_k / 100 * module.v_oc / module.v_mp
        return points.voltage + per_kelvin * _KELVIN_PER_WATT * inputs.irradiance * (
            1 - np.clip(points.current, 0.5, 1.5)
        )

    @cached_property
    def curtailed(self) -> Mask:
        """An MPPT that holds back raises the voltage. An overrated irradiance does not."""
        points = self.points
        raised = (self._steadied_voltage() > 1 + points.voltage_sigma) | (points.battery is not None)
        return raised & ~self.residuals.is_working & (self.residuals.curtailing <= BAND)
