"""The energy balance of many systems at once, hour by hour.

The battery takes the surplus until it is full and covers the deficit until it is empty. The record is
treated as repeating: the battery starts with the charge it ends with, so that a large one brings no
free energy. A pass through the record maps a starting charge x to clip(x + total, low, high), and
such a map reaches its fixed point in one pass from full, or from empty if the total is negative.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats
from edge.planning.sizing.catalogue import Catalogue
from edge.planning.sizing.weather import Weather

Counts = NDArray[np.intp]

# Hours worked out at a time: few enough for the processor's cache.
_BLOCK = 64


@dataclass(frozen=True)
class Systems:
    """One system to a row. `panel` and `battery` are places in the catalogue; the plurals are counts."""

    panel: Counts
    panels: Counts
    battery: Counts
    batteries: Counts


class Balance:
    def __init__(self, weather: Weather, load: Floats, catalogue: Catalogue) -> None:
        poa, demand = weather.poa.ravel(), np.tile(load, len(weather))
        power = np.column_stack([each.power(poa, weather.temp_air.ravel()) for each in catalogue.panel])
        # The battery only drains in the dark, so a night can be one step without changing the result.
        steps = np.flatnonzero(np.append(True, (poa[1:] > 0) | (poa[:-1] > 0)))
        self._power, self._demand = np.add.reduceat(power, steps), np.add.reduceat(demand, steps)
        self._usable = np.array([each.usable_wh for each in catalogue.battery])
        self._efficiency = np.array([each.efficiency_percent / 100 for each in catalogue.battery])

    def loss_of_load(self, systems: Systems) -> Floats:
        """The share of the demand that goes unmet (equation 5.9)."""
        capacity = self._usable[systems.battery] * systems.batteries
        # The first pass is made from full and from empty, since the total is known only at its end.
        ends, total = np.array([capacity, np.zeros_like(capacity)]), np.zeros_like(capacity)
        for block in self._changes(systems):
            total += block.sum(axis=0)
            for change in block:
                ends += change
                np.minimum(np.maximum(ends, 0, out=ends), capacity, out=ends)
        charge, unmet = np.where(total >= 0, ends[0], ends[1]), np.zeros_like(capacity)
        for block in self._changes(systems):
            for wanted in block:
                wanted += charge
                np.minimum(np.maximum(wanted, 0, out=charge), capacity, out=charge)
            unmet -= np.minimum(block, 0).sum(axis=0)
        return unmet / self._demand.sum()

    def _changes(self, systems: Systems) -> Iterator[Floats]:
        """What each step would add to each battery, in Wh, if it were never full or empty."""
        efficiency = self._efficiency[systems.battery]
        for first in range(0, len(self._demand), _BLOCK):
            rows = slice(first, first + _BLOCK)
            surplus = (
                self._power[rows].take(systems.panel, axis=1) * systems.panels - self._demand[rows, None]
            )
            yield np.minimum(surplus, surplus * efficiency)
