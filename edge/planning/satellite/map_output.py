"""A map as CSV and as a picture."""

from pathlib import Path

import numpy as np

from edge.planning.output import drawing
from edge.planning.satellite.stack import Map


def map_csv(result: Map) -> str:
    on_earth = np.isfinite(result.latitude + result.longitude)
    lines = ["latitude,longitude,irradiation"]
    for north, east, value in np.stack([result.latitude, result.longitude, result.irradiation], -1)[on_earth]:
        lines.append(f"{north:.4f},{east:.4f}," + ("" if np.isnan(value) else f"{value:.0f}"))
    return "\n".join(lines)


def plot_map(path: Path, result: Map) -> None:
    east = result.longitude
    if np.nanmax(east) - np.nanmin(east) > 180:
        east = east % 360  # the scene lies across the date line
    with drawing(path, width=8, height=6.5) as figure:
        axes = figure.subplots()
        if np.isfinite(east + result.latitude).all() and min(east.shape) > 1:
            colours = axes.pcolormesh(
                east, result.latitude, result.irradiation, cmap="inferno", shading="nearest"
            )
            figure.colorbar(colours, label="Irradiation, Wh/m² a day")
        else:
            # A mesh cannot be drawn where some pixels look past the Earth's edge.
            dots = axes.scatter(east, result.latitude, c=result.irradiation, cmap="inferno", marker="s")
            figure.colorbar(dots, label="Irradiation, Wh/m² a day")
        axes.set(xlabel="Longitude, degrees east", ylabel="Latitude, degrees north")
        axes.set_aspect(1 / np.cos(np.radians(np.nanmean(result.latitude))))
        axes.grid(False)
