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
from edge.store import corrections, days
from edge.store.database import open_database, transaction
from edge.store.lock import is_running


@click.command("reprocess")
@config_option
@date_range_options
@click.option("--replace", is_flag=True, help="Let the new summaries replace ones that rest on more data.")
def command(config_path: Path, first: datetime.date, last: datetime.date, replace: bool) -> None:
    """Analyse ended days again. A summary that changes is queued with a higher revision."""
    config = load_config(config_path)
    station = config.station
    yesterday = station.date_of(time.time()) - datetime.timedelta(days=1)
    with contextlib.closing(open_database(station.database)) as db:
        # The days are not marked as due, or a running service would take some, with its old configuration.
        with transaction(db):
            days.mark_running(db, days.unlisted(db, station))
            dates = days.analysable(db, first, min(last, yesterday))
            if replace:
                corrections.mark_replaced(db, dates)
        changed = sum(
            analyse_stored_day(db, config, date, even_if_done=True)
            for date in track(dates, "Analysing", len(dates))
        )
    click.echo(f"{len(dates)} days analysed, {changed} changed and queued.")
    if changed and is_running(station.database):
        click.echo(
            "If the configuration has changed, restart the service, or it keeps the old one.", err=True
        )
