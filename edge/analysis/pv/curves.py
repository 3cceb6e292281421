"""A string's I-V curve at each interval of a day, as a table that a fault can bend.

Units are those of the healthy string's maximum power point in that interval: voltage 1 and current 1 are
the papers' voltage ratio and current ratio.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.pv.two_diode import Curve
from edge.core.series import Floats

_GRID = np.linspace(0.0, 1.6, 161)  # to past any module's open circuit
_TRACE_POINTS = 64


@dataclass(frozen=True)
class Curves:
    table: Floats  # the current at each voltage of the grid; one interval a row

    @classmethod
    def of(cls, curve: Curve, v_mp: Floats, i_mp: Floats) -> "Curves":
        voltage, current = curve.trace(_TRACE_POINTS)
        return cls._through(voltage / v_mp[:, None], current / i_mp[:, None])

    @classmethod
    def _through(cls, voltage: Floats, current: Floats) -> "Curves":
        """Every row is interpolated in one call, by laying the rows end to end."""
        apart = 100.0 * np.arange(len(voltage))[:, None]
        voltage = np.clip(voltage, -40, 40)
        table = np.interp(
            np.clip(_GRID, voltage[:, :1], voltage[:, -1:]) + apart,
            (voltage + apart).ravel(),
            current.ravel(),
        )
        return cls(np.maximum(table, 0))  # a blocking diode, or the controller, stops a reverse current

    @cached_property
    def peak(self) -> tuple[Floats, Floats]:
        """The voltage and current of greatest power."""
        power = self.table * _GRID
        rows = np.arange(len(power))
        best = np.clip(power.argmax(axis=1), 1, len(_GRID) - 2)
        left, top, right = (power[rows, best + step] for step in (-1, 0, 1))
        between = np.clip((right - left) / (2 * np.maximum(2 * top - left - right, 1e-9)), -1, 1)
        voltage = _GRID[best] + between * _GRID[1]
        return voltage, self.current_at(voltage)

    def current_at(self, voltage: Floats) -> Floats:
        place = np.clip(voltage / _GRID[1], 0, len(_GRID) - 1.001)
        rows, before = np.arange(len(place)), place.astype(int)
        first, second = self.table[rows, before], self.table[rows, before + 1]
        return first + (second - first) * (place - before)

    def voltage_at(self, current: Floats) -> Floats:
        current = np.maximum(current, 0.01)
        after = np.clip((self.table > current[:, None]).sum(axis=1), 1, len(_GRID) - 1)
        rows = np.arange(len(current))
        first, second = self.table[rows, after - 1], self.table[rows, after]
        return _GRID[after - 1] + _GRID[1] * np.clip(
            (first - current) / np.maximum(first - second, 1e-9), 0, 1
        )

    def dimmed(self, share: float) -> "Curves":
        """With a share of the light, or of the strings."""
        return Curves(share * self.table)

    def shortened(self, share: float) -> "Curves":
        """With a share of the modules."""
        return self._through(np.broadcast_to(_GRID * share, self.table.shape), self.table)

    def resisted(self, drop: Floats) -> "Curves":
        """Through a resistor that takes `drop` of the voltage at current 1."""
        return self._through(_GRID - self.table * drop[:, None], self.table)

    def beside(self, other: "Curves", own_share: float) -> "Curves":
        """The mean string of a parallel group, of which these curves make up `own_share`."""
        return Curves(own_share * self.table + (1 - own_share) * other.table)
