"""`sunpost report`: pages as files."""

import datetime
from pathlib import Path

import click

from edge.cli.options import PATH, database_option, date_range_options
from edge.cli.source import Source, source_options


@click.command()
@source_options(database=True)
@database_option
@date_range_options
@click.option("--output", type=PATH, default="report", show_default=True, help="The folder to write.")
def command(
    source: Source, database: str | None, first: datetime.date, last: datetime.date, output: Path
) -> None:
    """Write a station's pages, from its database or from files, or a fleet's page. Prints the one to open."""
    # Imported here, so that --help needs no extra.
    from edge.cli.pages import choose_pages
    from edge.report.pages import write_pages

    with choose_pages(source, database, first, last)() as pages:
        click.echo(write_pages(pages, output))
