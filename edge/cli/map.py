"""`sunpost map`: monthly maps by ordinary kriging."""

import datetime
import math
from pathlib import Path

import click
import numpy as np

from drivers.common.errors import InputError
from edge.cli.options import PATH, date_range_options
from edge.collector.opening import is_central, open_central
from edge.core.progress import track
from edge.planning.maps.quantities import QUANTITIES, SUNSHINE_HOURS
from edge.planning.maps.sheet import read_month


def _months(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> set[int]:
    months = {read_month(text) or 0 for text in texts if not text[:4].isdigit()} - {0}
    if len(months) < len(set(texts)):
        raise click.BadParameter("write each month once, as 7 or Jul. Years are chosen with --from and --to.")
    return months


@click.command()
@click.argument("file", type=PATH, required=False)
@click.option("--database", metavar="DB", help="The database of `sunpost collect`, instead of a file.")
@click.option(
    "--quantity", type=click.Choice(list(QUANTITIES)), help="What to map.  [default: sunshine_hours]"
)
@click.option(
    "--month",
    "months",
    multiple=True,
    metavar="MONTH",
    callback=_months,
    help="Such as 7 or Jul.  [default: all]",
)
@click.option("--column", metavar="HEADER", help="The file's column of values, where it has several.")
@date_range_options
@click.option("--cell", type=click.FloatRange(1e-6, 90), metavar="DEGREES", help="The size of a grid cell.")
@click.option("--output", type=PATH, default="map", show_default=True, help="The folder to write.")
def command(
    file: Path | None,
    database: str | None,
    quantity: str | None,
    months: set[int],
    column: str | None,
    first: datetime.date,
    last: datetime.date,
    cell: float | None,
    output: Path,
) -> None:
    """Map each month's sunshine or irradiation from a CSV of stations or the central database.

    Writes pictures and GIS grids, and prints the leave-one-out error.
    """
    # Imported here, so that --help needs no extra.
    from edge.planning.maps.central import read_central
    from edge.planning.maps.output import error_table, write_maps
    from edge.planning.maps.station_file import read_station_file
    from edge.planning.maps.surface import grid_around, surface_of
    from edge.planning.maps.survey import mappable

    if (file is None) == (database is None):
        raise InputError("Name either a CSV file of stations or, with --database, the central database.")
    if cell and math.isnan(cell):
        raise InputError("--cell: give a number of degrees, such as 0.1.")
    if output.exists() and not output.is_dir():
        raise InputError(f"{output}: is a file. Name a folder with --output.")
    wanted = QUANTITIES.get(quantity or "")
    if file and not (file.is_file() and is_central(file)):
        if (first, last) != (datetime.date.min, datetime.date.max):
            raise InputError("--from and --to choose days of the database. With a file, use --month.")
        survey = read_station_file(file, wanted, column)
    else:
        with open_central(database or str(file)) as db:
            survey = read_central(db, wanted or SUNSHINE_HOURS, first, last)
    survey = mappable(survey, months)
    click.echo("\n".join(survey.notes), err=True)
    grid = grid_around(np.concatenate([layer.points for layer in survey.layers]), cell)
    layers = track(survey.layers, "Kriging", len(survey.layers))
    surfaces = [surface_of(layer, grid, survey.quantity.highest) for layer in layers]
    picture = write_maps(output, surfaces, survey.quantity)
    click.echo(error_table(surfaces, survey.quantity))
    click.echo(f"\nPictures and grids are in {output}. Start with {picture}")
