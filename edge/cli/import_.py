"""`sunpost import`: files into the station's database."""

import contextlib

import click

from edge.cli.source import Source, source_options
from edge.core.progress import Progress
from edge.store.database import open_database
from edge.store.importing import store_records


@click.command()
@source_options()
def command(source: Source) -> None:
    """Store data files as records, all of them or none. The service then analyses and publishes those days.

    Records keep their own step, and a value that is stored already is never replaced.
    """
    records = source.records()
    # The service counts days from the configured site, whatever --lon says.
    station = (source.configured or source.config).station
    with (
        contextlib.closing(open_database(station.database, create=True)) as db,
        Progress("Storing", sum(map(len, records.series))) as progress,
    ):
        stored = store_records(db, station, records, progress.advance)
    click.echo(
        f"{station.database}: records added: {stored.added:,}, already there: {stored.unchanged:,}, "
        f"days due for analysis: {stored.days:,}"
    )
    if stored.conflicting:
        click.echo(
            f"Warning: records that held another value, which was kept: {stored.conflicting:,}.", err=True
        )
    if source.configured is None:
        click.echo(
            "There is no station.toml here. To use this database, write one with: sunpost init", err=True
        )
