"""Records that the station took back on purpose, and days that a person had replaced.

A record that is merely absent, after pruning or on a new card, stays on the server. One that is kept here
is removed there too.
"""

import collections
import datetime
import sqlite3
import time
from collections.abc import Iterable, Iterator

from drivers.common.channels import is_analysed
from edge.core.site import Site
from edge.store.database import decode
from edge.store.records import Record, encode


def withdraw(db: sqlite3.Connection, site: Site, taken: Iterable[Record]) -> None:
    """Keep records that the caller removes or moves."""
    amounts = collections.defaultdict[datetime.date, float](float)
    for record in taken:
        row = (record.start, record.seconds, encode(record.channels))
        db.execute("INSERT INTO withdrawn VALUES (?, ?, ?)", row)
        amounts[site.date_of(record.start)] += record.seconds * sum(map(is_analysed, record.channels))
    for date, channel_seconds in amounts.items():
        add_withdrawn(db, date, channel_seconds)


def add_withdrawn(db: sqlite3.Connection, date: datetime.date, channel_seconds: float) -> None:
    db.execute(
        "INSERT INTO corrections VALUES (?, 1, ?, NULL) "
        "ON CONFLICT (date) DO UPDATE SET changes = changes + 1, withdrawn = withdrawn + excluded.withdrawn",
        (date.isoformat(), channel_seconds),
    )


def mark_replaced(db: sqlite3.Connection, dates: Iterable[datetime.date]) -> None:
    """The next summary of these days stands, even against one with more data."""
    db.executemany(
        "INSERT INTO corrections VALUES (?, 0, 0, ?) "
        "ON CONFLICT (date) DO UPDATE SET replaced = max(excluded.replaced, coalesce(replaced + 1, 0))",
        ((date.isoformat(), round(time.time())) for date in dates),
    )


def of_day(db: sqlite3.Connection, date: datetime.date) -> dict[str, int | None]:
    """The fields that a summary's `basis` takes from here."""
    row = db.execute("SELECT withdrawn, replaced FROM corrections WHERE date = ?", (date.isoformat(),))
    withdrawn, replaced = row.fetchone() or (0, None)
    return {"withdrawn": round(withdrawn), "replaced": replaced and round(replaced)}


def count(db: sqlite3.Connection) -> float:
    """It rises with every withdrawal."""
    return db.execute("SELECT total(changes) FROM corrections").fetchone()[0]


def withdrawn_between(db: sqlite3.Connection, start: float, end: float) -> Iterator[Record]:
    sql = "SELECT start, seconds, channels FROM withdrawn WHERE start >= ? AND start < ? ORDER BY start"
    return (Record(time, seconds, decode(text)) for time, seconds, text in db.execute(sql, (start, end)))
