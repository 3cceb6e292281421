"""`sunpost resend`"""

import contextlib
import datetime
from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import config_option, date_range_options
from edge.config.station import load_config
from edge.store import outbox
from edge.store.database import open_database, transaction


@click.command("resend")
@config_option
@date_range_options
def command(config_path: Path, first: datetime.date, last: datetime.date) -> None:
    """Queue the latest summary of each day again, unchanged. The service sends them."""
    config = load_config(config_path)
    if config.mqtt is None:
        raise InputError(f"{config_path}: no broker to send to. Add an [mqtt] table with its url.")
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    with contextlib.closing(open_database(config.station.database)) as db, transaction(db):
        days = outbox.put_again(db, first, last)
    if days:
        click.echo(f"Queued {days} {'summary' if days == 1 else 'summaries'} for {config.mqtt.address}.")
    else:
        click.echo("No day in that range has a summary, so nothing was queued.")
