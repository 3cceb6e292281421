"""From stations' monthly values to a kriged grid."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.common.errors import InputError
from edge.core.series import Floats
from edge.core.sphere import unwrapped
from edge.planning.maps.distance import Points, great_circle_km
from edge.planning.maps.kriging import LeaveOneOut, krige, leave_one_out
from edge.planning.maps.survey import Layer
from edge.planning.maps.variogram import Variogram, fit_variogram

MOST_CELLS = 1_000_000

_CELLS_ACROSS = 100  # at least, unless the user chooses a size
_MARGIN = 0.06


@dataclass(frozen=True)
class Grid:
    """Square cells of latitude and longitude."""

    west: float
    south: float
    cell: float
    columns: int
    rows: int

    @property
    def longitudes(self) -> Floats:
        return self.west + self.cell * (np.arange(self.columns) + 0.5)

    @property
    def latitudes(self) -> Floats:
        return self.south + self.cell * (np.arange(self.rows) + 0.5)

    @property
    def centres(self) -> Points:
        return np.stack(np.meshgrid(self.latitudes, self.longitudes, indexing="ij"), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class Surface:
    layer: Layer
    grid: Grid
    variogram: Variogram
    estimate: Floats  # rows from the south, columns from the west
    deviation: Floats
    errors: LeaveOneOut


def grid_around(points: Points, cell: float | None = None) -> Grid:
    latitudes, longitudes = points[:, 0], unwrapped(points[:, 1])
    span = float(max(np.ptp(latitudes), np.ptp(longitudes)))
    cell = cell or _round_down(span / _CELLS_ACROSS)
    margin = _MARGIN * span

    def edges(degrees: Floats, lowest: float, highest: float) -> tuple[int, int]:
        first = max(math.floor((degrees.min() - margin) / cell), math.ceil(lowest / cell))
        return first, min(math.ceil((degrees.max() + margin) / cell), math.floor(highest / cell))

    south, north = edges(latitudes, -90, 90)
    west, east = edges(longitudes, -180, 180 if longitudes.max() <= 180 else 540)
    columns, rows = min(east - west, math.floor(360 / cell)), north - south
    if columns * rows > MOST_CELLS or min(columns, rows) < 2:
        raise InputError(
            f"--cell {cell:g} gives {columns:,} by {rows:,} cells. A map takes from 2 by 2 to {MOST_CELLS:,} "
            f"in all. Try --cell {_round_down(span / _CELLS_ACROSS):g}, or leave it out."
        )
    return Grid(west * cell, south * cell, cell, columns, rows)


def _round_down(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= size)


def surface_of(layer: Layer, grid: Grid, highest: float) -> Surface:
    """Kriging can overshoot its data, so the estimate is held between zero and `highest`."""
    variogram = fit_variogram(great_circle_km(layer.points, layer.points), layer.values)
    estimate, deviation = krige(layer.points, layer.values, variogram, grid.centres)
    shape = (grid.rows, grid.columns)
    errors = leave_one_out(layer.points, layer.values)
    return Surface(
        layer, grid, variogram, estimate.clip(0, highest).reshape(shape), deviation.reshape(shape), errors
    )
