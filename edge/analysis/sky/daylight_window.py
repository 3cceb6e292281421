"""The part of the day with the sun above 10°, in cells of about five minutes, with Capderou's curve fitted.

The papers work on five- and ten-minute data. Taking medians into such cells lets one set of thresholds
serve every finer step, and removes the dip of a wiped dome. The medians are of the clear-sky index, so that
the morning's climb and a missing row do not move them.
"""

from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.screened_day import HIGH_SUN, ScreenedDay
from edge.core.arrays import block_medians, bridge, quantile, running_median
from edge.core.series import Floats, Mask
from edge.solar.clearsky import capderou
from edge.solar.position import Sun

# Of the climatological clear sky. Cloudless haze leaves about 0.8; an even overcast seldom more than 0.7.
DULL = 0.75

_CELL_SECONDS = 300
_FEWEST_CELLS = 6
_LOW_LIGHT = 100.0  # W/m²; added to the curve before dividing by it, as the low sun's ripple is not cloud
_WIPE_SECONDS = 180
_CALM = 0.015  # a cell this near to the mean of its neighbours may be cloudless, and guides the fit
_USUAL_BEST = 0.9
_OUTLIER = 0.03
# How far the gain, the Linke factor and the time of noon (s) are expected to stray, over a cell's scatter.
_FIT_STIFFNESS = np.diag((0.02 / np.array([0.1, 2.0, 900.0])) ** 2)


@dataclass(frozen=True)
class DaylightWindow:
    slots: slice  # of the day's grid
    size: int  # slots in a cell
    seconds: float  # of a cell
    times: Floats
    sun: Sun
    known: Mask
    clear: Floats  # climatological GHI
    ghi: Floats  # with the gaps bridged
    fitted: Floats
    noon_shift: float  # seconds by which the fitted curve is late
    brightness: float  # measured over climatological

    @property
    def scale(self) -> Floats:
        """What a departure is measured against."""
        return self.fitted + _LOW_LIGHT

    def cells(self, values: Floats) -> Floats:
        """One of the day's channels in these cells."""
        return block_medians(values[self.slots], self.size)


def fit_window(screened: ScreenedDay) -> DaylightWindow | None:
    """None if too little of it exists or was recorded."""
    high = np.flatnonzero(screened.grid.sun.elevation > HIGH_SUN)
    size = max(round(_CELL_SECONDS / screened.grid.seconds), 1)
    count = int(high[-1] + 1 - high[0]) // size if len(high) else 0
    if count < _FEWEST_CELLS:
        return None
    slots, seconds = slice(high[0], high[0] + count * size), size * screened.grid.seconds
    clear = screened.grid.clear.ghi[slots]
    index = block_medians(
        screened.ghi[slots] / np.where(screened.grid.sun.elevation[slots] > HIGH_SUN, clear, np.nan), size
    )
    known = np.isfinite(index)
    if known.sum() < _FEWEST_CELLS:
        return None
    times = screened.grid.times[slots].reshape(-1, size).mean(axis=1)
    clear = np.maximum(clear.reshape(-1, size).mean(axis=1), 1)
    index = _without_wipe(bridge(index), seconds)
    sun = screened.sun_at(times)
    fitted, shift = _fit_capderou(screened, times, sun, index, clear, known)
    # Bridged along the fitted curve, a gap leaves no mark on the methods.
    ghi = bridge(np.where(known, index * clear / fitted, np.nan)) * fitted
    brightness = float(ghi[known].sum() / clear[known].sum())
    return DaylightWindow(slots, size, seconds, times, sun, known, clear, ghi, fitted, shift, brightness)


def _without_wipe(index: Floats, seconds: float) -> Floats:
    """Mend the deepest dip if it is no more than a wiped dome, which a long mean hides from the median."""
    level = running_median(index, 2)
    dip = np.maximum(level - index, 0)
    deepest = int(dip.argmax())
    around = slice(max(deepest - 1, 0), deepest + 2)
    if dip[around].sum() * seconds > _WIPE_SECONDS * level[deepest]:
        return index
    mended = index.copy()
    mended[around] += dip[around]
    return mended


def _fit_capderou(
    screened: ScreenedDay, times: Floats, sun: Sun, index: Floats, clear: Floats, known: Mask
) -> tuple[Floats, float]:
    """The curve through the cells that look cloudless, and its shift in time. With none, the usual sky."""
    # On a day that never nears the clear sky, the curve goes through its best, as for a dirty sensor.
    best = min(quantile(index, 0.9) / _USUAL_BEST, 1.0)
    calm = known & (index > DULL * best)
    calm[1:-1] &= np.abs(index[1:-1] - (index[2:] + index[:-2]) / 2) < _CALM * best
    traces = capderou(screened.grid.site, times[0], sun, np.array([[0.0], [1.0]])).ghi
    usual, turbid = np.log(np.maximum(traces, 1))
    haze = turbid - usual
    usual += np.log(clear.sum() / np.exp(usual).sum())
    if calm.sum() < (_FEWEST_CELLS if best > DULL else len(calm) / 2):
        return np.exp(usual), 0.0
    usual += np.log(best)
    # In logarithms the three parameters act almost linearly, so each pass is one small least-squares step.
    effects = np.stack([np.ones(len(times)), haze, -np.gradient(usual) / (times[1] - times[0])])
    wanted = np.log(np.maximum(index * clear, 1)) - usual
    weights = trust = calm * (clear / (clear + _LOW_LIGHT)) ** 2
    for _ in range(4):
        weighted = effects * weights
        parameters = np.linalg.solve(weighted @ effects.T + _FIT_STIFFNESS, weighted @ wanted)
        change = parameters @ effects
        weights = trust / (1 + ((wanted - change) / _OUTLIER) ** 2)
    return np.exp(usual + change), float(parameters[2])
