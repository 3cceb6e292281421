"""The part of the day with the sun above 10°, in cells of about five minutes, with Capderou's curve fitted.

The papers work on five- and ten-minute data. Taking medians into such cells lets one set of thresholds
serve every finer step, and removes the dip of a wiped dome. The medians are of the clear-sky index, so that
the morning's climb and a missing row do not move them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.analysis.qc.grid import LONGEST_DETAILED, Grid
from edge.core.arrays import block_medians, bridge, quantile, running_median
from edge.core.series import Floats, Mask
from edge.solar.clearsky import capderou
from edge.solar.position import Sun

# Of the climatological clear sky. Cloudless haze leaves about 0.8; an even overcast seldom more than 0.7.
DULL = 0.75
SHORTEST_WINDOW = 7200  # s; less sun than this does not speak for a day
LEAST_SEEN = 1 / 3  # of the window; nor does less than this
# Clear means cloudless for 95 % of the day and not clear for under 85 %, so a day is judged by its best
# nine tenths.
JUDGED_SHARE = 0.9
WIPE_SECONDS = 180  # of lost light, while a technician cleans the dome

_CELL_SECONDS = 300  # the papers' step
_FEWEST_CELLS = 6  # twice the parameters of the fit
_LOW_LIGHT = 100.0  # W/m²; added to the curve before dividing by it, as the low sun's ripple is not cloud
_CALM = 0.015  # a cell this near to the mean of its neighbours may be cloudless, and guides the fit
_USUAL_BEST = 0.9  # of the clear sky, reached by the best tenth of a sunny day
_OUTLIER = 0.03  # from the fitted curve; the open sites' clear days stay within it
# How far the gain, the Linke factor and the time of noon (s) are expected to stray, over a cell's scatter.
_FIT_STIFFNESS = np.diag((0.02 / np.array([0.1, 2.0, 900.0])) ** 2)


@dataclass(frozen=True)
class DaylightWindow:
    slots: slice  # of the day's grid
    size: int  # slots in a cell
    seconds: float  # of a cell
    records: Floats  # GHI in those slots; NaN where missing or hidden
    times: Floats  # from here on, one for each cell
    sun: Sun
    hidden: Mask  # by the horizon, at any moment
    known: Mask
    clear: Floats  # climatological GHI
    ghi: Floats  # with the gaps bridged
    fitted: Floats

    @cached_property
    def clearsky_index(self) -> float:
        """The day's GHI over the climatological clear sky's."""
        return float(self.ghi[self.known].sum() / self.clear[self.known].sum())

    @cached_property
    def smooth(self) -> bool:
        """Whether most of the day was seen, and kept to the fitted curve. It may be dull, as under dirt."""
        near = np.abs(self.ghi - self.fitted)[self.known] < _OUTLIER * self.scale[self.known]
        enough = len(near) * self.seconds >= SHORTEST_WINDOW and len(near) > LEAST_SEEN * len(self.known)
        return enough and bool(near.mean() >= JUDGED_SHARE)

    @cached_property
    def scale(self) -> Floats:
        """What a departure is measured against."""
        return self.fitted + _LOW_LIGHT

    def between_cells(self, grid: Grid, cells: Floats) -> Floats:
        """A curve through the cells, at each record. Between cells it bends as the clear sky does."""
        return np.interp(grid.times[self.slots], self.times, cells / self.clear) * grid.clear.ghi[self.slots]

    def cells(self, values: Floats) -> Floats:
        """One of the day's channels in these cells."""
        return block_medians(values[self.slots], self.size)


def fit_window(grid: Grid, ghi: Floats, hidden: Mask) -> DaylightWindow | None:
    """None if too little of it exists, was recorded or is open to the sun."""
    high = np.flatnonzero(grid.high_sun)
    size = max(round(_CELL_SECONDS / grid.seconds), 1)
    count = int(high[-1] + 1 - high[0]) // size if len(high) else 0
    if count < _FEWEST_CELLS or grid.seconds > LONGEST_DETAILED:
        return None
    slots, seconds = slice(high[0], high[0] + count * size), size * grid.seconds
    records, clear = np.where(grid.high_sun & ~hidden, ghi, np.nan)[slots], grid.clear.ghi[slots]
    index = block_medians(records / np.maximum(clear, 1), size)
    known = np.isfinite(index)
    if np.count_nonzero(known) < _FEWEST_CELLS:
        return None
    times = grid.times[slots][::size] + (size - 1) / 2 * grid.seconds
    clear = np.maximum(clear.reshape(-1, size).sum(axis=1) / size, 1)
    index = _without_wipe(bridge(index), seconds)
    sun = grid.sun_at(times)
    fitted = _fit_capderou(grid, times, sun, index, clear, known)
    # Bridged along the fitted curve, a gap leaves no mark on the methods.
    cells = bridge(np.where(known, index * clear / fitted, np.nan)) * fitted
    shaded = hidden[slots].reshape(-1, size).max(axis=1)
    return DaylightWindow(slots, size, seconds, records, times, sun, shaded, known, clear, cells, fitted)


def _without_wipe(index: Floats, seconds: float) -> Floats:
    """Mend the deepest dip if it is no more than a wiped dome, which a long mean hides from the median."""
    level = running_median(index, 2)
    dip = np.maximum(level - index, 0)
    deepest = int(dip.argmax())
    around = slice(max(deepest - 1, 0), deepest + 2)
    if dip[around].sum() * seconds > WIPE_SECONDS * level[deepest]:
        return index
    mended = index.copy()
    mended[around] += dip[around]
    return mended


def _fit_capderou(grid: Grid, times: Floats, sun: Sun, index: Floats, clear: Floats, known: Mask) -> Floats:
    """The curve through the cells that look cloudless. With none, the usual sky."""
    # On a day that never nears the clear sky, the curve goes through its best, as for a dirty sensor.
    best = min(quantile(index, 0.9) / _USUAL_BEST, 1.0)
    calm = known & (index > DULL * best)
    calm[1:-1] &= np.abs(index[1:-1] - (index[2:] + index[:-2]) / 2) < _CALM * best
    traces = capderou(grid.site, times[0], sun, np.array([[0.0], [1.0]])).ghi
    usual, turbid = np.log(np.maximum(traces, 1))
    haze = turbid - usual
    usual += np.log(clear.sum() / np.exp(usual).sum())
    if calm.sum() < (_FEWEST_CELLS if best > DULL else len(calm) / 2):
        return np.exp(usual)
    usual += np.log(best)
    # In logarithms the three parameters act almost linearly, so each pass is one small least-squares step.
    effects = np.stack([np.ones(len(times)), haze, -np.gradient(usual) / (times[1] - times[0])])
    wanted = np.log(np.maximum(index * clear, 1)) - usual
    weights = trust = calm * (clear / (clear + _LOW_LIGHT)) ** 2
    for _ in range(4):
        weighted = effects * weights
        change = np.linalg.solve(weighted @ effects.T + _FIT_STIFFNESS, weighted @ wanted) @ effects
        weights = trust / (1 + ((wanted - change) / _OUTLIER) ** 2)
    return np.exp(usual + change)
