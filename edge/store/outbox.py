"""Messages that the broker has not yet accepted."""

import datetime
import sqlite3
from collections.abc import Generator
from dataclasses import dataclass

from edge.store import summaries


@dataclass(frozen=True)
class Row:
    id: int
    topic: str
    payload: str
    problem: str | None  # why the broker last refused it


@dataclass(frozen=True)
class Backlog:
    waiting: int
    problem: str | None  # of the oldest refused message


def put(db: sqlite3.Connection, topic: str, payload: str) -> None:
    """Queue a message. `topic` is the last level, such as "summary"."""
    db.execute("INSERT INTO outbox (topic, payload) VALUES (?, ?)", (topic, payload))


def put_again(db: sqlite3.Connection, first: datetime.date, last: datetime.date) -> int:
    """Queue the latest summary of each day in the range, unless it waits already. Returns the days found."""
    waiting = {hash(row.payload) for row in rows(db)}
    found = 0
    for payload in summaries.payloads(db, first, last):
        found += 1
        if hash(payload) not in waiting:
            put(db, "summary", payload)
    return found


def rows(db: sqlite3.Connection) -> Generator[Row, None, None]:
    """Oldest first, streamed. Close it if you stop early, or it keeps its snapshot of the database."""
    cursor = db.execute("SELECT id, topic, payload, problem FROM outbox ORDER BY id")
    try:
        for row in cursor:
            yield Row(*row)
    finally:
        cursor.close()


def last_id(db: sqlite3.Connection) -> int:
    return db.execute("SELECT coalesce(max(id), 0) FROM outbox").fetchone()[0]


def remove(db: sqlite3.Connection, id: int, payload_hash: int) -> None:
    """The hash spares another message that has this id because the database was replaced meanwhile."""
    row = db.execute("SELECT payload FROM outbox WHERE id = ?", (id,)).fetchone()
    if row and hash(row[0]) == payload_hash:
        db.execute("DELETE FROM outbox WHERE id = ?", (id,))


def note_problem(db: sqlite3.Connection, id: int, problem: str) -> None:
    db.execute("UPDATE outbox SET problem = ? WHERE id = ?", (problem, id))


def backlog(db: sqlite3.Connection) -> Backlog:
    (waiting,) = db.execute("SELECT count(*) FROM outbox").fetchone()
    refused = db.execute(
        "SELECT problem FROM outbox WHERE problem IS NOT NULL ORDER BY id LIMIT 1"
    ).fetchone()
    return Backlog(waiting, refused[0] if refused else None)
