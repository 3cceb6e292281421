"""Writing a batch. Tables and rows go in a fixed order, so that collectors do not deadlock each other."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from edge.collector import batch as rows
from edge.collector import merging, revisions
from edge.collector.archive import time_bounds
from edge.collector.batch import Batch
from edge.collector.database import CollectorDatabase, RefusedRowError, Row
from edge.core.site import DAY_SECONDS
from edge.core.times import from_iso, iso
from edge.mqtt.connection import Received

MOST_REJECTED = 1000

_HEARD_SECONDS = 15  # so that a backlog does not rewrite its station's row in every batch


def store(db: CollectorDatabase, messages: Sequence[Received]) -> int:
    """Commits all the messages, and returns how many of them were set aside."""
    batch = Batch(time.time())
    for message in messages:
        batch.add(message)
    try:
        _write(db, batch)
    except RefusedRowError as error:
        if len(messages) > 1:
            middle = len(messages) // 2
            return store(db, messages[:middle]) + store(db, messages[middle:])
        reject(db, messages[0], f"the database refused it: {error}")
        return 1
    return len(batch.rejected)


def reject(db: CollectorDatabase, message: Received, reason: str) -> None:
    batch = Batch(time.time())
    batch.reject(message, reason)
    _write(db, batch)


def lock_station(db: CollectorDatabase, station: str) -> None:
    """Until the transaction ends. Whoever changes a station's summaries or records holds this lock."""
    db.query(
        "INSERT INTO stations (station) VALUES (?) "
        "ON CONFLICT (station) DO UPDATE SET status = excluded.status WHERE false",
        [station],
    )


def write_events(db: CollectorDatabase, batch: Batch) -> None:
    db.insert("events", rows.EVENT_COLUMNS, _in_order(batch.events), "ON CONFLICT DO NOTHING")


def _write(db: CollectorDatabase, batch: Batch) -> None:
    with db.transaction():
        changed = _write_stations(db, batch)  # first, since it locks them
        changed |= revisions.write(db, batch.summaries)
        write_events(db, batch)
        for station, records in batch.records.items():
            _write_records(db, station, records)
        # This changes nothing, but locks the row, so that a check of the station waits for this commit.
        db.insert(
            "unchecked",
            ("station", "changed"),
            [(station, batch.now) for station in sorted(changed)],
            "ON CONFLICT (station) DO UPDATE SET changed = excluded.changed WHERE false",
        )
        _write_rejected(db, batch)


def _write_records(db: CollectorDatabase, station: str, records: list[Row]) -> None:
    if merging.merge(db, records):
        # They may have been overtaken by their withdrawal, so their days are compared again.
        times = [from_iso(time) for time in {row[2] for row in records}]
        db.query(
            "UPDATE copies SET held = 0 "
            "WHERE station = ? AND date BETWEEN ? AND ? AND until > ? AND since <= ?",
            [station, *_dates_around(min(times), max(times)), min(times), max(times)],
        )


def _dates_around(first: float, last: float) -> list[str]:
    return [bound[:10] for bound in time_bounds(first - DAY_SECONDS, last + DAY_SECONDS)]


def _write_stations(db: CollectorDatabase, batch: Batch) -> set[str]:
    """Returns the stations whose state names other days than before."""
    stations = []
    for station in sorted(batch.named):
        heard = batch.received if station in batch.heard else None
        status = batch.statuses.get(station)
        state = batch.states[station][2] if station in batch.states else None
        stations.append((station, heard, status, status and batch.received, state))
    db.insert(
        "stations",
        ("station", "last_heard", "status", "status_since", "state"),
        stations,
        f"""ON CONFLICT (station) DO UPDATE SET
            last_heard = coalesce(excluded.last_heard, stations.last_heard),
            status = coalesce(excluded.status, stations.status),
            status_since = CASE WHEN excluded.status IS NULL OR excluded.status = stations.status
                THEN stations.status_since ELSE excluded.status_since END,
            state = coalesce(excluded.state, stations.state)
        WHERE excluded.status IS NOT NULL OR excluded.state IS NOT NULL OR stations.last_heard IS NULL
            OR stations.last_heard < '{iso(int(batch.now) - _HEARD_SECONDS)}'""",
    )
    moved = db.insert(
        "stations",
        ("station", "first_day", "last_day"),
        [(station, first or last, last) for station, (first, last, _) in batch.states.items() if last],
        _update("station", ("first_day", "last_day"))
        + """ WHERE stations.last_day IS NULL OR stations.last_day != excluded.last_day
            OR stations.first_day != excluded.first_day RETURNING station""",
    )
    return {station for (station,) in moved}


def _write_rejected(db: CollectorDatabase, batch: Batch) -> None:
    if batch.rejected:
        db.insert("rejected", rows.REJECTED_COLUMNS, _in_order(batch.rejected), _update("id", ["received"]))
        db.query(
            "DELETE FROM rejected WHERE id NOT IN (SELECT id FROM rejected ORDER BY received DESC LIMIT ?)",
            [MOST_REJECTED],
        )


def _update(key: str, columns: Sequence[str]) -> str:
    return f"ON CONFLICT ({key}) DO UPDATE SET " + ", ".join(f"{name} = excluded.{name}" for name in columns)


def _in_order(by_key: Mapping[Any, Row]) -> list[Row]:
    return [by_key[key] for key in sorted(by_key)]
