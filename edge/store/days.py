"""Which days need analysing, and what the checks had learnt before each.

A day counts its changes, and analysis notes the count it saw. Data that arrive during an analysis
therefore leave the day due.
"""

import datetime
import json
import sqlite3
from collections.abc import Iterable
from typing import Any

from edge.core.site import Site
from edge.store import records
from edge.store.database import decode

MOST_ATTEMPTS = 3


def mark_changed(db: sqlite3.Connection, dates: Iterable[datetime.date]) -> None:
    db.executemany(
        "INSERT INTO days (date) VALUES (?) "
        "ON CONFLICT (date) DO UPDATE SET changes = changes + 1, failures = 0, pruned = 0",
        ((date.isoformat(),) for date in dates),
    )


def mark_running(db: sqlite3.Connection, dates: Iterable[datetime.date]) -> None:
    """A day on which the service ran gets a summary even if nothing was recorded."""
    db.executemany("INSERT OR IGNORE INTO days (date) VALUES (?)", ((date.isoformat(),) for date in dates))


def mark_again(db: sqlite3.Connection, first: datetime.date, last: datetime.date) -> int:
    """Make a range due again, but for days whose records retention has removed."""
    return db.execute(
        "UPDATE days SET changes = changes + 1, failures = 0 WHERE date BETWEEN ? AND ? AND NOT pruned",
        (first.isoformat(), last.isoformat()),
    ).rowcount


def forget_empty(db: sqlite3.Connection, site: Site, since: datetime.date) -> None:
    """Drop unpublished days without records: the service only ran on them by a wrong clock."""
    unpublished = db.execute("SELECT date FROM days WHERE date >= ? AND analysed = 0", (since.isoformat(),))
    for date in _dates(unpublished):
        if next(records.between(db, site.day_start(date), site.day_end(date)), None) is None:
            db.execute("DELETE FROM days WHERE date = ?", (date.isoformat(),))


def known(db: sqlite3.Connection) -> list[datetime.date]:
    """Every day that has records or on which the service ran, oldest first."""
    return _dates(db.execute("SELECT date FROM days ORDER BY date"))


def unlisted(db: sqlite3.Connection, site: Site) -> list[datetime.date]:
    """Days that have records only since a change of longitude moved midnight."""
    listed = set(known(db))
    beside = {date + datetime.timedelta(days=step) for date in listed for step in (-1, 1)} - listed
    return [date for date in beside if any(records.intervals(db, site.day_start(date), site.day_end(date)))]


def analysable(db: sqlite3.Connection, first: datetime.date, last: datetime.date) -> list[datetime.date]:
    """The days of a range, but for those whose records retention has removed."""
    sql = "SELECT date FROM days WHERE date BETWEEN ? AND ? AND NOT pruned ORDER BY date"
    return _dates(db.execute(sql, (first.isoformat(), last.isoformat())))


def is_due(db: sqlite3.Connection, date: datetime.date) -> bool:
    return any(db.execute("SELECT 1 FROM days WHERE date = ? AND analysed != changes", (date.isoformat(),)))


def due(db: sqlite3.Connection, before: datetime.date = datetime.date.max) -> list[datetime.date]:
    """The days to analyse, oldest first."""
    return _dates(
        db.execute(
            "SELECT date FROM days WHERE date < ? AND analysed != changes AND failures < ? ORDER BY date",
            (before.isoformat(), MOST_ATTEMPTS),
        )
    )


def given_up(db: sqlite3.Connection) -> dict[str, str]:
    """The problem of each day whose attempts are used up."""
    return dict(db.execute("SELECT date, problem FROM days WHERE failures >= ?", (MOST_ATTEMPTS,)))


def changes(db: sqlite3.Connection, date: datetime.date) -> int:
    row = db.execute("SELECT changes FROM days WHERE date = ?", (date.isoformat(),)).fetchone()
    return row[0] if row else 0


def mark_analysed(
    db: sqlite3.Connection, date: datetime.date, seen: int, learnt: dict[str, Any] | None
) -> None:
    """With no `learnt`, what an earlier analysis of the day learnt stays."""
    db.execute(
        "UPDATE days SET analysed = ?, failures = 0, problem = NULL WHERE date = ?", (seen, date.isoformat())
    )
    if learnt is not None:
        db.execute("REPLACE INTO baselines VALUES (?, ?)", (date.isoformat(), json.dumps(learnt)))


def mark_failed(db: sqlite3.Connection, date: datetime.date, problem: str) -> None:
    db.execute(
        "UPDATE days SET failures = failures + 1, problem = ? WHERE date = ?", (problem, date.isoformat())
    )


def baselines_before(db: sqlite3.Connection, date: datetime.date) -> dict[str, Any]:
    """What the last analysed day before this one had learnt, less any part reset since."""
    row = db.execute(
        "SELECT date, learnt FROM baselines WHERE date < ? ORDER BY date DESC LIMIT 1", (date.isoformat(),)
    ).fetchone()
    if row is None:
        return {}
    resets = db.execute("SELECT part FROM resets WHERE date > ? AND date <= ?", (row[0], date.isoformat()))
    forgotten = {part for (part,) in resets}
    return {part: learnt for part, learnt in decode(row[1]).items() if part not in forgotten}


def add_reset(db: sqlite3.Connection, part: str, date: datetime.date) -> None:
    db.execute("INSERT OR IGNORE INTO resets VALUES (?, ?)", (date.isoformat(), part))


def _dates(rows: Iterable[tuple[str]]) -> list[datetime.date]:
    return [datetime.date.fromisoformat(date) for (date,) in rows]
