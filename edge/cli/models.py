"""`sunpost models`: which published irradiance model fits this site."""

import datetime
from pathlib import Path

import click

from edge.cli.options import date_range_options
from edge.cli.planning_options import azimuth_option, plot_option, tilt_option
from edge.cli.source import Source, source_options
from edge.planning.hourly import required
from edge.planning.plane import chosen_plane


@click.command()
@source_options(database=True)
@tilt_option
@azimuth_option
@date_range_options
@plot_option
def command(
    source: Source,
    tilt: float | None,
    azimuth: float | None,
    first: datetime.date,
    last: datetime.date,
    plot: Path | None,
) -> None:
    """Rank published irradiance models on the measurements of FILE, or of the station's database.

    Bias and NRMSE are for the model as published. Fitted NRMSE is measured on rows left out of the fit.
    """
    # Imported here, so that --help needs no extra.
    from edge.planning.models import present
    from edge.planning.models.comparisons import compare

    config, records = source.config, source.records(first, last)
    required(records, "ghi")
    # A guessed tilt would rank the guess, not the models.
    plane = chosen_plane(config, tilt, azimuth) if tilt is not None or config.pv else None
    rankings = compare(config.station, records, plane)
    click.echo(present.report(rankings))
    if plot:
        present.plot(plot, rankings)
