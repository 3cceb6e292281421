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
from edge.core.trust import MEANINGS, UNVERIFIED
from edge.service.clock import SystemClock
from edge.store import eras, state
from edge.store.database import open_database, transaction

_YEARS = (from_iso("1990-01-01"), from_iso("2100-01-01"))


@click.command("clock")
@config_option
@click.option("--trust", is_flag=True, help="Vouch that the system clock is right now.")
@click.option(
    "--place", "era", type=int, metavar="ERA", help="Move the records of an era that is not confirmed."
)
@click.option("--start", metavar="TIME", help="With --place: when the first of them really began, in UTC.")
def command(config_path: Path, trust: bool, era: int | None, start: str | None) -> None:
    """List the records whose time is not confirmed, and give them their time."""
    if (era is None) != (start is None):
        raise click.UsageError("--place and --start go together.")
    station, clock = load_config(config_path).station, SystemClock()
    with contextlib.closing(open_database(station.database)) as db:
        if trust:
            _vouch(db, clock)
        elif era is not None and start is not None:
            _place(db, station, era, start)
        else:
            _list(db, clock)


def _list(db: sqlite3.Connection, clock: SystemClock) -> None:
    click.echo(f"The system clock says {iso(round(time.time()))}.")
    unconfirmed = [each for each in eras.extents(db) if each.era.trust != "confirmed"]
    for each in unconfirmed:
        era = each.era
        click.echo(f"Era {era.id}: {each.count} records, stamped {iso(each.first)} to {iso(each.last)}.")
        click.echo(f"  {era.trust}: {MEANINGS[era.trust]}")
        if era.trust not in UNVERIFIED:
            continue
        if era.boot == clock.boot:
            click.echo("  Set the system clock if it is wrong, then run: sunpost clock --trust")
        else:
            click.echo(f"  If you know when they began, run: sunpost clock --place {era.id} --start TIME")
    if not any(each.era.trust == "doubtful" for each in unconfirmed):
        click.echo("No record waits for its time.")


def _vouch(db: sqlite3.Connection, clock: SystemClock) -> None:
    if time.time() < clock.earliest:
        raise InputError(
            f"The system clock says {iso(round(time.time()))}, which cannot be right. Set it first."
        )
    state.put(db, "clock_vouched", [clock.boot, clock.utc_offset()])
    click.echo(f"The service will take {iso(round(time.time()))} as the right time.")


def _place(db: sqlite3.Connection, station: Station, era: int, start: str) -> None:
    try:
        begins = from_iso(start)
    except ValueError:
        raise InputError(f'--start: "{start}" is not a time. Write it as 2026-06-21T05:31:00Z.') from None
    if not _YEARS[0] <= begins < _YEARS[1]:
        raise InputError(f"--start: {start} cannot be right. Check its year.")
    with transaction(db):
        found = next((each for each in eras.extents(db) if each.era.id == era), None)
        if found is None:
            raise InputError(f"Era {era} has no records. List the eras with: sunpost clock")
        if found.era.trust == "confirmed":
            raise InputError(
                f"Era {era} is confirmed, so its records stay. List the others with: sunpost clock"
            )
        offset = found.era.utc_offset + round(begins - found.first)
        eras.save(db, station, dataclasses.replace(found.era, utc_offset=offset, trust="by_hand"))
    click.echo(f"{found.count} records now begin at {iso(begins)}.")
