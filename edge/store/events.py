"""Every event, kept for good, so that the server can be given any that it lacks."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from edge.store import outbox
from edge.store.database import decode
from edge.store.records import encode

UNDATED = "1970-01-01"  # the date of an event from a doubtful clock


def add(db: sqlite3.Connection, event: dict[str, Any]) -> None:
    """Inside a transaction, store and queue an event. It needs an `id`, a `kind` and a `time` or null."""
    payload, date = encode(event), (event["time"] or UNDATED)[:10]
    db.execute("INSERT OR IGNORE INTO events VALUES (?, ?, ?)", (event["id"], date, payload))
    outbox.put(db, "event", payload)


def of_kind(db: sqlite3.Connection, kind: str) -> Iterator[dict[str, Any]]:
    """In the order of storing."""
    rows = db.execute("SELECT payload FROM events WHERE json_extract(payload, '$.kind') = ?", (kind,))
    return (decode(payload) for (payload,) in rows)


def of_date(db: sqlite3.Connection, date: str) -> dict[str, str]:
    """The payloads of one UTC date, by id."""
    return dict(db.execute("SELECT id, payload FROM events WHERE date = ?", (date,)))
