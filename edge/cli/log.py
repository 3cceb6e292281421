"""`sunpost log`: the station's logbook."""

import contextlib
import datetime
import json
import sqlite3
import time
from pathlib import Path

import click

from drivers.common.channels import CHANNELS, IRRADIANCE_CHANNELS
from drivers.common.errors import InputError
from drivers.common.tables import suggest
from edge.cli.options import Number, config_option, date_range_options
from edge.config.station import Config, Station, load_config
from edge.core.logbook import CORRECTIONS, KINDS, LONGEST_NOTE, VISITS, Entry
from edge.core.text_table import text_table
from edge.core.times import from_iso
from edge.store import logbook, records
from edge.store.database import open_database, transaction

_WHOLE_STATION = "station"
_LONGEST_SUBJECT = 64


@click.group("log")
def command() -> None:
    """Note visits, calibrations and bad data. The analysis heeds them, and raw records never change."""


@command.command()
@click.argument("kind", type=click.Choice(KINDS))
@config_option
@click.option("--subject", help='A channel, a device, "array", "string 2", "battery", or a kind of fault.')
@click.option("--from", "first", metavar="TIME", help="Such as 2026-06-21T09:30, in UTC.  [default: now]")
@click.option("--to", "last", metavar="TIME", help="Without it, calibrated, bad and accepted have no end.")
@click.option("--factor", type=Number(1e-6, 1e6), help="For calibrated: true value over recorded value.")
@click.option("--note", default="", help="Any text.")
def add(
    kind: str,
    config_path: Path,
    subject: str | None,
    first: str | None,
    last: str | None,
    factor: float | None,
    note: str,
) -> None:
    """Add an entry."""
    config, now = load_config(config_path), round(time.time())
    _check(kind, subject, factor, note)
    start = _time(first, "--from", config.station) if first else now
    end = _time(last, "--to", config.station) if last else None
    if end is not None and end <= start:
        raise InputError(f"--to {last} is not after --from {first or '(now)'}. Correct one.")
    with contextlib.closing(open_database(config.station.database, create=True)) as db, transaction(db):
        subject, channels = _resolve(db, config, kind, _storable(subject or _WHOLE_STATION).strip())
        entry = Entry(
            kind=kind,
            subject=subject,
            channels=channels,
            start=start,
            end=end,
            factor=factor,
            note=_storable(note),
        )
        if factor:
            _warn_of_overlap(entry, logbook.entries(db))
        _report("Added", entry, logbook.write(db, config.station, entry, now))


@command.command("list")
@config_option
@date_range_options
@click.option("--json", "as_json", is_flag=True, help="One JSON object per line.")
def list_(config_path: Path, first: datetime.date, last: datetime.date, as_json: bool) -> None:
    """List the entries, oldest first."""
    station = load_config(config_path).station
    with contextlib.closing(open_database(station.database)) as db:
        span = station.day_start(first), station.day_end(last)
        described = [entry.describe() for entry in logbook.entries(db) if entry.touches(*span)]
    if as_json:
        for each in described:
            click.echo(json.dumps(each))
        return
    titles = {"id": "Id", "start": "From", "end": "To", "kind": "Kind", "subject": "Subject"}
    titles |= {"factor": "Factor", "note": "Note"}
    rows = ([_printable(str(each[key] or "-")) for key in titles] for each in described)
    click.echo(text_table(list(titles.values()), rows, "<" * len(titles)))


@command.command()
@click.argument("id")
@config_option
def remove(id: str, config_path: Path) -> None:
    """Remove an entry, and undo what it did."""
    station = load_config(config_path).station
    with contextlib.closing(open_database(station.database)) as db, transaction(db):
        entry = next((each for each in logbook.entries(db) if each.id == id), None)
        if entry is None:
            raise InputError(f'The logbook has no entry "{id}". For the ids, run: sunpost log list')
        _report("Removed", entry, logbook.write(db, station, entry, time.time(), removed=True))


def _check(kind: str, subject: str | None, factor: float | None, note: str) -> None:
    if (kind == "calibrated") != (factor is not None):
        raise InputError(
            "--factor goes with calibrated alone, which needs it: the old sensitivity over the new."
        )
    if not subject and kind not in ("cleaned", "levelled", "note"):
        raise InputError(f"Say what is {kind}, as in --subject ghi.")
    if kind == "note" and not note.strip():
        raise InputError('A note needs its text. Add --note "...".')
    if len(note) > LONGEST_NOTE or len(subject or "") > _LONGEST_SUBJECT:
        raise InputError(
            f"A note has {LONGEST_NOTE} characters at most, and a subject {_LONGEST_SUBJECT}. Shorten it."
        )


def _time(text: str, flag: str, station: Station) -> float:
    """A date alone is a whole station day, as in the other commands."""
    with contextlib.suppress(ValueError):
        try:
            date = datetime.date.fromisoformat(text)
        except ValueError:
            moment = from_iso(text)
        else:
            moment = station.day_end(date) if flag == "--to" else station.day_start(date)
        if from_iso("1900-01-01") <= moment < from_iso("2200-01-01"):
            return moment
    raise InputError(
        f'{flag}: "{text}" is not a time. Write 2026-06-21T09:30 in UTC, 2026-06-21T10:30+01:00, or a date.'
    )


def _resolve(db: sqlite3.Connection, config: Config, kind: str, subject: str) -> tuple[str, tuple[str, ...]]:
    """The subject as the station spells it, and its channels, so that the server can apply the entry too."""
    names = [*records.channel_names(db), *(name for device in config.device for name in device.channel_names)]
    names = list(dict.fromkeys(names or CHANNELS))
    parts = {
        _WHOLE_STATION: [
            each for each in names if kind == "bad" or (kind in VISITS and each in IRRADIANCE_CHANNELS)
        ],
        "array": [each for each in names if each.startswith("pv_")],
        "battery": [each for each in names if each.startswith("battery_")],
    }
    for each in parts["array"]:
        if (number := each.rpartition("_")[2]).isdigit():
            parts.setdefault(f"string {number}", []).append(each)
    parts |= {device.name: device.measured_channels for device in config.device}
    parts |= {each: [each] for each in names}
    subject = (
        subject
        if subject in parts
        else next((each for each in parts if each.lower() == subject.lower()), subject)
    )
    channels = tuple(parts.get(subject, ()))
    choices = suggest(subject, filter(parts.get, parts))
    unknown = f'"{subject}" names no channel, device or part with records. {choices}'
    if kind in CORRECTIONS and not channels:
        raise InputError(f"--subject: {unknown}")
    if kind == "calibrated" and len(channels) > 1:
        raise InputError(f"--subject: a factor is for one channel. Name one of: {', '.join(channels)}.")
    if kind in VISITS and subject not in parts:
        click.echo(f"Warning: the entry changes no analysis, since {unknown}", err=True)
    return subject, channels


def _warn_of_overlap(new: Entry, entries: tuple[Entry, ...]) -> None:
    for old in entries:
        if old.factor and old.channels == new.channels and old.touches(*new.span):
            click.echo(f"Warning: where it overlaps entry {old.id}, both factors apply.", err=True)


def _report(done: str, entry: Entry, due: int) -> None:
    click.echo(f"{done} {entry.id}, {_printable(str(entry))}.")
    if due:
        click.echo(f"Days due for analysis: {due:,}. The service sees to them, or run: sunpost reprocess")


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _printable(text: str) -> str:
    """So that no note can steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in text)
