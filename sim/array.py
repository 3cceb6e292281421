"""The array through one day: what it could give, and where it works when less is wanted.

Each string has a blocking diode. Strings on one tracker share its voltage, so a string that has lost a module
pulls its healthy neighbours off their maximum power point, as on a real station.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.analysis.pv import two_diode
from edge.config.array import Array
from edge.core.series import Floats
from sim.faults import KINDS, Injection, Timeline

_ARRAY_FAULTS = [name for name, kind in KINDS.items() if kind.part == "array"]
_BYPASS_VOLTS = 0.9  # a module's two diodes
_BISECTIONS = 14


@dataclass(frozen=True)
class ArrayInputs:
    times: Floats
    irradiance: Floats  # W/m² that pass the glass
    temperature: Floats  # of the cells


class _String:
    """The curve of every string that has these faults."""

    def __init__(self, array: Array, exposure: ArrayInputs, injections: tuple[Injection, ...]) -> None:
        self.healthy = not injections
        steps, module = len(exposure.times), array.module
        self.connected = np.ones(steps, dtype=bool)
        self.modules = np.full(steps, float(array.modules_per_string))
        self._shaded_modules = np.zeros(steps)
        light, shade, resistance = exposure.irradiance.copy(), np.zeros(steps), np.zeros(steps)
        for injection in injections:
            mask, kind = injection.during(exposure.times), injection.fault.kind
            if kind in ("open_string", "pv_outage"):
                self.connected[mask] = False
            elif kind == "short_circuit":
                self.modules[mask] -= injection.fault.modules or 1
            elif kind == "shading":
                shade[mask] = injection.size
                self._shaded_modules[mask] = injection.fault.modules or array.modules_per_string
            elif kind == "pv_soiling":
                light[mask] *= 1 - injection.size
            elif kind == "degradation":
                resistance[mask] += injection.size * module.v_mp / module.i_mp
        self.connected &= self.modules > 0
        self.modules = np.maximum(self.modules, 1)
        model = two_diode.fit(module)
        model = replace(model, resistance_series=model.resistance_series + resistance)  # type: ignore[arg-type]
        self.lit = model.curve(light, exposure.temperature)
        self._shaded = model.curve(light * (1 - shade), exposure.temperature) if shade.any() else None

    def current(self, voltage: Floats) -> Floats:
        if self._shaded is None:
            current = self.lit.current_at(voltage / self.modules)
        else:
            # Either the shaded modules limit the current, or their diodes lead it past them.
            unshaded = self.modules - self._shaded_modules
            each = (voltage + _BYPASS_VOLTS * self._shaded_modules) / np.maximum(unshaded, 1)
            bypassed = self.lit.current_at(each) * (unshaded > 0)
            current = np.maximum(self._shaded.current_at(voltage / self.modules), bypassed)
        return np.maximum(current, 0) * self.connected

    def open_voltage(self) -> Floats:
        return self.lit.open_circuit_voltage() * self.modules * self.connected


class _Tracker:
    """Strings in parallel, each kind with the sum of its members' gains."""

    def __init__(self, strings: dict[_String, float]) -> None:
        self.strings = strings
        self.open_voltage: Floats = np.max([each.open_voltage() for each in strings], axis=0)

    def current(self, voltage: Floats) -> Floats:
        return np.sum([gain * each.current(voltage) for each, gain in self.strings.items()], axis=0)

    @cached_property
    def best_voltage(self) -> Floats:
        first, *others = self.strings
        if first.healthy and not others:
            return first.lit.maximum_power_point()[0] * first.modules
        # Faults give the curve several humps: find the highest, then close in on it.
        best, reach = self.open_voltage / 2, self.open_voltage / 2
        for points in (21, 9, 9):
            tried = np.maximum(best + np.linspace(-1, 1, points)[:, None] * reach, 0)
            highest = np.argmax(tried * self.current(tried), axis=0)
            best, reach = np.take_along_axis(tried, highest[None], axis=0)[0], 2 * reach / (points - 1)
        return best

    @cached_property
    def best_power(self) -> Floats:
        return self.best_voltage * self.current(self.best_voltage)

    def curtailed_voltage(self, share: Floats) -> Floats:
        """A controller that wants less lets the voltage rise towards open circuit."""
        low, high = self.best_voltage, self.open_voltage
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_much = middle * self.current(middle) > share * self.best_power
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        return np.where(share < 1, (low + high) / 2, self.best_voltage)


class ArrayDay:
    """`gains` holds each string's current as a share of the datasheet's."""

    def __init__(
        self, array: Array, gains: Floats, exposure: ArrayInputs, timeline: Timeline, shared: bool
    ) -> None:
        acting = [each for each in timeline.of_kind(*_ARRAY_FAULTS) if each.during(exposure.times).any()]
        members: dict[tuple[Injection, ...], list[int]] = defaultdict(list)
        for index in range(array.strings):
            members[tuple(each for each in acting if each.string in (None, index + 1))].append(index)
        self._gains = gains
        self._members = {_String(array, exposure, faults): indices for faults, indices in members.items()}
        totals = {string: float(gains[indices].sum()) for string, indices in self._members.items()}
        groups = [totals] if shared else [{string: gain} for string, gain in totals.items()]
        self._trackers = [_Tracker(group) for group in groups]
        self._shape = (array.strings, len(exposure.times))

    def best_power(self) -> Floats:
        return np.sum([tracker.best_power for tracker in self._trackers], axis=0)

    def current(self, voltage: Floats) -> Floats:
        return np.sum([tracker.current(voltage) for tracker in self._trackers], axis=0)

    def tracked(self, share: Floats) -> tuple[Floats, Floats]:
        """Each string's volts and amperes when an MPPT controller takes this share of the most."""
        volts, amperes = np.zeros(self._shape), np.zeros(self._shape)
        for tracker in self._trackers:
            voltage = tracker.curtailed_voltage(share)
            for string in tracker.strings:
                indices = self._members[string]
                volts[indices], amperes[indices] = (
                    voltage,
                    self._gains[indices, None] * string.current(voltage),
                )
        return volts, amperes

    def switched(self, battery_voltage: Floats, duty: Floats) -> tuple[Floats, Floats]:
        """The same under PWM, where a meter sees the mean of battery voltage and open circuit."""
        (tracker,) = self._trackers
        closed = np.minimum(battery_voltage, tracker.open_voltage)
        volts = np.broadcast_to(duty * closed + (1 - duty) * tracker.open_voltage, self._shape)
        amperes = np.zeros(self._shape)
        for string, indices in self._members.items():
            amperes[indices] = self._gains[indices, None] * string.current(battery_voltage) * duty
        return volts, amperes
