"""Eras: stretches in which UTC was the monotonic clock plus one offset.

Every sampled record names its era, so when the offset turns out to have been wrong, exactly those
records can be moved. While an era is doubtful they carry its id negated, and no reader sees them.
"""

import dataclasses
import datetime
import math
import sqlite3
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass

from edge.core.site import Site
from edge.core.trust import Trust, weakest
from edge.store import corrections, days, records
from edge.store.database import decode
from edge.store.records import Record


@dataclass(frozen=True)
class Era:
    id: int
    boot: str
    began: float  # monotonic
    utc_offset: float
    system_offset: float  # the system clock's when last read. Sunpost never sets that clock.
    trust: Trust

    @property
    def label(self) -> int:
        """What its records hold in the column `era`."""
        return -self.id if self.trust == "doubtful" else self.id


@dataclass(frozen=True)
class Extent:
    """An era's records, with the times that they now have."""

    era: Era
    count: int
    first: float
    last: float


_SELECT = "SELECT id, boot, began, utc_offset, system_offset, trust FROM eras"


def get(db: sqlite3.Connection, id: int) -> Era | None:
    row = db.execute(f"{_SELECT} WHERE id = ?", (id,)).fetchone()
    return Era(*row) if row else None


def last_of_boot(db: sqlite3.Connection, boot: str) -> Era | None:
    row = db.execute(f"{_SELECT} WHERE boot = ? ORDER BY began DESC LIMIT 1", (boot,)).fetchone()
    return Era(*row) if row else None


def ever_confirmed(db: sqlite3.Connection) -> bool:
    return db.execute("SELECT 1 FROM eras WHERE trust = 'confirmed'").fetchone() is not None


def census(db: sqlite3.Connection) -> dict[Trust, int]:
    return dict(db.execute("SELECT trust, count(*) FROM eras GROUP BY trust"))


def last(db: sqlite3.Connection) -> Era | None:
    row = db.execute(f"{_SELECT} ORDER BY first_record DESC, began DESC LIMIT 1").fetchone()
    return Era(*row) if row else None


def in_order(db: sqlite3.Connection, keep: Container[int]) -> list[Era]:
    """Oldest first. Only records show the order, so eras that may have none are left out, but for `keep`."""
    firsts = dict(db.execute("SELECT id, first_record FROM eras"))
    sharing = Counter(firsts.values())
    found = (Era(*row) for row in db.execute(f"{_SELECT} ORDER BY first_record, began"))
    return [era for era in found if era.id in keep or sharing[firsts.get(era.id)] == 1]


def unplaced(db: sqlite3.Connection) -> list[Extent]:
    rows = db.execute(
        "SELECT -era, count(*), min(start), max(start) FROM records INDEXED BY records_unplaced "
        "WHERE era < 0 GROUP BY era ORDER BY min(id)"
    ).fetchall()
    return [Extent(era, *extent) for id, *extent in rows if (era := get(db, id))]


def extents(db: sqlite3.Connection, since: float = -math.inf) -> list[Extent]:
    """Of the published records from that time on, then of all the doubtful ones."""
    rows = db.execute(
        "SELECT era, count(*), min(start), max(start) FROM records "
        "WHERE start >= ? AND era > 0 GROUP BY era ORDER BY min(start)",
        (since,),
    ).fetchall()
    return [Extent(era, *extent) for id, *extent in rows if (era := get(db, id))] + unplaced(db)


def minute_means(db: sqlite3.Connection, era: Era, channel: str, since: float) -> list[tuple[float, float]]:
    """The middle and the mean of each minute, or of each longer record, in order."""
    return db.execute(
        "SELECT avg(start + seconds / 2), avg(json_extract(channels, ?)) FROM records "
        "WHERE start >= ? AND era = ? GROUP BY CAST(start / 60 AS INTEGER) ORDER BY 1",
        (f"$.{channel}[0]", since, era.label),
    ).fetchall()


def trust_of_records(db: sqlite3.Connection, first_id: int, last_id: int) -> dict[int, Trust]:
    """By id, of the sampled records in that range."""
    query = (
        "SELECT records.id, trust FROM records JOIN eras ON eras.id = era WHERE records.id BETWEEN ? AND ?"
    )
    return dict(db.execute(query, (first_id, last_id)))


def trust_between(db: sqlite3.Connection, start: float, end: float) -> Trust | None:
    """That of the least trusted record in the span. None if there is no record."""
    rows = db.execute(
        "SELECT coalesce(trust, iif(era = ?, 'file', 'assumed')) FROM "
        "(SELECT DISTINCT era FROM records WHERE start >= ? AND start < ? AND era >= 0) "
        "LEFT JOIN eras ON eras.id = era",
        (records.OWN_CLOCK, start, end),
    )
    return weakest(trust for (trust,) in rows)


def save(db: sqlite3.Connection, site: Site, era: Era) -> None:
    """Store an era. If its offset has changed or its doubt has ended, its records follow."""
    stored = get(db, era.id)
    if stored is None:
        first_record = records.last_id(db) + 1
        db.execute("INSERT INTO eras VALUES (?, ?, ?, ?, ?, ?, ?)", (*dataclasses.astuple(era), first_record))
    elif stored != era:
        if (stored.label, stored.utc_offset) != (era.label, era.utc_offset):
            _move(db, site, stored, era)
        elif stored.trust != era.trust:  # its summaries say how far it is trusted
            days.mark_again(db, site.date_of(era.began + era.utc_offset), datetime.date.max)
        db.execute(
            "UPDATE eras SET utc_offset = ?, system_offset = ?, trust = ? WHERE id = ?",
            (era.utc_offset, era.system_offset, era.trust, era.id),
        )


def _move(db: sqlite3.Connection, site: Site, old: Era, new: Era) -> None:
    shift = round(new.utc_offset - old.utc_offset)
    own_rows = "records WHERE id >= (SELECT first_record FROM eras WHERE id = ?) AND era = ?"
    last_id = records.last_id(db)
    # By way of a copy, since one row may move onto another's old time. New ids send them out again.
    db.execute(f"CREATE TEMP TABLE moving AS SELECT * FROM {own_rows}", (old.id, old.label))
    db.execute(f"DELETE FROM {own_rows}", (old.id, old.label))
    db.execute(
        "INSERT INTO records SELECT rowid + ?, start + ?, seconds, ?, channels FROM moving",
        (last_id, shift, new.label),
    )
    starts = (start for (start,) in db.execute("SELECT start FROM moving"))
    dates = {(site.date_of(start), site.date_of(start + shift)) for start in starts}
    if shift and old.trust != "doubtful":
        moved = db.execute("SELECT start, seconds, channels FROM moving")
        corrections.withdraw(
            db, site, (Record(start, seconds, decode(text)) for start, seconds, text in moved)
        )
    db.execute("DROP TABLE moving")
    if old.trust != "doubtful":
        days.mark_changed(db, {left for left, _ in dates})
        days.forget_empty(db, site, since=site.date_of(old.began + old.utc_offset))
    if new.trust != "doubtful":
        days.mark_changed(db, {entered for _, entered in dates})
