"""The kind of charge controller, told from the array's own voltage and current.

An MPPT's voltage follows the modules' temperature, so its ratio to the model's stays level. Under PWM the
voltage is the battery's, and the ratio wanders.
"""

import numpy as np

from edge.analysis.pv.inputs import BRIGHT, ArrayInputs, Branch
from edge.core.series import Floats

Peak = tuple[Floats, Floats]  # one datasheet string's volts and amperes at maximum power

_HIGHEST_PWM_VOLTS = 130.0  # a 96 V bank in absorption
_AT_PEAK, _CURTAILING = 0.94, 1.09  # voltage ratios
_LEAST_SWING = 0.02  # of the model's voltage, for a day to tell anything


def vote(inputs: ArrayInputs, peak: Peak) -> int:
    """1 for an MPPT, -1 for PWM, and 0 if the day cannot tell."""
    return int(np.sign(sum(_vote(inputs, branch, peak) for branch in inputs.branches)))


def idles(inputs: ArrayInputs, peak: Peak) -> bool:
    """Whether the voltage rose towards open circuit as the current fell away."""
    branch = inputs.branches[0]
    current = branch.current / (branch.strings * peak[1])
    dawn = branch.voltage[current > 0.6].min(initial=np.inf)
    return inputs.seconds_of((current > 0.02) & (current < 0.5) & (branch.voltage > 1.3 * dawn)) >= 1800


def _vote(inputs: ArrayInputs, branch: Branch, peak: Peak) -> int:
    ratio, current = branch.voltage / peak[0], branch.current / (branch.strings * peak[1])
    rows = (current > 0.3) & (ratio > 0.2) & (inputs.irradiance > BRIGHT / 2)
    if (current > 0.2).any() and np.quantile(branch.voltage[current > 0.2], 0.1) > _HIGHEST_PWM_VOLTS:
        return 1
    if rows.sum() < 3:
        return 0
    lowest = np.quantile(ratio[rows], 0.1, method="lower")
    if lowest > _CURTAILING:
        return 0
    at_peak = lowest > _AT_PEAK
    rows &= current > 0.85 * np.quantile(current[rows], 0.75)
    if rows.sum() < 3 or _spread(peak[0][rows]) < _LEAST_SWING:
        return int(at_peak)
    volts, irradiance = branch.voltage[rows], inputs.irradiance[rows]
    wandering = _spread(ratio[rows]) / max(_spread(volts), 1e-3)
    if at_peak:
        return -1 if wandering > 2.5 and _spread(ratio[rows]) > 0.04 else 1
    # Well under the peak it is either PWM or an MPPT on a faulty string, which is the rarer.
    # More sun raises a battery's voltage, and lowers that of the modules it warms.
    falls = (
        volts[irradiance >= np.median(irradiance)].mean()
        < 0.99 * volts[irradiance <= np.median(irradiance)].mean()
    )
    return 1 if wandering < 0.4 and falls else -1 if wandering > 1.1 else 0


def _spread(values: Floats) -> float:
    low, middle, high = np.quantile(values, [0.15, 0.5, 0.85])
    return float((high - low) / middle)
