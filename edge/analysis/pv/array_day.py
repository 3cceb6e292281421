"""A day's measurements beside the model and the baseline: the ratios, and how far they may stray."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.pv import controller, two_diode, uncertainty
from edge.analysis.pv.baseline import ArrayBaseline, Gains, Seen
from edge.analysis.pv.curves import Curves
from edge.analysis.pv.inputs import ArrayInputs, Branch
from edge.analysis.pv.operation import Freedom, Points, Residuals, compare
from edge.analysis.pv.thresholds import BAND, BRIGHT, DEAD, DIFFUSE, SUNNY_HOURS, TRICKLE
from edge.config.array import Array, Controller
from edge.core.series import Floats, Mask

_SCATTER_DAYS = 5  # before hourly GHI is trusted as a pyranometer's
_CALIBRATION, _METER_NOISE = 0.025, 0.012  # shares by which two meters on one voltage differ
_ALIKE = 0.75  # of the best string's current; a controller that chops does so to every string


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
    def bright(self) -> Mask:
        return self.inputs.irradiance >= BRIGHT

    @property
    def sunny(self) -> bool:
        return self.inputs.hours(self.bright) >= SUNNY_HOURS

    @cached_property
    def strings(self) -> list["StringDay"]:
        return [StringDay(self, (branch,)) for branch in self.inputs.branches]

    @cached_property
    def whole(self) -> "StringDay":
        return self.strings[0] if len(self.strings) == 1 else StringDay(self, self.inputs.branches)

    @cached_property
    def shares_voltage(self) -> bool:
        """Whether several measured strings are wired in parallel."""
        voltages = np.maximum([string.volts for string in self.strings], 1e-3)
        ratios = voltages[1:] / voltages[0]
        if ratios.size < len(voltages):
            return False
        calibration = np.median(ratios, axis=1, keepdims=True)
        noise = np.median(np.abs(np.diff(ratios, prepend=calibration)))
        alike = np.abs(ratios - calibration) < max(_METER_NOISE, 3 * noise)
        return bool(alike.mean() > 0.95 and np.abs(calibration - 1).max() < _CALIBRATION)

    @cached_property
    def mppt_vote(self) -> int:
        if self.inputs.power_only:
            return 0
        votes = (
            controller.vote(self.inputs, each.volts, each.volts / self.peak[0], each.points.current)
            for each in self.strings
        )
        return int(np.sign(sum(votes)))

    @cached_property
    def controller(self) -> Controller:
        """As configured, or else by the votes. Today's breaks a tie, and PWM is the more forgiving guess."""
        if self.inputs.power_only:
            return "grid" if self.array.controller == "grid" else "mppt"  # only the peak can be modelled
        return self.array.controller or (
            "mppt" if self.baseline.mppt_votes + 1.5 * self.mppt_vote > 0 else "pwm"
        )

    @cached_property
    def shows_idling(self) -> bool:
        first = self.strings[0]
        return self.baseline.shows_idling or controller.idles(self.inputs, first.volts, first.points.current)


