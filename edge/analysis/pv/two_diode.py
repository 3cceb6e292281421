"""The two-diode model of a PV module (Tadj et al. 2014, equation 8), fitted to a datasheet.

    I = Iph - I1 (exp(x / Vt) - 1) - I2 (exp(x / 2 Vt) - 1) - x / Rp,    x = V + I Rs

A datasheet gives four conditions for these five parameters. The fifth is that the second diode and the shunt
take equal currents at the maximum power point. Current is explicit in the junction voltage x, so every
question is answered by Newton's method on x. The paper prints the "- 1" inside the exponentials.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from edge.config.array import Module
from edge.core.series import Floats

_VOLTS_PER_KELVIN = 8.617333e-5  # k / q
_KELVIN = 273.15
_NEWTON_STEPS = 50
_DARK = 1e-3  # W/m²; keeps the logarithms finite at night
_RECOMBINATION_SHARE = 0.5
_JUNCTION_VOLTS = 0.75
# Models hold the shunt's conductance either fixed or proportional to irradiance. Modules lie between.
_SHUNT_EXPONENT = 0.5


@dataclass(frozen=True)
class Curve:
    """One module's I-V curve, at each of a series of irradiances and temperatures."""

    photocurrent: Floats  # A
    saturation_current_1: Floats  # A, the first diode's saturation current
    saturation_current_2: Floats  # A, the second's
    thermal_voltage: Floats  # V, for all the cells
    resistance_series: float  # ohm
    conductance_shunt: Floats  # S

    def current_at(self, voltage: ArrayLike) -> Floats:
        """Amperes at a terminal voltage; negative beyond open circuit."""
        voltage = np.asarray(voltage, dtype=float)
        # From above, Newton's method cannot overshoot on this curve.
        junction = np.minimum(
            voltage + self.photocurrent * self.resistance_series, np.maximum(self._open_bound(), voltage)
        )
        junction = np.minimum(junction, self._open_bound() + 10 * self.thermal_voltage)
        for _ in range(_NEWTON_STEPS):
            current, slope, _ = self._at(junction)
            step = (junction - current * self.resistance_series - voltage) / (
                1 - slope * self.resistance_series
            )
            junction = junction - step
            if _settled(step):
                break
        return self._at(junction)[0]

    def voltage_at(self, current: ArrayLike) -> Floats:
        """Volts at a current; zero beyond short circuit, where the bypass diodes take over."""
        current = np.minimum(np.asarray(current, dtype=float), self.photocurrent)
        junction = self.thermal_voltage * np.log1p((self.photocurrent - current) / self.saturation_current_1)
        for _ in range(_NEWTON_STEPS):
            reached, slope, _ = self._at(junction)
            step = (reached - current) / slope
            junction = junction - step
            if _settled(step):
                break
        return np.maximum(junction - current * self.resistance_series, 0)

    def open_circuit_voltage(self) -> Floats:
        return self.voltage_at(0.0)

    def maximum_power_point(self) -> tuple[Floats, Floats]:
        """Volts and amperes."""
        highest = self.open_circuit_voltage()
        junction = highest - self.thermal_voltage * np.log1p(highest / self.thermal_voltage) / 2
        for _ in range(_NEWTON_STEPS):
            current, slope, curvature = self._at(junction)
            lever = junction - 2 * current * self.resistance_series
            step = (current + slope * lever) / (
                2 * slope * (1 - slope * self.resistance_series) + curvature * lever
            )
            junction = np.clip(junction - step, 0, highest)
            if _settled(step):
                break
        current = self._at(junction)[0]
        return junction - current * self.resistance_series, current

    def trace(self, points: int) -> tuple[Floats, Floats]:
        """Volts and amperes along each curve, one curve a row, to just beyond open circuit."""
        junction = np.linspace(0, 1, points)[:, None] ** 0.35 * self._open_bound()
        current = self._at(junction)[0]
        return (junction - current * self.resistance_series).T, current.T

    def _open_bound(self) -> Floats:
        return self.thermal_voltage * np.log1p(self.photocurrent / self.saturation_current_1)

    def _at(self, junction: Floats) -> tuple[Floats, Floats, Floats]:
        """The current at a junction voltage, and its first two derivatives."""
        growth = np.exp(junction / (2 * self.thermal_voltage))
        first, second = self.saturation_current_1 * growth * growth, self.saturation_current_2 * growth
        current = (
            self.photocurrent
            + self.saturation_current_1
            + self.saturation_current_2
            - first
            - second
            - junction * self.conductance_shunt
        )
        slope = -(first + second / 2) / self.thermal_voltage - self.conductance_shunt
        return current, slope, -(first + second / 4) / self.thermal_voltage**2


