"""The three ratios that show a change of sensitivity, each against its own past.

- `sunny`: GHI over beam plus diffuse, in sunshine.
- `overcast`: GHI over DHI, with no beam.
- `clear_sky`: GHI over the clear sky's, on a smooth day.
"""

import datetime
import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median as plain_median

import numpy as np

from edge.analysis.qc import streak
from edge.analysis.qc.daylight_window import DaylightWindow
from edge.analysis.qc.flags import LONGEST_INSTANT, NO_BEAM
from edge.analysis.qc.grid import Grid
from edge.analysis.qc.streak import Streak
from edge.core.arrays import median
from edge.core.series import Floats
from edge.solar.clearsky import air_mass

# The change that counts. At the well-kept sites closure holds within 2 %, and the air moves a clear day by 3.
LIMITS = {"sunny": 0.04, "overcast": 0.04, "clear_sky": 0.06}

_SMALL = 0.15  # a larger disagreement is never taken for normal; BSRN's wider closure limit
_SHADOW_BAND = 0.2  # except under overcast, where an uncorrected band hides up to a fifth of the sky
_LOWEST_SUN = 15.0  # degrees; below it BSRN widens its limits, as the sensors' cosine errors differ
_SUNNY = 1.5  # beam over diffuse; a hazy cloudless noon has about this
_BRIGHT_OVERCAST = 100.0  # W/m², beside which a thermopile's zero offset is small
_SECONDS = 3600  # of sunshine or overcast, for a day to give its ratio
_DAYS_KEPT = 40  # that give a ratio; about a season


@dataclass(frozen=True)
class Ratio:
    name: str
    usual: list[float] = field(default_factory=list)  # of healthy days
    recent: Streak = field(default_factory=list)

    @cached_property
    def normal(self) -> float:
        return plain_median(self.usual) if self.usual else 1.0

    @property
    def limit(self) -> float:
        """Instruments that always disagree, as under an uncorrected shadow band, also wander more."""
        return LIMITS[self.name] + (abs(math.log(self.normal)) / 2 if self.name != "clear_sky" else 0)

    def change(self, value: float) -> float:
        """As a logarithm. A move of closure towards 1 is a cleaning, and no change."""
        if self.name == "clear_sky":
            # More than that is rime or snow's glare, and its passing is no loss.
            return math.log(value / min(self.normal, 1 + self.limit))
        return math.log(value / min(max(value, min(self.normal, 1)), max(self.normal, 1)))

    def with_day(self, date: datetime.date, value: float) -> "Ratio":
        """A day that has moved is not learnt, or slow soiling would become the norm."""
        if not value > 0:
            return self
        young, usual = len(self.usual) < streak.DAYS_IN_A_ROW, [*self.usual, round(value, 3)]
        if self.name == "clear_sky":
            # This one follows the seasons. Closure keeps its first days for good.
            healthy, usual = young or self.change(value) > -self.limit * 2 / 3, usual[-_DAYS_KEPT:]
        else:
            small = -_SMALL < math.log(value) < (_SHADOW_BAND if self.name == "overcast" else _SMALL)
            healthy, usual = small and (young or abs(self.change(value)) < self.limit / 2), usual[:_DAYS_KEPT]
        return Ratio(self.name, usual if healthy else self.usual, streak.extend(self.recent, date, value))


def measure_ratios(
    grid: Grid, ghi: Floats, dni: Floats, dhi: Floats, window: DaylightWindow | None
) -> dict[str, float]:
    """NaN for each that the day does not give."""
    ratios = dict.fromkeys(LIMITS, math.nan)
    if window and window.smooth:
        ratios["clear_sky"] = _clear_sky_ratio(window)
    if grid.seconds > LONGEST_INSTANT or np.isnan(dni + dhi).all():
        return ratios
    high, cos_zenith = grid.sun.elevation > _LOWEST_SUN, grid.sun.cos_zenith
    # Either side may be the one that is wrong, so either may show the sunshine.
    sunny = (dni > NO_BEAM) & (np.fmax(dni * cos_zenith, ghi - dhi) > _SUNNY * dhi)
    overcast = (dni < NO_BEAM / 3) & (np.maximum(ghi, dhi) > _BRIGHT_OVERCAST)
    for name, where, others in (("sunny", sunny, dni * cos_zenith + dhi), ("overcast", overcast, dhi)):
        where = where & high & np.isfinite(ghi + others)
        if grid.duration(where) >= _SECONDS:
            ratios[name] = median(np.maximum(ghi[where], 1) / np.maximum(others[where], 1))
    return ratios


def _clear_sky_ratio(window: DaylightWindow) -> float:
    """With haze discounted: haze dims the low sun most, and dirt all alike."""
    mass, index, weight = air_mass(window.sun), np.log(window.fitted / window.clear), window.clear
    from_mean = mass - mass @ weight / weight.sum()
    slope = (from_mean * weight) @ index / max((from_mean * weight) @ from_mean, 1e-9)
    above_the_air = (index - slope * mass) @ weight / weight.sum()
    return math.exp(max(above_the_air, index[mass.argmin()]))