@dataclass(frozen=True)
class StringDay:
    """One branch, or several taken together.

    Where only the power is known, the voltage is taken to be as expected, and the current carries the rest.
    """

    day: ArrayDay
    branches: tuple[Branch, ...]

    @property
    def number(self) -> int | None:
        return self.branches[0].number if len(self.branches) == 1 else None

    @property
    def name(self) -> str:
        return str(self.number or "array")

    @property
    def strings(self) -> int:
        return sum(branch.strings for branch in self.branches)

    @property
    def key(self) -> str:
        """Of its gains in the baseline."""
        inputs = self.day.inputs
        source = "hourly" if inputs.maybe_satellite else inputs.irradiance_from
        meter = "power" if inputs.power_only else self.branches[0].number or "array"
        return f"{source} {inputs.temperature_from} {meter}"

    @cached_property
    def gains(self) -> Gains:
        return self.day.baseline.gains.get(self.key, Gains())

    @property
    def yesterday(self) -> Seen:
        return self.day.baseline.last_seen.get(self.name, Seen())

    @cached_property
    def expected_volts(self) -> Floats:
        slope = self.gains.voltage_slope.value * self.day.inputs.irradiance_offset
        return self.day.peak[0] * (self.gains.voltage.value + slope)

    @cached_property
    def rated_amps(self) -> float:
        """At maximum power in 1000 W/m², with the baseline."""
        array = self.day.array
        one_string = array.watts / (array.strings * array.modules_per_string * array.module.v_mp)
        return one_string * sum(
            StringDay(self.day, (branch,)).gains.current.value * branch.strings for branch in self.branches
        )

    @cached_property
    def expected_amps(self) -> Floats:
        return self.rated_amps * self.day.peak[1] / self.day.array.module.i_mp

    @property
    def volts(self) -> Floats:
        measured = self.branches[0].voltage
        return self.expected_volts if measured is None else measured

    @cached_property
    def watts(self) -> Floats:
        return np.sum(
            [each.output * (1 if each.voltage is None else each.voltage) for each in self.branches], 0
        )

    @cached_property
    def amps(self) -> Floats:
        output = np.sum([branch.output for branch in self.branches], axis=0)
        return output / self.volts if self.day.inputs.power_only else output

    @cached_property
    def healthy_watts(self) -> Floats:
        """What it would give if healthy and drawn on in full: at its peak, or under PWM at the battery."""
        voltage = np.ones(len(self.amps))
        if (battery := self.freedom.battery) is not None:
            voltage = np.where(self.freedom.may_work, np.maximum(self.points.voltage, 0.9 * battery), battery)
            voltage = np.where(voltage > 0, voltage, 1)  # with no current all day, the battery is unknown
        return voltage * self.day.healthy.current_at(voltage) * self.expected_volts * self.expected_amps

    @cached_property
    def is_dead(self) -> Mask:
        per_amp = self.volts if self.day.inputs.power_only else 1.0
        noise = sum(branch.noise for branch in self.branches) / per_amp
        floor = np.clip(2.5 * noise, DEAD * self.rated_amps, 4 * DEAD * self.rated_amps)
        drawn_on = (self.points.voltage < controller.IDLING) & ~self.freedom.unseen.all()
        level = floor + TRICKLE * self.expected_amps * drawn_on
        return np.abs(self.amps) < np.minimum(level, DIFFUSE * self.expected_amps)

    @cached_property
    def current_sigma(self) -> float:
        """In good light: what the source allows, or the string's own scatter where that is more."""
        inputs, scatter, days = self.day.inputs, self.gains.current_scatter, self.gains.current.days
        sigma = max(uncertainty.IRRADIANCE[inputs.irradiance_from], scatter.value)
        if inputs.maybe_satellite and (scatter.days < _SCATTER_DAYS or sigma > uncertainty.ROUGH):
            sigma = max(sigma, uncertainty.SATELLITE)
        if not inputs.power_only:
            return float(np.hypot(sigma, uncertainty.DATASHEET_CURRENT / (1 + days)))
        rating = uncertainty.DATASHEET_CURRENT / days if days else uncertainty.NAMEPLATE
        return float(np.linalg.norm([sigma, rating, self._thermal_sigma]))

    def mean_current_sigma(self, rows: Mask) -> float:
        """Of the mean over several hours, in which the errors that change by the hour average out."""
        lasting = self.current_sigma**2 * (uncertainty.SATELLITE_LASTING if self.rough else 1)
        hourly = 1 / np.mean(self.points.current_sigma[rows] ** -2) - lasting
        return float(np.sqrt(lasting + hourly / max(self.day.inputs.hours(rows), 1)))

    @property
    def rough(self) -> bool:
        """Whether the irradiance is too uncertain for one interval's current to say much."""
        return self.day.inputs.maybe_satellite and self.current_sigma > uncertainty.ROUGH

    @property
    def _per_kelvin(self) -> float:
        module = self.day.array.module
        return abs(module.v_oc_percent_per_k) / 100 * module.v_oc / module.v_mp

    @property
    def _thermal_sigma(self) -> float:
        return uncertainty.KELVIN[self.day.inputs.temperature_from] * self._per_kelvin

    @cached_property
    def voltage_sigma(self) -> float:
        by_irradiance = uncertainty.VOLTAGE_BY_IRRADIANCE[self.day.inputs.temperature_from]
        own = max(np.hypot(uncertainty.TRACKING, self._thermal_sigma), self.gains.voltage_scatter.value)
        rating = uncertainty.DATASHEET_VOLTAGE / (1 + self.gains.voltage.days)
        return float(np.linalg.norm([own, rating, by_irradiance * self.current_sigma]))

    @cached_property
    def points(self) -> Points:
        inputs, voltage = self.day.inputs, self.volts / self.expected_volts
        hourly = uncertainty.of_voltage(inputs.current_sigma, self._per_kelvin * (inputs.temperature - 25))
        idle = uncertainty.IDLE_VOLTAGE * (voltage > controller.IDLING)
        return Points(
            voltage=voltage,
            current=np.maximum(self.amps / self.expected_amps, 0),
            voltage_sigma=np.hypot(self.voltage_sigma, np.hypot(hourly, idle)),
            current_sigma=np.hypot(self.current_sigma, inputs.current_sigma),
        )

    @cached_property
    def light_share(self) -> Floats:
        """The current over a healthy string's: at its peak, or under PWM at the same voltage."""
        if self.day.controller != "pwm":
            return self.points.current
        return self.points.current / self.day.healthy.current_at(np.minimum(self.points.voltage, 1))

    @property
    def before_the_knee(self) -> Mask:
        """Where the current follows the light, and hardly the voltage."""
        allowance = 0 if self.day.controller == "pwm" else BAND * self.points.voltage_sigma
        return self.points.voltage < 1 + allowance

    @cached_property
    def freedom(self) -> Freedom:
        day, array = self.day, self.day.array
        if day.controller == "grid":
            rated_watts = self.rated_amps * array.modules_per_string * array.module.v_mp
            return controller.grid(day.inputs, self.watts / rated_watts)
        if day.inputs.power_only:
            return controller.unmetered(self.points)
        if day.controller == "mppt":
            return controller.mppt(day.inputs, self.points)
        alike = self.points.current > _ALIKE * np.max([each.points.current for each in day.strings], axis=0)
        return controller.pwm(day.inputs, self.points, self.volts, alike & (not day.shows_idling))

    @cached_property
    def residuals(self) -> Residuals:
        """How well a healthy string explains the day."""
        return compare(self.points, self.freedom, self.day.healthy)

    @cached_property
    def curtailed(self) -> Mask:
        held = ~self.residuals.is_working & (self.residuals.holding <= BAND)
        if self.rough and self.freedom.battery is None:
            # An MPPT that holds back raises the voltage. An overrated irradiance does not.
            return held & (self.points.voltage > 1 + self.points.voltage_sigma)
        return held
