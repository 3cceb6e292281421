"""The battery and its charge controller, step by step.

Tremblay's model gives the resting voltage and the resistance. It never reaches a charging set-point, so two
things are added: a resistance to charge that grows as the battery fills, and lead-acid's gassing current.
The memory of its exponential zone is left out. The fitted zone spans a third of the capacity, so with memory
a full battery's voltage would depend on how deep its last discharge was.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from edge.analysis.battery import tremblay
from edge.analysis.battery.setpoints import set_points
from edge.config.battery import Battery
from edge.core.series import Floats
from sim.faults import Timeline

# Amperes that the controller could give at a step, for a battery voltage.
Supply = Callable[[int, float], float]

_TABLE_STEPS = 10_000
_SETTLING_ROUNDS, _SETTLED = 5, 0.002
# By whether it is lead-acid. The first makes such a battery reach absorption near 85 % at a tenth of C.
_RELUCTANCE_OHM_AH = {True: 0.37, False: 0.03}  # a cell's
_ABSORPTION_SECONDS = {True: 7200.0, False: 1800.0}
_GASSING_C_RATE, _GASSING_CELL_VOLTS = 0.002, 0.085  # at the absorption voltage, and its rise by a factor e
_EQUALIZE_EVERY_DAYS, _EQUALIZE_SECONDS = 30, 7200.0
_RECONNECT_GAIN = 0.15  # of capacity, put back before a load that was cut off returns


class Stage(IntEnum):
    """Numbered as VE.Direct numbers them."""

    OFF = 0
    BULK = 3
    ABSORPTION = 4
    FLOAT = 5
    EQUALIZE = 247


@dataclass(frozen=True)
class Charge:
    """What a battery carries from one day into the next."""

    state: float  # 0 to 1
    reconnect_at: float = 0.0  # the state of charge below which the load stays off


@dataclass(frozen=True)
class Duty:
    """What a day asks of the battery."""

    number: int  # of the day, from 0
    times: Floats
    seconds: float
    load_watts: Floats
    temperature: Floats
    supply: Supply


@dataclass(frozen=True)
class BatteryDay:
    end: Charge
    voltage: Floats
    current: Floats
    load_current: Floats
    share_used: Floats  # of what the array could give
    state: Floats
    stage: Floats


class _Terminals(NamedTuple):
    """The battery as the controller sees it during one step."""

    resting: float  # V
    falling: float  # ohm, in discharge
    rising: float  # ohm, in charge
    gassing: float  # A at rest, which grow by a factor e with every `gassing_volts`
    gassing_volts: float

    def current_at(self, volts: float) -> float:
        above = volts - self.resting
        if above <= 0:
            return above / self.falling
        return above / self.rising + self.gassing * math.expm1(above / self.gassing_volts)

    def voltage_at(self, current: float, limit: float) -> float:
        if current <= 0:
            # Under an impossible load the terminals collapse, but not through zero.
            return max(self.resting + current * self.falling, self.resting / 2)
        # Newton's method, from above, where it cannot overshoot.
        volts = min(self.resting + current * self.rising, limit)
        while (excess := self.current_at(volts) - current) > 1e-6 * (1 + current):
            gassing = self.gassing * math.exp((volts - self.resting) / self.gassing_volts)
            volts -= excess / (1 / self.rising + gassing / self.gassing_volts)
        return volts


class Bank:
    def __init__(self, battery: Battery, timeline: Timeline) -> None:
        self._battery, self._timeline = battery, timeline
        model, self._points = tremblay.fit(battery), set_points(battery)
        # The model is linear in current, so tables stand in for it: a year has half a million steps.
        states = np.linspace(0, 1, _TABLE_STEPS + 1)
        resting = model.voltage(states, 0.0)
        reluctance = _RELUCTANCE_OHM_AH[battery.lead_acid] * battery.cells_in_series / battery.capacity_ah
        columns = (
            resting,
            resting - model.voltage(states, -1.0),
            model.voltage(states, 1.0) - resting,
            reluctance * states**2 / (1.001 - states),
        )
        self._table = np.column_stack(columns).tolist()
        self._gassing_amperes = _GASSING_C_RATE * battery.capacity_ah * battery.lead_acid
        self._gassing_volts = _GASSING_CELL_VOLTS * battery.cells_in_series

    def run(self, duty: Duty, charge: Charge) -> BatteryDay:
        state, reconnect_at = charge.state, charge.reconnect_at
        capacity, hours = self._battery.capacity_ah, duty.seconds / 3600
        volts, held, rows = self._battery.nominal_voltage, 0.0, []
        stage_held, hold_seconds = self._holding(duty.number)
        for step, conditions in enumerate(self._conditions(duty)):
            watts, stuck, ageing, left, absorption, high, floating = conditions
            terminals = self._terminals(state, ageing, absorption)
            limit = floating if held >= hold_seconds else high
            accepted = terminals.current_at(limit)
            # Load and supply are powers, so their currents depend on the voltage that they bring about.
            for _ in range(_SETTLING_ROUNDS):
                load = watts / volts + stuck * capacity if state >= reconnect_at else 0.0
                offered = duty.supply(step, volts)
                given = min(max(accepted + load, 0.0), offered)
                volts, assumed = terminals.voltage_at(given - load, limit), volts
                if abs(volts / assumed - 1) < _SETTLED:
                    break
            current, stage = given - load, Stage.BULK if offered else Stage.OFF
            if given < offered:
                stage = Stage.FLOAT if held >= hold_seconds else stage_held
                held += duty.seconds
            rows.append((volts, current, load, given / offered if offered else 1.0, state, stage))

            stored = (volts - terminals.resting) / terminals.rising if current > 0 else current
            state = min(max(state + stored * hours / (capacity * left), 0.0), 1.0)
            if state >= reconnect_at:
                # A stuck load bypasses the controller's cut-off, and stops only when the battery is flat.
                empty = state == 0 or (volts < self._points.low and not stuck and current < 0)
                reconnect_at = min(state + _RECONNECT_GAIN, 0.95) if empty else 0.0
        return BatteryDay(Charge(state, reconnect_at), *np.array(rows).T)

    def _terminals(self, state: float, ageing: float, absorption: float) -> _Terminals:
        resting, falling, rising, reluctance = self._table[round(state * _TABLE_STEPS)]
        gassing = self._gassing_amperes * math.exp((resting - absorption) / self._gassing_volts)
        return _Terminals(
            resting,
            falling * ageing,
            rising * ageing + reluctance,
            gassing,
            self._gassing_volts,
        )

    def _holding(self, day_number: int) -> tuple[Stage, float]:
        """The stage in which the controller holds its highest voltage today, and for how long."""
        if self._points.equalize and day_number % _EQUALIZE_EVERY_DAYS == _EQUALIZE_EVERY_DAYS - 1:
            return Stage.EQUALIZE, _EQUALIZE_SECONDS
        return Stage.ABSORPTION, _ABSORPTION_SECONDS[self._battery.lead_acid]

    def _conditions(self, duty: Duty) -> list[list[float]]:
        sizes, points, times = self._timeline.sizes, self._points, duty.times
        shift, blocks = points.shift(duty.temperature), self._battery.nominal_voltage / 12
        equalizing = self._holding(duty.number)[0] is Stage.EQUALIZE
        absorption = points.absorption + shift
        high = (points.equalize if equalizing else points.absorption) + shift
        floating = points.floating + shift
        excess, shortfall = sizes("overcharge", times) * blocks, sizes("undercharge", times) * blocks
        ceiling = np.where(shortfall > 0, absorption - shortfall, np.inf)
        limits = [
            np.where(excess > 0, absorption + excess, np.minimum(each, ceiling)) for each in (high, floating)
        ]
        ageing = sizes("internal_resistance", times, otherwise=1.0)
        left = 1 - sizes("capacity_fade", times)
        columns = (duty.load_watts, sizes("deep_discharge", times), ageing, left, absorption, *limits)
        return np.column_stack(columns).tolist()
