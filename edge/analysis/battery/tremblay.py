"""The battery model of Tremblay and Dessaint (2009), for lead-acid and LiFePO4.

    V = E0 + R i - K Q / (Q - q) q + P i + X

q is the charge drawn and i the current, positive when charging. The polarisation resistance P is
K Q / (Q - q) in discharge and K Q / (q + 0.1 Q) in charge. Tadj et al. print q - 0.1 Q, which is singular at
90 % charge. X is the exponential zone near full charge. There is no temperature, and no gassing.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edge.config.battery import Battery
from edge.core.series import Floats

# A cell's discharge at the 20-hour rate: volts when full, then (share drawn, volts) at two later points.
_LEAD_ACID = (2.14, (0.3, 2.062), (0.8, 1.94))
_LIFEPO4 = (3.42, (0.05, 3.32), (0.85, 3.19))
_RATE = 1 / 20
# Q over the rated capacity: the voltage collapses a little after the rated charge has been drawn.
_RESERVE = {True: 1.25, False: 1.04}
_OHM_AMPERE_HOURS = {True: 0.1, False: 0.06}  # a cell's


@dataclass(frozen=True)
class Tremblay:
    capacity: float  # Ah, rated
    q_max: float  # Ah
    e0: float  # V
    r: float  # ohm
    k: float  # V/Ah, and ohm
    a: float  # V
    b: float  # 1/Ah
    remembers: bool  # lead-acid's exponential zone depends on whether it was last charged or discharged

    def voltage(self, soc: ArrayLike, current: ArrayLike, exponential: ArrayLike | None = None) -> Floats:
        """Terminal volts at a state of charge from 0 to 1 and a steady current.

        `exponential` comes from `next_exponential`. Without it, the battery has come down from full.
        """
        drawn = (1 - np.clip(np.asarray(soc, dtype=float), 0, 1)) * self.capacity
        current = np.asarray(current, dtype=float)
        emptying = self.k * self.q_max / (self.q_max - drawn)
        filling = self.k * self.q_max / (drawn + 0.1 * self.q_max)
        zone = self.a * np.exp(-self.b * drawn) if exponential is None else np.asarray(exponential)
        polarisation = np.where(current > 0, filling, emptying)
        return self.e0 + (self.r + polarisation) * current - emptying * drawn + zone

    def next_exponential(self, exponential: float, soc: float, current: float, hours: float) -> float:
        """The exponential zone after a steady current: exact, since an Euler step can overshoot."""
        if not self.remembers:
            return self.a * math.exp(-self.b * (1 - soc) * self.capacity)
        target = self.a if current > 0 else 0.0
        return target + (exponential - target) * math.exp(-self.b * abs(current) * hours)

    def state_of_charge(self, voltage: ArrayLike, current: ArrayLike) -> Floats:
        """From 0 to 1, for a battery at rest or in steady discharge."""
        discharge = np.minimum(current, 0.0)
        state = np.full(np.shape(voltage), 0.5)
        for halving in range(2, 12):
            state = state + np.where(self.voltage(state, discharge) < np.asarray(voltage), 1, -1) / 2**halving
        return state


def fit(battery: Battery) -> Tremblay:
    """The model through three points of the chemistry's typical discharge curve."""
    full, knee, nominal = _LEAD_ACID if battery.lead_acid else _LIFEPO4
    capacity, cells = battery.capacity_ah, battery.cells_in_series
    q_max = _RESERVE[battery.lead_acid] * capacity
    r = _OHM_AMPERE_HOURS[battery.lead_acid] * cells / capacity
    b = 3 / (knee[0] * capacity)
    drawn = np.array([0, knee[0], nominal[0]]) * capacity
    load = _RATE * capacity
    filtered = np.array([0, load, load])  # polarisation has not yet built up at the first point
    terms = np.column_stack([np.ones(3), -q_max / (q_max - drawn) * (drawn + filtered), np.exp(-b * drawn)])
    e0, k, a = np.linalg.solve(terms, cells * np.array([full, knee[1], nominal[1]]) + r * load).tolist()
    return Tremblay(capacity, q_max, e0, r, k, a, b, remembers=battery.lead_acid)
