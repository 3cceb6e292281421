"""Load steps in the station's samples, measured before polarisation has had time to build up.

The resident process calls this for every sample: no numpy. A step's size is recorded as two channels and
not as their quotient, so that a record's means weigh each step by its size.
"""

from collections import deque

STEP_VOLTS, STEP_AMPS = "battery_step_volts", "battery_step_amps"

_LEAST_AMPS = 0.15  # smaller steps drown in a controller's 10 mV resolution
_LONGEST_GAP_SECONDS = 5.5
_SIDE = 3  # samples averaged on each side of a step
_STEADY = 0.2  # of the step


class LoadSteps:
    def __init__(self) -> None:
        # The middle sample is left out: an instrument may refresh its voltage later than its current.
        self._volts: deque[float] = deque(maxlen=2 * _SIDE + 1)
        self._amps: deque[float] = deque(maxlen=2 * _SIDE + 1)
        self._last = 0.0

    def see(self, now: float, values: dict[str, float]) -> dict[str, float]:
        """Further channels for a device's sample: empty unless a step has just settled."""
        volts, amps = values.get("battery_voltage"), values.get("battery_current")
        if volts is None or amps is None:
            return {}
        if now - self._last > _LONGEST_GAP_SECONDS:
            self._volts.clear()
            self._amps.clear()
        self._last = now
        self._volts.append(volts)
        self._amps.append(amps)
        if len(self._amps) <= 2 * _SIDE or not abs(self._amps[_SIDE] - self._amps[_SIDE - 1]) >= _LEAST_AMPS:
            return {}
        return _measure(list(self._volts), list(self._amps))


def _measure(volts: list[float], amps: list[float]) -> dict[str, float]:
    before, after = amps[:_SIDE], amps[-_SIDE:]
    step = (sum(after) - sum(before)) / _SIDE
    unrest = max(max(before) - min(before), max(after) - min(after))
    # While it charges, the controller sets the voltage.
    if not abs(step) >= _LEAST_AMPS or unrest > _STEADY * abs(step) or max(amps) > _STEADY * _LEAST_AMPS:
        return {}
    change = (sum(volts[-_SIDE:]) - sum(volts[:_SIDE])) / _SIDE
    return {STEP_VOLTS: change if step > 0 else -change, STEP_AMPS: abs(step)}
