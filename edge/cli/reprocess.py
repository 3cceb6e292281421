"""`sunpost reprocess`"""

import contextlib
import datetime
import time
from pathlib import Path

import click

from edge.cli.options import config_option, date_range_options
from edge.config.station import load_config
from edge.core.progress import track
from edge.service.daily import analyse_stored_day
from edge.store import days
from edge.store.database import open_database


@click.command("reprocess")
@config_option
@date_range_options
def command(config_path: Path, first: datetime.date, last: datetime.date) -> None:
    """Analyse ended days again. A summary that changes is queued with a higher revision."""
    config = load_config(config_path)
    with contextlib.closing(open_database(config.station.database)) as db:
        days.mark_again(db, first, last)
        dates = [date for date in days.due(db, config.station.date_of(time.time())) if first <= date <= last]
        changed = sum(analyse_stored_day(db, config, date) for date in track(dates, "Analysing", len(dates)))
    click.echo(f"{len(dates)} days analysed, {changed} changed and queued.")
