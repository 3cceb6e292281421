"""BSRN's limits and comparisons (Long and Dutton), record by record. Readings are flagged, never changed."""

import enum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats, Mask, Series
from edge.core.site import Site
from edge.solar.clearsky import clear_sky
from edge.solar.position import Sun, sun_position

COMPONENTS = ("ghi", "dni", "dhi")
COMPARED_ABOVE = 50  # W/m²
LONGEST_INSTANT = 3600  # s; the sun at the middle of a longer record does not stand for all of it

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
NO_BEAM = 30  # W/m²; a pyrheliometer that looks beside the sun still sees some sky


def flag_records(site: Site, series: Series) -> dict[str, Flags]:
    """The flags of each of GHI, DNI and DHI that the series has."""
    sun = sun_position(site, series.middle)
    return flag_values(sun, series.values, clear_sky(site, series.middle, sun).ghi)


def flag_values(sun: Sun, values: dict[str, Floats], clear_ghi: Floats | float = np.inf) -> dict[str, Flags]:
    """With the clear sky's GHI, a stopped tracker is seen under a lower sun too."""
    flags = {channel: _limits(channel, sun, values[channel]) for channel in COMPONENTS if channel in values}
    if "ghi" not in flags or len(flags) == 1:
        return flags
    ghi, dni, dhi = (values.get(channel, np.full(len(sun.zenith), np.nan)) for channel in COMPONENTS)
    total = dni * sun.cos_zenith + dhi
    summed = _comparable(sun, total) & np.isfinite(ghi)
    divided = _comparable(sun, ghi) & np.isfinite(dhi)
    closure = _bit(closure_failed(sun, ghi, total), Flag.CLOSURE)
    ratio = _bit(diffuse_too_high(sun, ghi, dhi), Flag.DIFFUSE_RATIO)
    tracker = _bit(looks_untracked(sun, clear_ghi, ghi, dni, dhi), Flag.TRACKER_OFF)
    for channel, comparisons, compared in (
        ("ghi", closure | ratio, summed | divided),
        ("dni", closure | tracker, summed),
        ("dhi", closure | ratio | tracker, summed | divided),
    ):
        if channel in flags:
            untested = _bit(~compared & (comparisons == 0), Flag.NOT_COMPARED)
            flags[channel] |= (comparisons | untested) * np.isfinite(values[channel])
    return flags


@cache
def flag_name(flags: int) -> str:
    """Such as "ok", "rare" or "impossible+closure"."""
    return "+".join(str(flag.name).lower() for flag in Flag(int(flags))) or "ok"


def closure_limit(sun: Sun) -> Floats:
    return np.where(sun.zenith < 75, 0.08, 0.15)


def closure_failed(sun: Sun, ghi: Floats, total: Floats) -> Mask:
    """Whether GHI is too far from the `total` of beam and diffuse."""
    return _comparable(sun, total) & (np.abs(ghi - total) > closure_limit(sun) * total)


def diffuse_too_high(sun: Sun, ghi: Floats, dhi: Floats) -> Mask:
    return _comparable(sun, ghi) & (dhi > np.where(sun.zenith < 75, 1.05, 1.10) * ghi)


def looks_untracked(sun: Sun, clear_ghi: Floats | float, ghi: Floats, dni: Floats, dhi: Floats) -> Mask:
    """As bright as sunshine, yet with no beam and an unshaded DHI. Either of those two may be missing."""
    sunny = np.minimum(0.8 * clear_ghi, 0.6 * sun.extraterrestrial * sun.cos_zenith)
    no_beam, unshaded = dni < NO_BEAM, dhi > 0.85 * ghi
    both = (no_beam & (unshaded | np.isnan(dhi))) | (unshaded & np.isnan(dni))
    return both & (ghi > np.maximum(sunny, 2 * COMPARED_ABOVE)) & (sun.zenith < 80)


def _comparable(sun: Sun, divisor: Floats) -> Mask:
    return (sun.zenith < 93) & (divisor > COMPARED_ABOVE)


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
