"""Revision numbers, which must never name two different payloads.

The database cannot promise that alone, since it may be damaged or restored from a backup. So each
number is first noted in a ledger beside it, one line of date, revision and digest.
"""

import contextlib
import datetime
import os
import re
import sqlite3
from pathlib import Path
from typing import Any

from edge.store import digests, outbox, summaries
from edge.store.database import beside
from edge.store.records import encode


def publish(db: sqlite3.Connection, database: Path, summary: dict[str, Any], above: int = 0) -> bool:
    """Inside a transaction, store and queue a summary unless it says what the last one said.

    Its revision exceeds `above` in any case.
    """
    date, digest = datetime.date.fromisoformat(summary["date"]), digests.of_summary(summary)
    ledger = beside(database, "-revisions")
    stored = summaries.highest(db, date)
    in_database = (stored["revision"], digests.of_summary(stored)) if stored else (0, "")
    revision, last_digest = max([in_database, *_noted(ledger, date)])
    if last_digest != digest or revision <= above:
        revision = max(revision, above) + 1
        _note(ledger, f"{date} {revision} {digest}")
    elif revision == in_database[0]:
        return False
    payload = encode(summary | {"revision": revision})
    summaries.add(db, date, revision, payload)
    outbox.put(db, "summary", payload)
    return True


def send_above(db: sqlite3.Connection, database: Path, date: datetime.date, above: int) -> None:
    """Queue a day's summary again, renumbered if the server has that revision from an earlier card."""
    summary = summaries.highest(db, date)
    if summary and summary["revision"] <= above:
        publish(db, database, summary, above)
    else:
        outbox.put_again(db, date, date)


def _noted(ledger: Path, date: datetime.date) -> list[tuple[int, str]]:
    text = ""
    with contextlib.suppress(FileNotFoundError):
        text = ledger.read_text(errors="replace")
    return [(int(revision), digest) for revision, digest in re.findall(rf"{date} (\d+) (\w{{16}})", text)]


def _note(ledger: Path, line: str) -> None:
    with ledger.open("a") as file:
        file.write(line + "\n")
        file.flush()
        os.fsync(file.fileno())
