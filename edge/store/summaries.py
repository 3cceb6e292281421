"""Every revision of every day's summary, exactly as it was published."""

import datetime
import sqlite3
from collections.abc import Iterator
from typing import Any

from edge.store.database import decode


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
    return map(decode, payloads(db, first, last))


def newest(db: sqlite3.Connection, count: int) -> list[dict[str, Any]]:
    """The last days that have a summary, oldest first."""
    rows = db.execute(
        "SELECT payload, max(revision) FROM summaries GROUP BY date ORDER BY date DESC LIMIT ?", (count,)
    )
    return [decode(payload) for payload, _ in rows][::-1]


def first_date(db: sqlite3.Connection) -> str | None:
    return db.execute("SELECT min(date) FROM summaries").fetchone()[0]


def highest(db: sqlite3.Connection, date: datetime.date) -> dict[str, Any] | None:
    return next(between(db, date, date), None)


def add(db: sqlite3.Connection, date: datetime.date, revision: int, payload: str) -> None:
    db.execute("INSERT INTO summaries VALUES (?, ?, ?)", (date.isoformat(), revision, payload))
