"""What draws on the array: which kind it is, and when it may hold back.

An MPPT's voltage follows the modules' temperature, so its ratio to the model's stays level. Under PWM the
voltage is the battery's, and the ratio wanders.
"""

import numpy as np

from edge.analysis.pv.inputs import ArrayInputs
from edge.analysis.pv.operation import Freedom, Points
from edge.analysis.pv.thresholds import BRIGHT, SUNNY_HOURS
from edge.core.arrays import median, quantile
from edge.core.series import Floats, Mask

# Shares of the current at maximum power.
DRAWING, FULL = 0.3, 0.9
IDLING = 1.09  # of the voltage at maximum power: half way to open circuit

# Telling the kind. The ratios are of the voltage at maximum power; the limits come from the simulated plants.
_HIGHEST_PWM_VOLTS = 130.0  # a 96 V bank in absorption
_AT_PEAK = 0.94
_LEAST_SWING = 0.02  # of the model's voltage, for a day to tell one that follows it from one that does not
_FOLLOWS, _WANDERS = 0.4, 1.1  # the ratio's spread over the voltage's own

# A 12 V battery's usual morning, its lowest float voltage, and its lowest absorption voltage.
_DAWN_VOLTS, _FLOAT_VOLTS, _ABSORPTION_VOLTS = 12.9, 13.1, 14.0
_BULK, _BATTERY_SWING = 1.08, 1.2  # times its voltage at dawn: when nearly full, and in equalisation
_LOOSENED = 1.3  # times the battery's voltage: the array has been let go towards open circuit

_LEAST_RISE = 0.1  # of the voltage for the current given up: half the slope from the peak to open circuit
_BACKED_OFF = 1.03  # of the voltage; beyond it a controller may be switching the array on and off
_COARSE_SECONDS, _RESTLESS = 600, 0.08  # a record as long, or light as changeable, mixes the two states

_SMALLEST_INVERTER = 0.45  # of the array's rating; few are built with over twice the inverter's watts
_NEAR_CEILING = 0.8  # of the day's highest power; under passing cloud, a mean is only partly clipped


def vote(inputs: ArrayInputs, volts: Floats, voltage: Floats, current: Floats) -> int:
    """1 for an MPPT, -1 for PWM, and 0 if the day cannot tell. The last two arguments are ratios."""
    rows = (current > DRAWING) & (voltage > 0.2) & (inputs.irradiance > BRIGHT / 2)
    if rows.sum() < 3:
        return int(quantile(volts[current > DRAWING], 0.1) > _HIGHEST_PWM_VOLTS)
    if quantile(volts[rows], 0.1) > _HIGHEST_PWM_VOLTS:
        return 1
    lowest = np.quantile(voltage[rows], 0.1, method="lower")
    if lowest > IDLING:
        return 0
    rows &= current > FULL * quantile(current[rows], 0.75)
    if rows.sum() < 3 or _spread((volts / np.maximum(voltage, 1e-3))[rows]) < _LEAST_SWING:
        return int(lowest > _AT_PEAK)
    wandering = _spread(voltage[rows]) / max(_spread(volts[rows]), 1e-3)
    if lowest > _AT_PEAK:
        # A hot array's peak may lie at the battery's voltage, so near the peak PWM must be twice as plain.
        return -1 if wandering > 2 * _WANDERS and _spread(voltage[rows]) > 2 * _LEAST_SWING else 1
    # Well under the peak it is PWM, or an MPPT on a faulty string. More sun raises a battery's voltage, and
    # lowers that of the modules it warms.
    brighter = inputs.irradiance > median(inputs.irradiance[rows])
    falls = median(volts[rows & brighter]) < (1 - _LEAST_SWING / 2) * median(volts[rows & ~brighter])
    return 1 if wandering < _FOLLOWS and falls else -1 if wandering > _WANDERS else 0


def idles(inputs: ArrayInputs, volts: Floats, current: Floats) -> bool:
    """Whether the voltage rose towards open circuit as the current fell away. Some PWM hides that."""
    loaded = quantile(volts[current > 2 * DRAWING], 0.25)
    return inputs.hours((current > 0.02) & (current < 0.5) & (volts > _LOOSENED * loaded)) >= 0.5


def mppt(inputs: ArrayInputs, points: Points) -> Freedom:
    """It holds back by letting the voltage rise. Current lost at the day's working voltage is not that."""
    always = np.ones(len(points.voltage), dtype=bool)
    full = (points.current > FULL) & (inputs.irradiance >= BRIGHT / 2)
    may_hold = always
    if inputs.hours(full) >= SUNNY_HOURS and not inputs.maybe_satellite:
        rise = points.voltage - median(points.voltage[full])
        may_hold = rise >= _LEAST_RISE * (1 - points.current)
    mixed = (inputs.unrest > _RESTLESS) | (inputs.seconds >= _COARSE_SECONDS) | (points.voltage > _BACKED_OFF)
    return Freedom(always, may_hold, mixed, ~always)


def grid(inputs: ArrayInputs, load: Floats) -> Freedom:
    """An inverter holds back only at its limit. `load` is the power, as a share of the array's rating."""
    always, ceiling = np.ones(len(load), dtype=bool), quantile(load, 0.95)
    clipping = (load >= _NEAR_CEILING * ceiling) & (ceiling >= _SMALLEST_INVERTER)
    return Freedom(always, clipping, always, clipping & inputs.power_only)


def unmetered(points: Points) -> Freedom:
    """Off grid with no voltage to go by, any shortfall may be a full battery."""
    always = np.ones(len(points.voltage), dtype=bool)
    return Freedom(always, always, ~always, always)


def pwm(inputs: ArrayInputs, points: Points, volts: Floats, may_hide: Mask) -> Freedom:
    """Some report the battery's voltage while they chop, so that a full battery looks like shade.

    Shade differs in that the battery is not charged, or that the full current comes back before it absorbs.
    """
    always = np.ones(len(volts), dtype=bool)
    dawn = float(np.nan_to_num(quantile(volts[(points.current > 0.05) & (points.voltage > 0.2)], 0.05)))
    blocks = max(round(dawn / _DAWN_VOLTS), 1)
    light = points.current * inputs.irradiance
    full = (points.current > FULL) & (inputs.irradiance >= BRIGHT)
    later = np.maximum.accumulate((full * light)[::-1])[::-1]
    comes_back = later > np.maximum(light / 0.8, 0.8 * inputs.irradiance)
    charged = volts >= blocks * np.where(comes_back, _ABSORPTION_VOLTS, _FLOAT_VOLTS)
    lowest_charged = (
        np.clip(blocks * _FLOAT_VOLTS, dawn, _BULK * dawn) * points.voltage / np.maximum(volts, 1e-3)
    )
    return Freedom(volts <= _BATTERY_SWING * dawn, always, always, may_hide & charged, lowest_charged)


def _spread(values: Floats) -> float:
    return (quantile(values, 0.85) - quantile(values, 0.15)) / median(values)
