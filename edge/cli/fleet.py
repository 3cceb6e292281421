"""`sunpost fleet`"""

import json
import textwrap
import time
from collections.abc import Iterator
from typing import Any

import click

from edge.collector.alerts import texts
from edge.collector.database import CollectorDatabase
from edge.collector.fleet import (
    CONDITIONS,
    Completeness,
    Fleet,
    Member,
    read_completeness,
    read_fleet,
    set_retired,
)
from edge.collector.opening import open_central
from edge.core.text_table import text_table

_VARIABLE = "SUNPOST_DATABASE"
_HELP = f"The collector's: a SQLite file or a postgresql:// URL. Or set {_VARIABLE}."
_FAILING_SECONDS = 600  # a recipient that has not been tried for so long is no longer in use


@click.group("fleet", invoke_without_command=True)
@click.option("--database", metavar="DB", envvar=_VARIABLE, help=_HELP)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.pass_context
def command(context: click.Context, database: str | None, as_json: bool) -> None:
    """Show who needs a visit, who is silent, and whose copy is incomplete."""
    context.obj = database
    if context.invoked_subcommand:
        return
    now = time.time()
    with open_central(_given(database)) as db:
        fleet, copies, undelivered = read_fleet(db, now), read_completeness(db), _undelivered(db, now)
    members = sorted(fleet.members, key=lambda each: CONDITIONS.index(each.condition))
    if as_json:
        stations = [_as_json(each, copies.get(each.station)) for each in members]
        click.echo(json.dumps({"stations": stations, "retired": fleet.retired, "undelivered": undelivered}))
    else:
        click.echo("\n\n".join(_sections(fleet, members, copies, undelivered, now)))


@command.command()
@click.argument("station", metavar="ID")
@click.option("--database", metavar="DB", help=_HELP)
@click.option("--undo", is_flag=True, help="Take the station back into the fleet.")
@click.pass_obj
def retire(outer: str | None, station: str, database: str | None, undo: bool) -> None:
    """Leave a station out of the fleet and its alerts. Its data stay."""
    target = _given(database or outer)
    open_central(target).close()  # so that a mistyped path does not become a database
    with open_central(target, write=True) as db:
        set_retired(db, station, not undo, time.time())
    click.echo(f"{station} is in the fleet again." if undo else f"{station} is retired. Its data stay.")


def _given(database: str | None) -> str:
    if not database:
        raise click.UsageError(f"Name the collector's database with --database, or set {_VARIABLE}.")
    return database


def _undelivered(db: CollectorDatabase, now: float) -> int:
    """Notifications that wait for a recipient that fails."""
    if "recipients" not in db.tables():
        return 0
    place = "SELECT min(sent) FROM recipients WHERE failed > ?"
    sql = f"SELECT count(*) FROM notifications WHERE number > ({place})"
    return db.query(sql, [now - _FAILING_SECONDS])[0][0]


def _as_json(member: Member, copy: Completeness | None) -> dict[str, Any]:
    latitude, longitude = member.position or (None, None)
    return {
        "station": member.station,
        "condition": member.condition,
        "silent": member.silent,
        "last_heard": member.last_heard,
        "offline_since": member.offline_since,
        "last_day": member.last_day and member.last_day.isoformat(),
        "latitude": latitude,
        "longitude": longitude,
        "copy": {
            "complete": copy and not copy.missing,
            "days": copy and copy.days,
            "days_missing": copy.missing if copy else 0,
        },
        "faults": [
            {key: getattr(fault, key) for key in ("kind", "subject", "severity", "start", "message")}
            | fault.advice._asdict()
            for fault in member.faults
        ],
    }


def _sections(
    fleet: Fleet, members: list[Member], copies: dict[str, Completeness], undelivered: int, now: float
) -> Iterator[str]:
    if undelivered:
        yield f"Notifications not yet delivered: {undelivered}. See the collector's log."
    if members:
        header = ("Station", "Condition", "Last heard", "Last day", "Copy")
        rows = [(*_row(each), _copy(copies.get(each.station))) for each in members]
        yield text_table(header, rows, "<" * len(header))
    elif not fleet.retired:
        yield "No station has reported yet."
    for heading, severity in (("Visit now", "critical"), ("At the next visit", "warning")):
        yield from _section(
            heading,
            [
                (f"{member.station}: {texts.name(fault)}", texts.describe(fault))
                for member in members
                for fault in member.faults
                if fault.severity == severity
            ],
        )
    yield from _section("Silent", [(each.station, _silence(each, now)) for each in members if each.silent])
    if fleet.retired:
        yield f"Retired: {', '.join(fleet.retired)}"


def _row(member: Member) -> tuple[str, ...]:
    condition = member.condition + (", silent" if member.silent and member.faults else "")
    heard = texts.moment(member.last_heard) if member.last_heard else "never"
    return member.station, condition, heard, str(member.last_day or "none")


def _copy(copy: Completeness | None) -> str:
    if copy is None:
        return "not compared"
    if copy.days is None:
        return f"incomplete: {copy.missing:,} days missing"
    return f"{'in' if copy.missing else ''}complete: {copy.days - copy.missing:,} of {copy.days:,} days"


def _silence(member: Member, now: float) -> str:
    if fault := texts.silence(member, now):
        return texts.describe(fault)
    return f"It has sent no day since {member.last_day}." if member.last_day else "It has sent no day yet."


def _section(heading: str, entries: list[tuple[str, str]]) -> Iterator[str]:
    if entries:
        yield "\n".join([heading, *(f"  {name}\n{textwrap.indent(text, '    ')}" for name, text in entries)])
