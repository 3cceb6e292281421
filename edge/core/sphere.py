"""Extents on the globe, and their labels."""

import numpy as np

from edge.core.series import Floats

# Stations that leave no gap of this many degrees are worldwide, and get the usual map of the world.
_NARROWEST_OCEAN = 90


def unwrapped(longitudes: Floats) -> Floats:
    """Longitudes on the shortest arc that holds them all, so above 180 where it crosses the date line."""
    wrapped = (longitudes + 180) % 360 - 180
    ordered = np.sort(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    if gaps.max() < _NARROWEST_OCEAN:
        return wrapped
    return np.where(wrapped < ordered[np.argmax(gaps)], wrapped + 360, wrapped)


def latitude_label(degrees: float) -> str:
    return f"{abs(degrees):g}°{'N' if degrees > 0 else 'S' if degrees < 0 else ''}"


def longitude_label(degrees: float) -> str:
    east = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(east):g}°{'E' if east > 0 else 'W' if -180 < east < 0 else ''}"
