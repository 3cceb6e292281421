"""Records, a row at a time. The resident process imports this: no numpy.

A row belongs to an era, a stretch of one clock (see `eras`), so a clock that goes back can never
overwrite one. Where rows share a time, readers take each channel from the row stored first.
"""

import itertools
import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from edge.core.accumulator import Accumulator
from edge.store.database import decode

# Files and loggers bring their own clock. A negative era holds rows whose time is not yet known.
OWN_CLOCK = 0

# By channel: [mean, minimum, maximum, standard deviation, count], or only [mean] from a file.
Channels = dict[str, list[Any]]

_MOST_PATHS = 120  # an SQL function takes 127 arguments

encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


@dataclass(frozen=True)
class Record:
    start: float
    seconds: float
    channels: Channels  # a channel with no value is left out


def between(db: sqlite3.Connection, start: float = -math.inf, end: float = math.inf) -> Iterator[Record]:
    """The records that start in the span, in order of time, streamed."""
    rows = db.execute(
        "SELECT start, seconds, id, channels FROM records "
        "WHERE start >= ? AND start < ? AND era >= 0 ORDER BY start, seconds",
        (start, end),
    )
    for (time, seconds), twins in itertools.groupby(rows, key=lambda row: row[:2]):
        yield Record(time, seconds, merged([row[3] for row in sorted(twins)]))


def intervals(db: sqlite3.Connection, start: float, end: float) -> Iterator[tuple[float, float]]:
    """The start and length of each record of `between`, from the index alone."""
    return db.execute(
        "SELECT DISTINCT start, seconds FROM records "
        "WHERE start >= ? AND start < ? AND era >= 0 ORDER BY start, seconds",
        (start, end),
    )


def means_between(
    db: sqlite3.Connection, start: float, end: float, names: Sequence[str]
) -> Iterator[tuple[float, float, str]]:
    """Each row's start, length and a JSON list that begins with these channels' means."""
    rows = "FROM records WHERE start >= ? AND start < ? AND era >= 0 ORDER BY start, seconds, id"
    # SQLite picks them out several times faster than Python decodes a row, but not under every name.
    if len(names) <= _MOST_PATHS and all(encode(name) == f'"{name}"' for name in names):
        paths = [*(f'$."{name}"[0]' for name in names), "$[0]", "$[0]"]  # it lists only two or more
        query = f"SELECT start, seconds, json_extract(channels, {', '.join('?' * len(paths))}) {rows}"
        return db.execute(query, (*paths, start, end))
    decoded = (
        (time, seconds, decode(text))
        for time, seconds, text in db.execute(f"SELECT start, seconds, channels {rows}", (start, end))
    )
    return (
        (time, seconds, encode([row.get(name, [None])[0] for name in names]))
        for time, seconds, row in decoded
    )


def texts_between(
    db: sqlite3.Connection, first: float, last: float, seconds: float
) -> dict[float, list[str]]:
    """The rows of one length by their start, undecoded, in the order of storing."""
    rows = db.execute(
        "SELECT start, channels FROM records "
        "WHERE start BETWEEN ? AND ? AND seconds = ? AND era >= 0 ORDER BY id",
        (first, last, seconds),
    )
    texts: dict[float, list[str]] = {}
    for start, text in rows:
        texts.setdefault(start, []).append(text)
    return texts


def merged(texts: list[str]) -> Channels:
    channels = decode(texts[0])
    for text in texts[1:]:
        channels = decode(text) | channels
    return channels


def after(db: sqlite3.Connection, id: int, limit: int) -> list[tuple[int, Record]]:
    """Rows with their ids, in the order of storing. A row that changes or moves gets a new id.

    A row that shares its time with others has their values where readers would take those.
    """
    rows = db.execute(
        "SELECT id, start, seconds FROM records WHERE id > ? AND era >= 0 ORDER BY id LIMIT ?", (id, limit)
    ).fetchall()
    found = ((id, start, seconds, texts_between(db, start, start, seconds)) for id, start, seconds in rows)
    return [
        (id, Record(start, seconds, merged(texts[start]))) for id, start, seconds, texts in found if texts
    ]


def latest(db: sqlite3.Connection) -> Record | None:
    row = db.execute("SELECT start FROM records WHERE era >= 0 ORDER BY start DESC LIMIT 1").fetchone()
    return next(between(db, row[0], row[0] + 1)) if row else None


def latest_sampled(db: sqlite3.Connection) -> float | None:
    """When the last record taken by the station's own clock began. No clock can be earlier and right."""
    if not db.execute(
        "SELECT 1 FROM eras WHERE trust != 'doubtful' AND first_record <= ?", (last_id(db),)
    ).fetchone():
        return None  # spares a walk through years of imported rows
    row = db.execute("SELECT start FROM records WHERE era > 0 ORDER BY start DESC LIMIT 1").fetchone()
    return row[0] if row else None


def last_id(db: sqlite3.Connection) -> int:
    return db.execute("SELECT coalesce(max(id), 0) FROM records").fetchone()[0]


def channel_names(db: sqlite3.Connection) -> list[str]:
    """Every channel ever stored or configured, in order of first appearance."""
    return [name for (name,) in db.execute("SELECT name FROM channels ORDER BY id")]


def add_channels(db: sqlite3.Connection, names: Iterable[str]) -> None:
    db.executemany("INSERT OR IGNORE INTO channels (name) VALUES (?)", ((name,) for name in names))


def add_sampled(db: sqlite3.Connection, era: int, record: Record) -> None:
    """Store samples, pooled with those of the same interval from before a restart or an early commit."""
    channels = _stored(db, era, record) or {}
    for name, statistics in record.channels.items():
        channels[name] = Accumulator.pool(channels[name], statistics) if name in channels else statistics
    _replace(db, era, record, channels)


def add_logged(db: sqlite3.Connection, record: Record) -> bool:
    """Store what a logger's row adds to the stored one. True if it added anything."""
    stored = _stored(db, OWN_CLOCK, record)
    if stored is not None and record.channels.keys() <= stored.keys():
        return False
    add_channels(db, record.channels)
    _replace(db, OWN_CLOCK, record, record.channels | (stored or {}))
    return True


def add_texts(db: sqlite3.Connection, seconds: float, rows: Iterable[tuple[float, str]]) -> None:
    """Store a file's rows, each a start and its encoded channels."""
    db.executemany(
        "INSERT OR IGNORE INTO records (start, seconds, era, channels) VALUES (?, ?, ?, ?)",
        ((start, seconds, OWN_CLOCK, text) for start, text in rows),
    )


def _stored(db: sqlite3.Connection, era: int, record: Record) -> Channels | None:
    row = db.execute(
        "SELECT channels FROM records WHERE start = ? AND seconds = ? AND era = ?",
        (record.start, record.seconds, era),
    ).fetchone()
    return decode(row[0]) if row else None


def _replace(db: sqlite3.Connection, era: int, record: Record, channels: Channels) -> None:
    db.execute(
        "REPLACE INTO records VALUES (?, ?, ?, ?, ?)",
        (last_id(db) + 1, record.start, record.seconds, era, encode(channels)),
    )
