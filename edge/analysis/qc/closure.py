"""GHI is beam plus diffuse. That gives any one from the other two, and shows when one is wrong."""

from typing import NamedTuple

import numpy as np

from edge.analysis.qc.flags import COMPARED_ABOVE, COMPONENTS, LONGEST_INSTANT, closure_limit
from edge.analysis.qc.grid import Grid
from edge.core.series import Floats, Mask

_USUAL_BAND = 1.1  # GHI over an uncorrected shadow band's DHI; allowed until overcast shows the truth
_LOWEST_BEAM = 3.0  # degrees; under a lower sun the small difference of GHI and DHI does not give DNI


class Components(NamedTuple):
    ghi: Floats
    dni: Floats
    dhi: Floats

    def without(self, where: dict[str, Mask]) -> "Components":
        pairs = zip(self, map(where.__getitem__, COMPONENTS), strict=True)
        return Components(*(np.where(gone, np.nan, each) if gone.any() else each for each, gone in pairs))


def worked_out(grid: Grid, sound: Components, wrong: dict[str, Mask]) -> Components:
    """With each `wrong` reading from the other two. It stays NaN unless both of them are sound."""
    if not any(wrong[channel].any() for channel in COMPONENTS):
        return sound
    ghi, dni, dhi = sound
    cos_zenith = grid.slot_means(grid.path.cos_zenith)
    beam = dni * cos_zenith
    high = grid.sun.elevation > _LOWEST_BEAM
    normal = np.clip((ghi - dhi) * high / np.where(high, cos_zenith, 1), 0, grid.sun.extraterrestrial)
    return Components(
        np.where(wrong["ghi"], beam + dhi, ghi),
        np.where(wrong["dni"], normal, dni),
        np.where(wrong["dhi"], np.maximum(ghi - beam, 0), dhi),
    )


def disagreement(grid: Grid, sound: Components, steady: dict[str, float]) -> Mask:
    """Where BSRN's comparisons fail by more than the instruments' `steady` ratios explain."""
    ghi, dni, dhi = sound
    if grid.seconds > LONGEST_INSTANT:
        return np.zeros(len(grid), dtype=bool)
    total, limit = dni * grid.sun.cos_zenith + dhi, closure_limit(grid.sun)
    sunny, overcast = steady.get("sunny", 1), steady.get("overcast", _USUAL_BAND)
    least = min(1, sunny, overcast) - limit
    most = (max(1, sunny) + limit) * total + max(overcast - max(1, sunny), 0) * dhi
    # Without DNI, only a DHI above GHI can be told.
    others = np.where(np.isnan(total), dhi, total)
    return (np.maximum(ghi, others) > COMPARED_ABOVE) & ((ghi < least * others) | (ghi > most))
