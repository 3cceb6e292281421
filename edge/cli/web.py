"""`sunpost web`: pages over HTTP."""

import contextlib
import datetime
import signal

import click

from edge.cli.options import database_option, date_range_options
from edge.cli.source import Source, source_options


@click.command()
@source_options(database=True)
@database_option
@date_range_options
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="0 takes a free one."
)
def command(
    source: Source, database: str | None, first: datetime.date, last: datetime.date, host: str, port: int
) -> None:
    """Serve the pages of `sunpost report`, read-only and always current. Prints their address."""
    # Imported here, so that --help needs no extra.
    from edge.cli.pages import choose_pages
    from edge.report.server import PageServer

    open_pages = choose_pages(source, database, first, last)
    with open_pages():
        pass  # a wrong configuration or database is reported now, not to the first visitor
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with PageServer(host, port, open_pages) as server, contextlib.suppress(KeyboardInterrupt):
        if not server.is_local:
            click.echo("There is no login: anyone who can reach this address can read the pages.", err=True)
        click.echo(server.url)
        server.serve_forever()
