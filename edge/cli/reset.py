"""`sunpost reset`"""

import contextlib
import datetime
import time
from pathlib import Path

import click

from edge.cli.options import DATE, config_option
from edge.config.station import load_config
from edge.store import days
from edge.store.database import open_database, transaction


@click.command("reset")
@click.argument("part", type=click.Choice(["pv", "battery", "sensors", "sky"]))
@config_option
@click.option(
    "--from", "first", type=DATE, help="The first whole day with the new part.  [default: tomorrow]"
)
def command(part: str, config_path: Path, first: datetime.date | None) -> None:
    """Forget what a check has learnt, after a part was replaced. Days since --from are analysed again."""
    station = load_config(config_path).station
    first = first or station.date_of(time.time()) + datetime.timedelta(days=1)
    with contextlib.closing(open_database(station.database)) as db, transaction(db):
        days.add_reset(db, part, first)
        days.mark_again(db, first, datetime.date.max)
    click.echo(f"The {part} baseline is learnt anew from {first}.")
