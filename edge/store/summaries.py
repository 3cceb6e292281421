"""Every revision of every day's summary, exactly as it was published."""

import datetime
import json
import sqlite3
from collections.abc import Iterator
from typing import Any


def payloads(
    db: sqlite3.Connection, first: datetime.date = datetime.date.min, last: datetime.date = datetime.date.max
) -> Iterator[str]:
    """The highest revision of each day in the range, oldest first, as its JSON text."""
    rows = db.execute(
        "SELECT payload, max(revision) FROM summaries WHERE date BETWEEN ? AND ? GROUP BY date ORDER BY date",
        (first.isoformat(), last.isoformat()),
    )
    return (payload for payload, _ in rows)


def between(
    db: sqlite3.Connection, first: datetime.date = datetime.date.min, last: datetime.date = datetime.date.max
) -> Iterator[dict[str, Any]]:
    return map(json.loads, payloads(db, first, last))


def latest(db: sqlite3.Connection) -> dict[str, Any] | None:
    row = db.execute("SELECT payload FROM summaries ORDER BY date DESC, revision DESC LIMIT 1").fetchone()
    return json.loads(row[0]) if row else None


def first_date(db: sqlite3.Connection) -> str | None:
    return db.execute("SELECT min(date) FROM summaries").fetchone()[0]


def highest(db: sqlite3.Connection, date: datetime.date) -> dict[str, Any] | None:
    return next(between(db, date, date), None)


def add(db: sqlite3.Connection, date: datetime.date, revision: int, payload: str) -> None:
    db.execute("INSERT INTO summaries VALUES (?, ?, ?)", (date.isoformat(), revision, payload))
