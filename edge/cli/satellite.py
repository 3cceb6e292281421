"""`sunpost satellite`: irradiance from the brightness that a geostationary satellite sees."""

from pathlib import Path

import click
import numpy as np

from drivers.common.errors import InputError
from edge.cli.options import Number
from edge.cli.planning_options import check_folder, plot_option
from edge.cli.source import Source, source_options
from edge.planning.output import hourly_csv
from edge.planning.satellite import point
from edge.planning.satellite.gistel import RULES, Settings

# How classic NetCDF and NetCDF-4 files begin.
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@click.command()
@source_options(database=True)
@click.option(
    "--satellite-lon",
    type=Number(-180, 360),
    required=True,
    help="The satellite's longitude; east is positive.",
)
@click.option("--sun-corrected", is_flag=True, help="The images are already corrected for the sun's height.")
@click.option("--rule", type=click.Choice(list(RULES)), default=Settings.rule, show_default=True)
@click.option(
    "--linke", type=Number(1, 10), help="Linke turbidity.  [default: usual for the place and season]"
)
@click.option("--no-calibration", is_flag=True, help="Use measured ghi only to score the estimate.")
@click.option(
    "--fill-gaps", is_flag=True, help="Print measured ghi where there is some, and the estimate elsewhere."
)
@click.option(
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="For a stack of images: write every pixel's hourly GHI to this NetCDF file.",
)
@plot_option
def command(
    source: Source,
    satellite_lon: float,
    sun_corrected: bool,
    rule: str,
    linke: float | None,
    no_calibration: bool,
    fill_gaps: bool,
    output: Path | None,
    plot: Path | None,
) -> None:
    """Estimate hourly GHI from a column of brightness, by GISTEL. Rows that also have ghi calibrate it.

    Prints CSV: each hour's start in UTC and its mean in W/m². If FILE is a NetCDF stack of images, prints
    each pixel's mean daily irradiation in Wh/m².
    """
    settings = Settings(satellite_lon, sun_corrected, rule, linke)
    if any(map(_is_netcdf, source.files)):
        _map(source, settings, output, plot)
        return
    if output:
        raise InputError("--output is for a NetCDF stack of images. To keep this CSV, add: > FILE")
    result = point.estimate_site(
        source.config.station, source.records(), settings, use_ground=not no_calibration
    )
    ghi = np.where(np.isfinite(result.measured), result.measured, result.ghi) if fill_gaps else result.ghi
    click.echo(hourly_csv(result.hours, ghi=ghi))
    for note in result.notes:
        click.echo(note, err=True)
    if plot:
        point.plot(plot, result)


def _map(source: Source, settings: Settings, output: Path | None, plot: Path | None) -> None:
    from edge.planning.satellite.map_output import map_csv, plot_map
    from edge.planning.satellite.stack import make_map, open_stack, write_map

    path, *others = source.files
    if others:
        raise InputError(
            f"{path}: a stack of images must be the only file. Join the images along time first."
        )
    if output:
        check_folder("--output", output)
        if output.exists() and output.samefile(path):
            raise InputError(f"--output {output}: that would overwrite the images. Choose another name.")
    name = dict(source.options.columns).get("brightness", "brightness")
    with open_stack(path, name, source.position.get("altitude", 0.0)) as stack:
        result = write_map(output, stack, settings) if output else make_map(stack, settings)
    click.echo(map_csv(result))
    for note in result.notes:
        click.echo(note, err=True)
    if plot:
        plot_map(plot, result)


def _is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _NETCDF_MARKS
