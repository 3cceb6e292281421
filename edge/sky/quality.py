"""BSRN's limits and comparisons (Long and Dutton), record by record. Readings are flagged, never changed."""

import enum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edge.series import Floats, Mask, Series
from edge.site import Site
from edge.solar.position import Sun, sun_position

COMPONENTS = ("ghi", "dni", "dhi")

Flags = NDArray[np.uint8]


class Flag(enum.IntFlag):
    """A record with no bit set passed every test that applies to it."""

    IMPOSSIBLE = 1  # outside the physically possible limits
    RARE = 2  # possible, but outside the extremely rare limits
    CLOSURE = 4  # GHI differs from the sum of beam and diffuse
    DIFFUSE_RATIO = 8  # DHI exceeds GHI
    TRACKER_OFF = 16  # bright, with no beam and an unshaded DHI
    NOT_COMPARED = 32  # within the limits, but too dark to compare or another component is missing
    MISSING = 64


# An upper limit is factor × extraterrestrial × cos(zenith) ** power + offset.
_POSSIBLE = {"ghi": (1.5, 1.2, 100), "dhi": (0.95, 1.2, 50), "dni": (1.0, 0.0, 0)}
_USUAL = {"ghi": (1.2, 1.2, 50), "dhi": (0.75, 1.2, 30), "dni": (0.95, 0.2, 10)}
_LOWEST_POSSIBLE, _LOWEST_USUAL = -4, -2
_COMPARED_ABOVE = 50  # W/m²


def flag_records(site: Site, series: Series) -> dict[str, Flags]:
    """The flags of each of GHI, DNI and DHI that the series has."""
    return flag_values(sun_position(site, series.middle), series.values)


@cache
def flag_name(flags: int) -> str:
    """Such as "ok", "rare" or "impossible+closure"."""
    return "+".join(str(flag.name).lower() for flag in Flag(int(flags))) or "ok"


def flag_values(sun: Sun, values: dict[str, Floats]) -> dict[str, Flags]:
    flags = {channel: _limits(channel, sun, values[channel]) for channel in COMPONENTS if channel in values}
    if "ghi" not in flags or len(flags) == 1:
        return flags
    missing = np.full(len(sun.zenith), np.nan)
    ghi, dni, dhi = (values.get(channel, missing) for channel in COMPONENTS)
    high, lit = sun.zenith < 75, sun.zenith < 93
    total = dni * sun.cos_zenith + dhi
    summed = lit & (total > _COMPARED_ABOVE) & np.isfinite(ghi)
    divided = lit & (ghi > _COMPARED_ABOVE) & np.isfinite(dhi)
    closure = summed & (np.abs(ghi - total) > np.where(high, 0.08, 0.15) * total)
    ratio = divided & (dhi > np.where(high, 1.05, 1.10) * ghi)
    for channel, bits in flags.items():
        compared = summed if channel == "dni" else summed | divided
        bits |= _bit(closure, Flag.CLOSURE) | _bit(
            ~compared & np.isfinite(values[channel]), Flag.NOT_COMPARED
        )
        if channel != "dni":
            bits |= _bit(ratio, Flag.DIFFUSE_RATIO)
    return flags


def highest_possible(channel: str, sun: Sun) -> Floats:
    return _upper(sun, *_POSSIBLE[channel])


def _upper(sun: Sun, factor: float, power: float, offset: float) -> Floats:
    return factor * sun.extraterrestrial * sun.cos_zenith**power + offset


def _limits(channel: str, sun: Sun, values: Floats) -> Flags:
    impossible = (values < _LOWEST_POSSIBLE) | (values > highest_possible(channel, sun))
    rare = (values < _LOWEST_USUAL) | (values > _upper(sun, *_USUAL[channel]))
    return (
        _bit(impossible, Flag.IMPOSSIBLE)
        | _bit(rare & ~impossible, Flag.RARE)
        | _bit(np.isnan(values), Flag.MISSING)
    )


def _bit(where: Mask, flag: Flag) -> Flags:
    return where.astype(np.uint8) * np.uint8(flag)
