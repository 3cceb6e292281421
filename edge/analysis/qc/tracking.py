"""Whether the pyrheliometer looks at the sun, and whether DHI is shaded from it."""

from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.flags import COMPARED_ABOVE, NO_BEAM, looks_untracked
from edge.analysis.qc.grid import Grid
from edge.analysis.qc.swaps import SUNLESS
from edge.core.series import Floats, Mask

_STRONG_BEAM = 300.0  # W/m² of DNI: sunshine beyond doubt, in thick haze too
_LASTING_SECONDS = 2700  # bright thin cloud looks like a stopped tracker too, but only for minutes
_FROST_SECONDS = 5400  # frost can blind a pyrheliometer until the sun has warmed it
_DISAGREEMENT = 0.15  # BSRN's wider closure limit
_LEAK = 1 / 3  # of the beam; a smaller excess may as well be a wrong sensitivity
_LEAST_DIFFUSE = 0.05  # of GHI, in the cleanest air
_HAZY = 0.9  # of the clear sky's GHI, in ordinary sunshine
_AGREEMENT = 0.05  # on a day with such a fault, an instrument is used only where closure is this good


@dataclass(frozen=True)
class Lapse:
    """A time in which the beam or the shade was lost."""

    channels: tuple[str, ...]  # those that it makes wrong
    plain: Mask  # where the sunshine shows it
    wrong: Mask  # those slots, and the others that it has spoilt


def find_lapses(grid: Grid, ghi: Floats, dni: Floats, dhi: Floats) -> list[Lapse]:
    if np.isnan(dni).all() and np.isnan(dhi).all():
        return []
    lapses, clear = [], grid.clear.ghi
    # Both lost at once: closure holds, as DHI rises to GHI.
    untracked = looks_untracked(grid.sun, clear, ghi, dni, dhi)
    if _lasts(grid, untracked, _LASTING_SECONDS):
        channels = tuple(name for name, each in (("dni", dni), ("dhi", dhi)) if np.isfinite(each).any())
        lapses.append(Lapse(channels, untracked, _until_tracking(grid, untracked, ghi, dni, dhi)))
    beam = dni * grid.sun.cos_zenith
    excess = beam + dhi - ghi
    # A DHI that is dead leaves a deficit too, but under cloud, or with less than any sky's diffuse light.
    blind = (dni < NO_BEAM) & (-excess > np.maximum(_STRONG_BEAM * grid.sun.cos_zenith, dhi / 2))
    blind &= grid.high_sun & (ghi > SUNLESS * clear) & (dhi > _LEAST_DIFFUSE * ghi)
    if _lasts(grid, blind, _FROST_SECONDS):
        lapses.append(Lapse(("dni",), blind, -excess > _AGREEMENT * np.abs(ghi)))
    # A GHI that reads low gives an excess too. But it falls under the beam, or further from the clear sky.
    unshaded = (dni > _STRONG_BEAM) & (excess > np.maximum(_DISAGREEMENT * ghi, _LEAK * beam))
    unshaded &= grid.high_sun & (ghi > beam) & (ghi * (beam + dhi) > (_HAZY * clear) ** 2)
    unshaded &= dhi < (1 + _DISAGREEMENT) * ghi
    if _lasts(grid, unshaded, _LASTING_SECONDS):
        lapses.append(Lapse(("dhi",), unshaded, (excess > _AGREEMENT * np.abs(ghi)) & (dni > NO_BEAM)))
    return lapses


def _lasts(grid: Grid, where: Mask, seconds: float) -> bool:
    return grid.duration(where) >= max(seconds, 2 * grid.seconds)


def _until_tracking(grid: Grid, untracked: Mask, ghi: Floats, dni: Floats, dhi: Floats) -> Mask:
    """Cloud hides a stopped tracker, which is taken to stay stopped until it is seen to work."""
    tracking = (dni > COMPARED_ABOVE) | ((ghi - dhi > 2 * COMPARED_ABOVE) & np.isnan(dni))
    spell = np.cumsum(tracking)
    seconds = np.bincount(spell, untracked) * grid.seconds
    return untracked | (~tracking & (seconds[spell] >= _LASTING_SECONDS / 3))