@dataclass(frozen=True)
class TwoDiode:
    """The parameters at 1000 W/m² and 25 °C."""

    module: Module
    photocurrent: float
    saturation_current_1: float
    saturation_current_2: float
    thermal_voltage: float
    resistance_series: float
    conductance_shunt: float

    def curve(self, irradiance: ArrayLike, temperature: ArrayLike) -> Curve:
        """Irradiance in the module's plane in W/m², and cell temperature in °C."""
        warming = np.asarray(temperature, dtype=float) - 25
        photocurrent = self.photocurrent * (1 + self.module.i_sc_percent_per_k / 100 * warming)
        v_oc = self.module.v_oc * (1 + self.module.v_oc_percent_per_k / 100 * warming)
        thermal_voltage = self.thermal_voltage * (1 + warming / (25 + _KELVIN))
        # The saturation currents follow the carrier density n as n² and n. The datasheet's Voc settles n.
        a = self.saturation_current_1 * np.expm1(v_oc / thermal_voltage)
        b = self.saturation_current_2 * np.expm1(v_oc / (2 * thermal_voltage))
        c = photocurrent - v_oc * self.conductance_shunt
        density = 2 * c / (b + np.sqrt(b * b + 4 * a * c))
        suns = np.maximum(np.asarray(irradiance, dtype=float), _DARK) / 1000
        return Curve(
            photocurrent * suns,
            self.saturation_current_1 * density**2,
            self.saturation_current_2 * density,
            thermal_voltage,
            self.resistance_series,
            self.conductance_shunt * suns**_SHUNT_EXPONENT,
        )


@cache
def fit(module: Module) -> TwoDiode:
    """The model whose curve meets the datasheet's three points and has its maximum at the middle one."""
    junctions = max(round(module.v_oc / module.cells / _JUNCTION_VOLTS), 1)
    thermal_voltage = module.cells * junctions * _VOLTS_PER_KELVIN * (25 + _KELVIN)
    # A datasheet squarer than ideal diodes allow needs sharper ones. A thin film's needs more shunt.
    attempts = (
        _with_peak_in_place(module, thermal_voltage * 0.9**sharpening, _RECOMBINATION_SHARE / 2**halving)
        for sharpening in range(16)
        for halving in range(10)
    )
    return next(filter(None, attempts), None) or _through_points(module, thermal_voltage / 4, 0.0, 0.0)


def _with_peak_in_place(module: Module, thermal_voltage: float, share: float) -> TwoDiode | None:
    """Bisection on the series resistance, which moves the maximum to lower voltages."""
    low, high = 0.0, (module.v_oc - module.v_mp) / module.i_mp
    for _ in range(30):
        model = _through_points(module, thermal_voltage, share, (low + high) / 2)
        growth = math.exp((module.v_mp + module.i_mp * model.resistance_series) / (2 * thermal_voltage))
        conductance = (
            model.conductance_shunt
            + (model.saturation_current_1 * growth + model.saturation_current_2 / 2)
            * growth
            / thermal_voltage
        )
        excess = conductance * (module.v_mp / module.i_mp - model.resistance_series) - 1
        low, high = (model.resistance_series, high) if excess < 0 else (low, model.resistance_series)
    return (
        model
        if abs(excess) < 1e-4 and model.saturation_current_1 > 0 and model.conductance_shunt > 0
        else None
    )


def _through_points(
    module: Module, thermal_voltage: float, share: float, resistance_series: float
) -> TwoDiode:
    """With the series resistance given, the three points are linear in the other parameters."""
    junction = np.array(
        [module.i_sc * resistance_series, module.v_mp + module.i_mp * resistance_series, module.v_oc]
    )
    first, second = np.expm1(junction / thermal_voltage), np.expm1(junction / (2 * thermal_voltage))
    recombining, leaking = share / second[1], (1 - share) / junction[1]
    terms = np.column_stack([np.ones(3), -first / first[2], -second * recombining - junction * leaking])
    photocurrent, at_open, lost = np.linalg.solve(terms, [module.i_sc, module.i_mp, 0])
    return TwoDiode(
        module,
        photocurrent,
        at_open / first[2],
        lost * recombining,
        thermal_voltage,
        resistance_series,
        lost * leaking,
    )


def _settled(step: Floats) -> bool:
    return not (np.abs(step) > 1e-6).any()
