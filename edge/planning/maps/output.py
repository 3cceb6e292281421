"""What `sunpost map` writes and prints."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge.core.progress import track
from edge.core.series import Floats
from edge.core.text_table import text_table
from edge.planning.maps.kriging import LeaveOneOut, rms
from edge.planning.maps.picture import draw_month, draw_months
from edge.planning.maps.quantities import Quantity
from edge.planning.maps.surface import Grid, Surface
from edge.planning.maps.variogram import Variogram

_WGS84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)
_HEADER = ("Month", "Stations", "Kriging", "Inverse distance", "Plain mean", "Variogram")


def write_maps(folder: Path, surfaces: Sequence[Surface], quantity: Quantity) -> Path:
    """Returns the picture to look at first."""
    folder.mkdir(parents=True, exist_ok=True)
    for surface in track(surfaces, "Drawing", len(surfaces)):
        layer = surface.layer
        stem = quantity.name + (f"-{layer.month:02}" if layer.month else "-year" * layer.annual)
        picture = folder / f"{stem}.png"
        draw_month(picture, surface, quantity)
        _write_grid(folder / f"{stem}.asc", surface.grid, surface.estimate)
        _write_grid(folder / f"{stem}-uncertainty.asc", surface.grid, surface.deviation)
    if len(months := _months(surfaces)) > 1:
        picture = folder / f"{quantity.name}-months.png"
        draw_months(picture, months, quantity)
    return picture


def error_table(surfaces: Sequence[Surface], quantity: Quantity) -> str:
    rows = [
        (each.layer.label, f"{len(each.layer.values):,}", *_scores([each.errors]), _describe(each.variogram))
        for each in surfaces
    ]
    if len(months := _months(surfaces)) > 1:
        rows.insert(len(months), ("All", "", *_scores([each.errors for each in months]), ""))
    title = f"{quantity.title} ({quantity.unit}): leave-one-out error, root mean square"
    return "\n".join([title, text_table(_HEADER, rows, "<>>>><")])


def _months(surfaces: Sequence[Surface]) -> list[Surface]:
    return [each for each in surfaces if each.layer.month]


def _scores(months: list[LeaveOneOut]) -> tuple[str, str, str]:
    errors = np.hstack([(each.kriging, each.inverse_distance, each.mean) for each in months])
    kriging, inverse_distance, mean = (f"{score:,.{3 if score < 10 else 1}f}" for score in map(rms, errors))
    return kriging, inverse_distance, mean


def _describe(variogram: Variogram) -> str:
    sill = variogram.nugget + variogram.partial_sill
    return f"nugget {variogram.nugget:.3g}, sill {sill:.3g}, range {variogram.range_km:,.0f} km"


def _write_grid(path: Path, grid: Grid, values: Floats) -> None:
    """An Esri ASCII grid, with the .prj file that names its coordinate system."""
    header = (
        f"ncols {grid.columns}\nnrows {grid.rows}\nxllcorner {grid.west:.10g}\nyllcorner {grid.south:.10g}\n"
        f"cellsize {grid.cell:.10g}\nNODATA_value -9999"
    )
    np.savetxt(path, values[::-1], fmt="%.4f", header=header, comments="")
    path.with_suffix(".prj").write_text(_WGS84, encoding="ascii")
