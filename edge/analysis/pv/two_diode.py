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

    light: Floats  # A
    diffusion: Floats  # A, the first diode's saturation current
    recombination: Floats  # A, the second's
    thermal: Floats  # V, for all the cells
    series: float  # ohm
    leak: Floats  # S

    def current_at(self, voltage: ArrayLike) -> Floats:
        """Amperes at a terminal voltage; negative beyond open circuit."""
        voltage = np.asarray(voltage, dtype=float)
        # From above, Newton's method cannot overshoot on this curve.
        junction = np.minimum(voltage + self.light * self.series, np.maximum(self._open_bound(), voltage))
        junction = np.minimum(junction, self._open_bound() + 10 * self.thermal)
        for _ in range(_NEWTON_STEPS):
            current, slope, _ = self._at(junction)
            step = (junction - current * self.series - voltage) / (1 - slope * self.series)
            junction = junction - step
            if _settled(step):
                break
        return self._at(junction)[0]

    def voltage_at(self, current: ArrayLike) -> Floats:
        """Volts at a current; zero beyond short circuit, where the bypass diodes take over."""
        current = np.minimum(np.asarray(current, dtype=float), self.light)
        junction = self.thermal * np.log1p((self.light - current) / self.diffusion)
        for _ in range(_NEWTON_STEPS):
            reached, slope, _ = self._at(junction)
            step = (reached - current) / slope
            junction = junction - step
            if _settled(step):
                break
        return np.maximum(junction - current * self.series, 0)

    def open_circuit_voltage(self) -> Floats:
        return self.voltage_at(0.0)

    def maximum_power_point(self) -> tuple[Floats, Floats]:
        """Volts and amperes."""
        highest = self.open_circuit_voltage()
        junction = highest - self.thermal * np.log1p(highest / self.thermal) / 2
        for _ in range(_NEWTON_STEPS):
            current, slope, bend = self._at(junction)
            lever = junction - 2 * current * self.series
            step = (current + slope * lever) / (2 * slope * (1 - slope * self.series) + bend * lever)
            junction = np.clip(junction - step, 0, highest)
            if _settled(step):
                break
        current = self._at(junction)[0]
        return junction - current * self.series, current

    def trace(self, points: int) -> tuple[Floats, Floats]:
        """Volts and amperes along each curve, one curve a row, to just beyond open circuit."""
        junction = np.linspace(0, 1, points)[:, None] ** 0.35 * self._open_bound()
        current = self._at(junction)[0]
        return (junction - current * self.series).T, current.T

    def _open_bound(self) -> Floats:
        return self.thermal * np.log1p(self.light / self.diffusion)

    def _at(self, junction: Floats) -> tuple[Floats, Floats, Floats]:
        """The current at a junction voltage, and its first two derivatives."""
        growth = np.exp(junction / (2 * self.thermal))
        first, second = self.diffusion * growth * growth, self.recombination * growth
        current = self.light + self.diffusion + self.recombination - first - second - junction * self.leak
        slope = -(first + second / 2) / self.thermal - self.leak
        return current, slope, -(first + second / 4) / self.thermal**2


@dataclass(frozen=True)
class TwoDiode:
    """The parameters at 1000 W/m² and 25 °C."""

    module: Module
    light: float
    diffusion: float
    recombination: float
    thermal: float
    series: float
    leak: float

    def curve(self, irradiance: ArrayLike, temperature: ArrayLike) -> Curve:
        """Irradiance in the module's plane in W/m², and cell temperature in °C."""
        warming = np.asarray(temperature, dtype=float) - 25
        light = self.light * (1 + self.module.i_sc_percent_per_k / 100 * warming)
        v_oc = self.module.v_oc * (1 + self.module.v_oc_percent_per_k / 100 * warming)
        thermal = self.thermal * (1 + warming / (25 + _KELVIN))
        # The saturation currents follow the carrier density n as n² and n. The datasheet's Voc settles n.
        a = self.diffusion * np.expm1(v_oc / thermal)
        b = self.recombination * np.expm1(v_oc / (2 * thermal))
        c = light - v_oc * self.leak
        density = 2 * c / (b + np.sqrt(b * b + 4 * a * c))
        suns = np.maximum(np.asarray(irradiance, dtype=float), _DARK) / 1000
        return Curve(
            light * suns,
            self.diffusion * density**2,
            self.recombination * density,
            thermal,
            self.series,
            self.leak * suns**_SHUNT_EXPONENT,
        )


@cache
def fit(module: Module) -> TwoDiode:
    """The model whose curve meets the datasheet's three points and has its maximum at the middle one."""
    junctions = max(round(module.v_oc / module.cells / _JUNCTION_VOLTS), 1)
    thermal = module.cells * junctions * _VOLTS_PER_KELVIN * (25 + _KELVIN)
    # A datasheet squarer than ideal diodes allow needs sharper ones. A thin film's needs more shunt.
    attempts = (
        _with_peak_in_place(module, thermal * 0.9**sharpening, _RECOMBINATION_SHARE / 2**halving)
        for sharpening in range(16)
        for halving in range(10)
    )
    return next(filter(None, attempts), None) or _through_points(module, thermal / 4, 0.0, 0.0)


def _with_peak_in_place(module: Module, thermal: float, share: float) -> TwoDiode | None:
    """Bisection on the series resistance, which moves the maximum to lower voltages."""
    low, high = 0.0, (module.v_oc - module.v_mp) / module.i_mp
    for _ in range(30):
        model = _through_points(module, thermal, share, (low + high) / 2)
        growth = math.exp((module.v_mp + module.i_mp * model.series) / (2 * thermal))
        conductance = model.leak + (model.diffusion * growth + model.recombination / 2) * growth / thermal
        excess = conductance * (module.v_mp / module.i_mp - model.series) - 1
        low, high = (model.series, high) if excess < 0 else (low, model.series)
    return model if abs(excess) < 1e-4 and model.diffusion > 0 and model.leak > 0 else None


def _through_points(module: Module, thermal: float, share: float, series: float) -> TwoDiode:
    """With the series resistance given, the three points are linear in the other parameters."""
    junction = np.array([module.i_sc * series, module.v_mp + module.i_mp * series, module.v_oc])
    first, second = np.expm1(junction / thermal), np.expm1(junction / (2 * thermal))
    recombining, leaking = share / second[1], (1 - share) / junction[1]
    terms = np.column_stack([np.ones(3), -first / first[2], -second * recombining - junction * leaking])
    light, at_open, lost = np.linalg.solve(terms, [module.i_sc, module.i_mp, 0])
    return TwoDiode(module, light, at_open / first[2], lost * recombining, thermal, series, lost * leaking)


def _settled(step: Floats) -> bool:
    return not (np.abs(step) > 1e-6).any()
