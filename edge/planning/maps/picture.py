"""Kriged surfaces as pictures."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from edge.core.series import Floats
from edge.core.sphere import latitude_label, longitude_label
from edge.planning.maps.kriging import rms
from edge.planning.maps.quantities import Quantity
from edge.planning.maps.surface import Grid, Surface

_ESTIMATE_COLOURS = "YlOrRd"
_DEVIATION_COLOURS = "Blues"
_DPI = 120
_SHEET_COLUMNS = 4
_MOST_NAMED, _LONGEST_NAME = 100, 24
# Where a name may stand beside its dot, in the order of trying: the offset in points, and the alignment.
_BESIDE = (
    ((3, 0), "left", "center"),
    ((-3, 0), "right", "center"),
    ((0, 3), "center", "bottom"),
    ((0, -3), "center", "top"),
)


def draw_month(path: Path, surface: Surface, quantity: Quantity) -> None:
    """The estimate, with its uncertainty beside it."""
    figure = Figure(figsize=(11, 2.1 + 4.9 * _shape(surface.grid)), layout="compressed")
    panels = (
        ("Estimate", surface.estimate, _ESTIMATE_COLOURS),
        ("Uncertainty: one standard deviation", surface.deviation, _DEVIATION_COLOURS),
    )
    for axes, (title, values, colours) in zip(figure.subplots(1, 2), panels, strict=True):
        filled = _draw(axes, surface, values, _levels(values), colours)
        axes.set_title(title, loc="left", fontsize=11)
        figure.colorbar(filled, ax=axes, location="bottom", label=quantity.unit, aspect=35, pad=0.03)
    layer = surface.layer
    when = f" in {layer.label}" if layer.month else ", annual mean" * layer.annual
    figure.suptitle(quantity.title + when, fontsize=15, weight="bold")
    figure.supxlabel(
        f"Ordinary kriging of {len(layer.values):,} stations (dots). "
        f"Leave-one-out error: {rms(surface.errors.kriging):.3g} RMS.",
        fontsize=9,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a script that the font lacks
        if len(layer.names) <= _MOST_NAMED:
            figure.draw_without_rendering()
            figure.set_layout_engine("none")  # the names are placed for the axes as they now lie
            _name_stations(figure.axes[0], surface)
        figure.savefig(path, dpi=_DPI)


def draw_months(path: Path, surfaces: Sequence[Surface], quantity: Quantity) -> None:
    """Every month on one sheet and one scale, to show the seasons."""
    columns, rows = min(len(surfaces), _SHEET_COLUMNS), math.ceil(len(surfaces) / _SHEET_COLUMNS)
    height = 1.4 + rows * (0.35 + 2.7 * _shape(surfaces[0].grid))
    figure = Figure(figsize=(3 * columns, height), layout="compressed")
    levels = _levels(np.array([each.estimate for each in surfaces]))
    for number, surface in enumerate(surfaces, 1):
        axes = figure.add_subplot(rows, columns, number)
        filled = _draw(axes, surface, surface.estimate, levels, _ESTIMATE_COLOURS)
        axes.set_title(surface.layer.label, loc="left", fontsize=11)
        axes.label_outer()
    figure.colorbar(filled, ax=figure.axes, location="bottom", label=quantity.unit, aspect=50, pad=0.02)
    figure.suptitle(quantity.title, fontsize=15, weight="bold")
    figure.savefig(path, dpi=_DPI)


def _draw(axes: Axes, surface: Surface, values: Floats, levels: Floats, colours: str) -> QuadContourSet:
    grid, points = surface.grid, surface.layer.points
    filled = axes.contourf(grid.longitudes, grid.latitudes, values, levels=levels, cmap=colours)
    size = min(14, 3 + 500 / len(points))
    longitudes, latitudes = _places(surface).T
    axes.scatter(longitudes, latitudes, s=size, color="#222", edgecolors="white", linewidths=0.4)
    axes.set_aspect(_stretch(grid))
    axes.set(xlim=grid.longitudes[[0, -1]], ylim=grid.latitudes[[0, -1]])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda degrees, _: longitude_label(degrees))
    axes.yaxis.set_major_formatter(lambda degrees, _: latitude_label(degrees))
    axes.tick_params(labelsize=8)
    axes.grid(color="black", alpha=0.1, linewidth=0.5)
    return filled


def _places(surface: Surface) -> Floats:
    """Longitude and latitude of each station, as the axes have them."""
    west, points = surface.grid.west, surface.layer.points
    return np.column_stack((west + (points[:, 1] - west) % 360, points[:, 0]))


def _name_stations(axes: Axes, surface: Surface) -> None:
    """A name is left out where it would cover a dot or another name, on whichever side it stands."""
    places, frame = _places(surface), axes.get_window_extent()
    taken = [Bbox([dot - 1, dot + 1]) for dot in axes.transData.transform(places)]
    style: dict[str, Any] = {
        "textcoords": "offset points",
        "fontsize": 6.5,
        "parse_math": False,
        "in_layout": False,
    }
    halo = [withStroke(linewidth=1.6, foreground="white", alpha=0.8)]
    for name, place in zip(surface.layer.names, places, strict=True):
        text = name.replace('"', "")[:_LONGEST_NAME]  # a file's names come quoted, for messages
        for offset, across, up in _BESIDE:
            label = axes.annotate(text, place, offset, ha=across, va=up, path_effects=halo, **style)
            box = label.get_window_extent()
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def _levels(values: Floats) -> Floats:
    # Stations that all agree give a flat surface, which still needs a band to lie in.
    slack = 1e-3 * max(float(values.max()), 1)
    return np.asarray(
        MaxNLocator(18, steps=[1, 2, 5, 10]).tick_values(max(values.min() - slack, 0), values.max() + slack)
    )


def _stretch(grid: Grid) -> float:
    """How much longer a degree of latitude is than one of longitude, in the middle of the map."""
    return 1 / max(math.cos(math.radians(grid.latitudes.mean())), 0.1)


def _shape(grid: Grid) -> float:
    return min(grid.rows * _stretch(grid) / grid.columns, 1.4)
