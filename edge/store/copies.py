"""The station's index: an entry for each day's summary, records and events, which the server compares.

Digests are costly, so each entry is stored with the version of the data that it was worked out from.
"""

import datetime
import math
import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from edge.config.station import Config, Station
from edge.store import digests, events, records, state, summaries
from edge.store.database import decode

SUMMARY, RECORDS, EVENTS = "summary", "records", "events"

_ANSWERED_KEY = "collector_compares"

# Each gives the date, a version, and whether the day is settled. Records are once they have been analysed.
_VERSIONS = {
    SUMMARY: "SELECT date, max(revision) AS version, 1 AS settled FROM summaries GROUP BY date",
    EVENTS: "SELECT date, count(*) AS version, 1 AS settled FROM events GROUP BY date",
    RECORDS: """
        SELECT date, printf('%d %d %d', days.changes, pruned, corrections.changes) AS version,
            analysed = days.changes OR failures > 0 AS settled FROM days LEFT JOIN corrections USING (date)
        UNION ALL SELECT date, changes, 1 FROM corrections WHERE date NOT IN (SELECT date FROM days)""",
}


class Stale(NamedTuple):
    date: str
    part: str
    version: str
    settled: bool


def stale(db: sqlite3.Connection, config: Config, unsettled_too: bool) -> list[Stale]:
    """The entries that have to be worked out again."""
    return [
        each
        for part in _parts(config)
        for each in _differing(db, config.station, part, "")
        if each.settled or unsettled_too
    ]


def work_out(db: sqlite3.Connection, station: Station, item: Stale) -> str:
    """The entry, which is empty if there is nothing to give."""
    date = datetime.date.fromisoformat(item.date)
    if item.part == RECORDS:
        return _records_entry(db, station, date, item.settled)
    if item.part == EVENTS:
        ids = own_events(db, station, item.date)
        return digests.of_texts(sorted(ids)) if ids else ""
    summary = summaries.highest(db, date)
    # The server would refuse what was written under an earlier id.
    if summary is None or summary.get("station") != station.id:
        return ""
    return f"{digests.of_summary(summary)} {summary['revision']}"


def own_events(db: sqlite3.Connection, station: Station, date: str) -> dict[str, str]:
    found = events.of_date(db, date).items()
    return {id: text for id, text in found if decode(text).get("station", station.id) == station.id}


def put(db: sqlite3.Connection, item: Stale, entry: str) -> None:
    db.execute(
        "INSERT INTO copies VALUES (?, ?, ?, ?, 0) ON CONFLICT (date, part) DO UPDATE "
        "SET version = excluded.version, entry = excluded.entry, held = 0",
        (item.date, item.part, item.version, entry),
    )


def entries(db: sqlite3.Connection, config: Config, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    rows = db.execute(
        "SELECT date, part, entry FROM copies WHERE date >= ? AND date < ? AND entry != '' ORDER BY 1, 2",
        (prefix, prefix + "~"),
    )
    return (row for row in rows if row[1] in _parts(config))


def mark_held(db: sqlite3.Connection, config: Config) -> None:
    """The server has said that it holds the whole index."""
    db.executemany("UPDATE copies SET held = 1 WHERE part = ? AND NOT held", zip(_parts(config)))


def note_answered(db: sqlite3.Connection) -> None:
    state.put(db, _ANSWERED_KEY, True)


def ever_answered(db: sqlite3.Connection) -> bool:
    """False with a collector of release 0.1, or with none."""
    return state.get(db, _ANSWERED_KEY, False)


def records_held(db: sqlite3.Connection, station: Station, date: datetime.date) -> bool:
    """Whether the server has confirmed a day's records, as they are now."""
    row = db.execute("SELECT held FROM copies WHERE date = ? AND part = ?", (str(date), RECORDS)).fetchone()
    return bool(row and row[0]) and not _differing(db, station, RECORDS, str(date))


def _parts(config: Config) -> tuple[str, ...]:
    return (SUMMARY, EVENTS, RECORDS) if config.mqtt and config.mqtt.records else (SUMMARY, EVENTS)


def _differing(db: sqlite3.Connection, station: Station, part: str, prefix: str) -> list[Stale]:
    rows = db.execute(
        f"""SELECT now.date, :part, printf('%s %s %d', :site, now.version, settled) AS wanted, settled
            FROM ({_VERSIONS[part]}) AS now LEFT JOIN copies ON copies.date = now.date AND part = :part
            WHERE now.date >= :prefix AND now.date < :prefix || '~' AND copies.version IS NOT wanted""",
        {"part": part, "site": f"{station.id} {station.solar_offset}", "prefix": prefix},
    )
    return [Stale(*row) for row in rows]


def _records_entry(db: sqlite3.Connection, station: Station, date: datetime.date, settled: bool) -> str:
    span = since, until = station.day_start(date), station.day_end(date)
    within = "WHERE start >= ? AND start < ?"
    (last,) = db.execute(f"SELECT max(start) FROM records {within} AND era >= 0", span).fetchone()
    withdrawn, last_withdrawn = db.execute(
        f"SELECT count(*), max(start) FROM withdrawn {within}", span
    ).fetchone()
    if last is None and not withdrawn:
        return ""
    if not settled:  # so that the records still to come do not spoil the comparison
        until = math.floor(max(each for each in (last, last_withdrawn) if each is not None)) + 1
    return f"{digests.of_records(records.between(db, since, until))} {since:.0f} {until:.0f} {withdrawn}"
