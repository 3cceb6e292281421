"""Distances on the globe."""

import numpy as np
from scipy.spatial.distance import cdist

from edge.core.series import Floats

EARTH_RADIUS_KM = 6371.0088

# Rows of latitude and longitude, in degrees.
Points = Floats


def great_circle_km(these: Points, those: Points) -> Floats:
    """From each of `these` (rows) to each of `those` (columns). Chords keep short distances exact."""
    chords = cdist(_unit_vectors(these), _unit_vectors(those))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def _unit_vectors(points: Points) -> Floats:
    latitude, longitude = np.radians(points).T
    return np.column_stack(
        (np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude))
    )
