"""`sunpost clock`"""

import contextlib
import dataclasses
import sqlite3
import time
from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import config_option
from edge.config.station import Station, load_config
from edge.core.times import from_iso, iso
from edge.service.clock import SystemClock
from edge.store import eras, state
from edge.store.database import open_database, transaction


@click.command("clock")
@config_option
@click.option("--trust", is_flag=True, help="Vouch that the system clock is right now.")
@click.option(
    "--place", "era", type=int, metavar="ERA", help="Give a time to the records of an earlier boot."
)
@click.option("--start", metavar="TIME", help="With --place: when the first of them really began, in UTC.")
def command(config_path: Path, trust: bool, era: int | None, start: str | None) -> None:
    """List the records that were taken under a doubtful clock, and give them their time."""
    if (era is None) != (start is None):
        raise click.UsageError("--place and --start go together.")
    station, clock = load_config(config_path).station, SystemClock()
    with contextlib.closing(open_database(station.database)) as db:
        if trust:
            _vouch(db, clock)
        elif era is not None and start is not None:
            _place(db, station, clock, era, start)
        else:
            _list(db, clock)


def _list(db: sqlite3.Connection, clock: SystemClock) -> None:
    click.echo(f"The system clock says {iso(round(time.time()))}.")
    waiting = eras.unplaced(db)
    for each in waiting:
        click.echo(f"Era {each.era.id}: {each.count} records, stamped {iso(each.first)} to {iso(each.last)}.")
        if each.era.boot == clock.boot:
            click.echo("  Setting the clock places them. If it is right already, run: sunpost clock --trust")
        else:
            click.echo(
                f"  If you know when they began, run: sunpost clock --place {each.era.id} --start TIME"
            )
    if not waiting:
        click.echo("No record waits for its time.")


def _vouch(db: sqlite3.Connection, clock: SystemClock) -> None:
    if time.time() < clock.earliest:
        raise InputError(
            f"The system clock says {iso(round(time.time()))}, which cannot be right. Set it first."
        )
    state.put(db, "clock_vouched", [clock.boot, clock.utc_offset()])
    click.echo(f"The service will take {iso(round(time.time()))} as the right time.")


def _place(db: sqlite3.Connection, station: Station, clock: SystemClock, era: int, start: str) -> None:
    try:
        begins = from_iso(start)
    except ValueError:
        raise InputError(f'--start: "{start}" is not a time. Write it as 2026-06-21T05:31:00Z.') from None
    with transaction(db):
        found = next((each for each in eras.unplaced(db) if each.era.id == era), None)
        if found is None:
            raise InputError(f"No records wait in era {era}. List them with: sunpost clock")
        if found.era.boot == clock.boot:
            raise InputError(f"Era {era} is of this boot. Set the clock, or run: sunpost clock --trust")
        offset = found.era.utc_offset + round(begins - found.first)
        eras.save(db, station, dataclasses.replace(found.era, utc_offset=offset, trust="assumed"))
    click.echo(f"{found.count} records now begin at {iso(begins)}.")
