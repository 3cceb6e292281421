"""`sunpost import`: files into the station's database."""

import contextlib
import hashlib
import os

import click

from edge.cli.source import Source, source_options
from edge.core.progress import Progress
from edge.files.describe import Account
from edge.store.database import open_database
from edge.store.importing import store_records
from edge.store.imports import ImportedFile


@click.command()
@source_options()
@click.option(
    "--replace",
    is_flag=True,
    help="Replace imported values of the file's channels within its span, and any earlier import of it.",
)
def command(source: Source, replace: bool) -> None:
    """Store data files as records, all of them or none. The service then analyses and publishes those days.

    Records keep their own step, and a value that is stored already is kept, unless --replace is given.
    """
    records = source.records()
    # The service counts days from the configured site, whatever --lon says.
    station = (source.configured or source.config).station
    files = [_imported_file(account) for account in source.accounts]
    with (
        contextlib.closing(open_database(station.database, create=True)) as db,
        Progress("Storing", sum(map(len, records.series))) as progress,
    ):
        stored = store_records(db, station, records, progress.advance, files, replace)
    click.echo(
        f"{station.database}: records added: {stored.added:,}, already there: {stored.unchanged:,}, "
        + f"withdrawn: {stored.withdrawn:,}, " * replace
        + f"days due for analysis: {stored.days:,}"
    )
    if stored.conflicting:
        click.echo(
            f"Warning: records that held another value, which was kept: {stored.conflicting:,}. "
            + ("They were sampled here." if replace else "To correct an earlier import, add --replace."),
            err=True,
        )
    if source.configured is None:
        click.echo(
            "There is no station.toml here. To use this database, write one with: sunpost init", err=True
        )


def _imported_file(account: Account) -> ImportedFile:
    digest = os.urandom(8).hex()  # a pipe cannot be read again
    if account.path.is_file():
        with account.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    name = os.fsencode(account.path.name).decode(errors="replace")
    first, last = (round(float(time), 3) for time in (account.first, account.last))
    return ImportedFile(name, digest, first, last, frozenset(each.channel for each in account.columns))
