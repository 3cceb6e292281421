"""The scoring plant's battery, an equivalent circuit, with its charge controller and its load."""

import math
from bisect import bisect
from dataclasses import dataclass

import numpy as np

from edge.config.battery import Battery

# Rest volts of a 12 V battery, at even steps from empty to full. Makes differ, so there are several.
LEAD_CURVES = (
    (10.9, 11.51, 11.66, 11.81, 11.96, 12.1, 12.24, 12.37, 12.5, 12.62, 12.73),
    (10.7, 11.31, 11.58, 11.75, 11.9, 12.06, 12.2, 12.32, 12.42, 12.5, 12.7),
    (11.2, 11.7, 11.85, 12.0, 12.15, 12.28, 12.41, 12.54, 12.67, 12.8, 12.95),
)
LITHIUM_CURVE = (10.5, 12.5, 12.85, 13.0, 13.08, 13.12, 13.16, 13.22, 13.28, 13.32, 13.5)
TENTHS = [n / 10 for n in range(11)]
ABSORPTION = {"flooded": (14.4, 14.8), "agm": (14.2, 14.6), "gel": (14.1, 14.4), "lifepo4": (14.1, 14.5)}


@dataclass
class Troubles:
    """What is wrong with the battery or its controller."""

    resistance: float = 1.0  # times the ohmic part
    capacity: float = 1.0
    raised_volts: float = 0.0  # added to the set-points, for each 12 V
    charge_share: float = 1.0
    load_times: float = 1.0
    heat: float = 0.0


class Circuit:
    """A rest voltage, a resistor, two RC pairs, and a resistance to charging that climbs near full."""

    def __init__(self, random, chemistry, blocks, capacity):
        self.battery = Battery(chemistry=chemistry, nominal_voltage=12 * blocks, capacity_ah=capacity)
        self.lead, self.blocks = chemistry != "lifepo4", blocks
        self.curve = LEAD_CURVES[random.integers(3)] if self.lead else LITHIUM_CURVE
        self.capacity = capacity * random.uniform(0.93, 1.1)
        self.ohms = blocks * random.uniform(0.5, 1.8) / capacity * (1 if self.lead else 0.6)
        self.fast_ohms, self.fast_seconds = self.ohms * random.uniform(0.3, 1.3), random.uniform(20, 200)
        self.slow_ohms, self.slow_seconds = self.ohms * random.uniform(0.2, 1), random.uniform(900, 3600)
        self.per_kelvin = random.uniform(0.008, 0.028)
        self.absorption = random.uniform(*ABSORPTION[chemistry])
        self.floating = random.uniform(13.5, 13.85) if self.lead else random.uniform(13.4, 13.6)
        self.equalizing = random.uniform(14.9, 15.5) if chemistry == "flooded" else None
        self.equalize_day, self.equalize_minutes = random.integers(28), random.integers(60, 180)
        self.absorb_minutes = random.integers(60, 200) if self.lead else random.integers(10, 60)
        self.compensation = -0.006 * random.uniform(3, 5) if self.lead else 0.0
        self.disconnect = random.uniform(11.0, 11.4) if self.lead else random.uniform(11.1, 12.0)
        self.soc, self.fast, self.slow, self.volts = 0.85, 0.0, 0.0, 12.5 * blocks
        self.held, self.day, self.connected = 0, -1, True
        self.hysteresis, self.surface = 0.0, 0.0  # V: the most that charging leaves behind, and what is left

    def minute(self, day, offered, load, degrees, troubles):
        """Volts, amperes into the battery, and amperes taken from the array, which offers `offered`."""
        if day != self.day:
            self.day, self.held = day, 0
        self.connected = self.volts > self.blocks * (self.disconnect if self.connected else 12.6)
        load = load * troubles.load_times * self.connected
        cold = math.exp(self.per_kelvin * (25 - degrees))
        ohms = self.ohms * troubles.resistance * cold * (1 + 0.5 * (1 - self.soc) ** 2)
        tenth = min(bisect(TENTHS, self.soc), 10)
        low, high = self.curve[tenth - 1], self.curve[tenth]
        rest = self.blocks * (high + (high - low) * (self.soc * 10 - tenth)) + self.surface
        gassing = (
            self.blocks * (1.6 if self.lead else 0.07) / self.capacity / (1.008 - self.soc) * self.soc**2
        )
        inner = rest + self.fast + self.slow
        most = max((self._set_point(degrees, troubles) - inner) / (ohms + self.fast_ohms * cold + gassing), 0)
        amps = min(offered * troubles.charge_share - load, most)
        self.held += amps == most
        fast = self._relax(self.fast, amps * self.fast_ohms * cold, self.fast_seconds)
        slow = self._relax(self.slow, amps * self.slow_ohms * cold, self.slow_seconds)
        self.volts = rest + amps * (ohms + gassing * (amps > 0)) + fast[0] + slow[0]
        if amps == most > 0:
            self.volts = self._set_point(degrees, troubles)
        self.fast, self.slow = fast[1], slow[1]
        capacity = self.capacity * troubles.capacity * (1 - 0.006 * max(25 - degrees, 0))
        stored = amps * (0.93 if amps > 0 and self.lead else 1)
        self.soc = min(max(self.soc + stored / 60 / capacity, 0), 1)
        self.surface += (self.hysteresis * (amps > 0) - self.surface) * abs(amps) / 60 / (0.1 * capacity)
        return self.volts, amps, amps + load

    def _set_point(self, degrees, troubles):
        equalizes = self.equalizing and self.day % 28 == self.equalize_day
        volts = self.absorption if self.held < self.absorb_minutes else self.floating
        if equalizes and 0 <= self.held - self.absorb_minutes < self.equalize_minutes:
            volts = self.equalizing
        return self.blocks * (volts + troubles.raised_volts + self.compensation * (degrees - 25))

    @staticmethod
    def _relax(volts, target, seconds):
        """An RC pair's mean over the minute, and its value at the end."""
        left = math.exp(-60 / seconds)
        return target + (volts - target) * (1 - left) * seconds / 60, target + (volts - target) * left


def load_amps(random, minutes, mean):
    """A steady load, a modem's bursts and a heater, switched at any second of the minute."""
    amps, clock = np.ones(minutes) * random.uniform(0.4, 1), np.arange(minutes + 1)
    for period, length in (
        (random.choice([15, 30, 60, 120]), random.uniform(1.5, 6)),
        (1440, random.uniform(60, 400)),
    ):
        on = (
            np.arange(0, minutes, period)
            + random.uniform(0, min(period, 240))
            + random.uniform(0, 2, -(-minutes // period))
        )
        edges = np.column_stack([on, on + length]).ravel()
        spent = np.interp(clock, edges, np.repeat(np.arange(len(on) + 1), 2)[1:-1] * length)
        amps += np.diff(spent) * random.uniform(0.5, 2)
    return amps * mean / amps.mean()
