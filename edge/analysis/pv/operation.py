"""Whether a controller could have put a string's voltage and current where they were, given a curve.

Low power alone proves nothing off grid. An MPPT sits on the maximum power point until the battery is full,
then slides down the curve towards open circuit. A PWM controller sits at the battery's voltage, then switches
between there and open circuit, so its means lie on a chord under the curve.

Distances are in standard deviations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.pv.curves import Curves
from edge.core.series import Floats, Mask

BAND = 2.0  # standard deviations either side, as in Tadj et al.

# Costs are negative log likelihoods. Working is one place and curtailing anywhere on a line, so a
# point that fits either is better explained by working. No single point may cost much.
_CURTAILING_COST, _MOST_COST = 2.0, 7.0
_CURRENT_FLOOR = 0.01
_BATTERY_SWING = 1.2  # from dawn to absorption
_FAR = 99.0


@dataclass(frozen=True)
class Points:
    """Measurements in the units of `Curves`, already divided by the baseline."""

    voltage: Floats
    current: Floats
    voltage_sigma: Floats
    current_sigma: Floats
    battery: Floats | None  # the battery's dawn voltage under PWM; None under an MPPT
    pwm_regulating: Mask  # the battery may be full, under a PWM controller that reports its voltage
    mixed: Mask  # the point may be the mean of working and curtailing


@dataclass(frozen=True)
class Residuals:
    working: Floats  # distance from where the controller draws all it can
    curtailing: Floats  # distance from everywhere else it may go
    short: Mask  # the point falls short of the curve, and not beyond it

    @cached_property
    def distance(self) -> Floats:
        return np.minimum(self.working, self.curtailing)

    @cached_property
    def cost(self) -> Floats:
        return np.minimum(
            np.minimum(self.working**2, self.curtailing**2 + 2 * _CURTAILING_COST) / 2, _MOST_COST
        )

    @property
    def is_working(self) -> Mask:
        return self.working**2 <= self.curtailing**2 + 2 * _CURTAILING_COST


def compare(points: Points, curves: Curves, tracked: Curves | None = None) -> Residuals:
    """`tracked` is the curve that the MPPT sees, where other strings share it."""
    on_current, on_voltage = curves.current_at(points.voltage), curves.voltage_at(points.current)
    by_current = _current_gap(points, on_current)
    by_voltage = np.abs(points.voltage - on_voltage) / points.voltage_sigma
    if points.battery is not None:
        on_curve = _nearest(by_current, by_voltage)
        working = np.where(points.pwm_regulating, by_current, on_curve)
        working = np.where(points.voltage <= _BATTERY_SWING * points.battery, working, _FAR)
        regulating = _from_chord(points, curves, 1.02 * points.battery, on_current)
        regulating = np.where(points.pwm_regulating & (points.current < on_current), 0, regulating)
        return Residuals(working, np.minimum(on_curve, regulating), points.current < on_current)
    v_peak = (tracked or curves).peak[0]
    i_peak = curves.current_at(v_peak)
    # Beside other strings, a faulty one is held on the steep part of its curve.
    off_peak = _current_gap(points, i_peak) if tracked is None else _nearest(by_current, by_voltage)
    working = np.hypot((points.voltage - v_peak) / points.voltage_sigma, off_peak)
    curtailing = _nearest(
        np.where(points.voltage >= v_peak, by_current, _FAR),
        np.where(points.current <= i_peak, by_voltage, _FAR),
    )
    if points.mixed.any():
        chord = _from_chord(points, curves, v_peak, on_current)
        curtailing = np.where(points.mixed, np.minimum(curtailing, chord), curtailing)
    short = np.where(
        points.voltage > v_peak,
        points.current < on_current,
        points.voltage * points.current < v_peak * i_peak,
    )
    return Residuals(working, curtailing, short)


def _current_gap(points: Points, expected: Floats) -> Floats:
    """Irradiance errs by a share, so the sigma scales with the geometric mean of the two currents."""
    scale = np.sqrt(np.maximum(points.current, 0.2 * expected) * expected)
    return np.abs(points.current - expected) / (points.current_sigma * scale + _CURRENT_FLOOR)


def _nearest(by_current: Floats, by_voltage: Floats) -> Floats:
    """The distance to a line, from the distances to it along each axis."""
    return by_current * by_voltage / np.maximum(np.hypot(by_current, by_voltage), 1e-9)


def _from_chord(points: Points, curves: Curves, corner: Floats, on_current: Floats) -> Floats:
    """The distance to the area between the curve and its chord from `corner` to open circuit."""
    top = np.maximum(curves.current_at(corner), 1e-6)
    width = np.maximum(curves.voltage_at(np.zeros(len(corner))) - corner, 1e-6)
    chord_current = top * np.clip(1 - (points.voltage - corner) / width, 0, 1)
    chord_voltage = corner + width * np.clip(1 - points.current / top, 0, 1)
    below = _nearest(
        np.where(points.voltage >= corner, _current_gap(points, chord_current), _FAR),
        np.abs(chord_voltage - points.voltage) / points.voltage_sigma,
    )
    inside = (points.voltage >= corner) & (points.current >= chord_current)
    return np.where(points.current > np.minimum(on_current, top), _FAR, np.where(inside, 0, below))
