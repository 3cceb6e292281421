"""Distances and extents on the globe."""

import numpy as np

from edge.core.series import Floats

EARTH_RADIUS_KM = 6371.0088

# Stations that leave no gap of this many degrees are worldwide, and get the usual map of the world.
_NARROWEST_OCEAN = 90

# Rows of latitude and longitude, in degrees.
Points = Floats


def great_circle_km(these: Points, those: Points) -> Floats:
    """From each of `these` (rows) to each of `those` (columns). Chords keep short distances exact."""
    pairs = zip(_unit_vectors(these), _unit_vectors(those), strict=True)
    chords = np.sqrt(sum(np.subtract.outer(here, there) ** 2 for here, there in pairs))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def _unit_vectors(points: Points) -> Floats:
    latitude, longitude = np.radians(points).T
    return np.array(
        (np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude))
    )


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
