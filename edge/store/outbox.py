"""Messages that the broker has not yet accepted."""

import sqlite3


def put(db: sqlite3.Connection, topic: str, payload: str) -> None:
    """Queue a message. `topic` is the last level, such as "summary"."""
    db.execute("INSERT INTO outbox (topic, payload) VALUES (?, ?)", (topic, payload))
