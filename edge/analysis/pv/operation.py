"""How well a curve explains each measured point, given where a controller may hold a string on it.

Low power alone proves nothing. A controller is either *working*, drawing all it can, or *holding back*
because the battery is full or the inverter is at its limit:

    working        MPPT and grid: at the curve's peak.  PWM: on the curve, at the battery's voltage.
    holding back   further down the curve, towards open circuit; or, in a mean of both states, between the
                   curve and its chord; or anywhere under the curve, where the voltage cannot show it.

Distances are in standard deviations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.pv.curves import Curves
from edge.analysis.pv.thresholds import HOLDING_COST, MOST_COST
from edge.analysis.pv.uncertainty import METER_FLOOR
from edge.core.series import Floats, Mask

KNEE = 0.95  # of the voltage at maximum power; above it, the current depends on the voltage
_FAR = 99.0


@dataclass(frozen=True)
class Points:
    """Measured over expected, so that a healthy string's peak is at voltage 1 and current 1."""

    voltage: Floats
    current: Floats
    voltage_sigma: Floats
    current_sigma: Floats


@dataclass(frozen=True)
class Freedom:
    """What the controller may have been doing in each interval."""

    may_work: Mask
    may_hold: Mask
    mixed: Mask  # the interval may hold both states
    unseen: Mask  # it may hold back with no rise in voltage
    battery: Floats | None = None  # under PWM, the voltage at which the chord begins


@dataclass(frozen=True)
class Residuals:
    working: Floats
    holding: Floats
    short: Mask  # the point falls short of the curve, and not beyond it

    @cached_property
    def distance(self) -> Floats:
        return np.minimum(self.working, self.holding)

    @cached_property
    def is_working(self) -> Mask:
        return self.working**2 / 2 <= self.holding**2 / 2 + HOLDING_COST

    @cached_property
    def cost(self) -> Floats:
        cost = np.where(self.is_working, self.working**2 / 2, self.holding**2 / 2 + HOLDING_COST)
        return np.minimum(cost, MOST_COST)


def compare(points: Points, freedom: Freedom, curves: Curves, tracked: Curves | None = None) -> Residuals:
    """`tracked` is the curve that the MPPT sees, where other strings share it."""
    on_current = curves.current_at(points.voltage)
    by_current = _current_gap(points, on_current)
    by_voltage = np.abs(points.voltage - curves.voltage_at(points.current)) / points.voltage_sigma
    on_curve = _nearest(by_current, by_voltage)
    short = points.current < on_current
    if freedom.battery is not None:
        corner, holding = freedom.battery, on_curve
        # Chopping must not pass for the steep end of a shortened curve, unless a healthy one is steep there.
        working = np.where(freedom.unseen & (points.voltage < KNEE), by_current, on_curve)
    else:
        corner = (tracked or curves).peak[0]
        i_peak = curves.current_at(corner)
        # Beside other strings, a faulty one is held on the steep part of its curve.
        off_peak = on_curve if tracked else _current_gap(points, i_peak)
        working = np.hypot((points.voltage - corner) / points.voltage_sigma, off_peak)
        holding = _nearest(
            np.where(points.voltage >= corner, by_current, _FAR),
            np.where(points.current <= i_peak, by_voltage, _FAR),
        )
        short = np.where(points.voltage > corner, short, points.voltage * points.current < corner * i_peak)
    if freedom.mixed.any():
        chord = _from_chord(points, curves, corner, on_current)
        holding = np.where(freedom.mixed, np.minimum(holding, chord), holding)
    holding = np.where(freedom.unseen & (points.current < on_current), 0, holding)
    return Residuals(
        np.where(freedom.may_work, working, _FAR), np.where(freedom.may_hold, holding, _FAR), short
    )


def _current_gap(points: Points, expected: Floats) -> Floats:
    """Irradiance errs by a share, so the sigma scales with the geometric mean of the two currents."""
    scale = np.sqrt(np.maximum(points.current, expected / 5) * expected)
    return np.abs(points.current - expected) / (points.current_sigma * scale + METER_FLOOR)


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
