"""Eras: stretches in which UTC was the monotonic clock plus one offset.

Every sampled record names its era, so when the offset turns out to have been wrong, exactly those
records can be moved. While an era is doubtful they carry its id negated, and no reader sees them.
"""

import dataclasses
import sqlite3
from dataclasses import dataclass
from typing import Literal

from edge.core.site import Site
from edge.store import days, records

# Known or likely to be wrong; nothing speaks against it; a time server or a person vouched for it.
Trust = Literal["doubtful", "assumed", "confirmed"]


@dataclass(frozen=True)
class Era:
    id: int
    boot: str
    began: float  # monotonic
    utc_offset: float
    system_offset: float  # the system clock's when last read. It differs when a step was not believed.
    trust: Trust

    @property
    def label(self) -> int:
        """What its records hold in the column `era`."""
        return -self.id if self.trust == "doubtful" else self.id


@dataclass(frozen=True)
class Unplaced:
    """A doubtful era's records, with their times by the doubtful clock."""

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


def unplaced(db: sqlite3.Connection) -> list[Unplaced]:
    rows = db.execute(
        "SELECT -era, count(*), min(start), max(start) FROM records INDEXED BY records_unplaced "
        "WHERE era < 0 GROUP BY era ORDER BY min(id)"
    ).fetchall()
    return [Unplaced(era, *extent) for id, *extent in rows if (era := get(db, id))]


def save(db: sqlite3.Connection, site: Site, era: Era) -> None:
    """Store an era. If its offset has changed or its doubt has ended, its records follow."""
    stored = get(db, era.id)
    if stored is None:
        first_record = records.last_id(db) + 1
        db.execute("INSERT INTO eras VALUES (?, ?, ?, ?, ?, ?, ?)", (*dataclasses.astuple(era), first_record))
    elif stored != era:
        if (stored.label, stored.utc_offset) != (era.label, era.utc_offset):
            _move(db, site, stored, era)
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
    db.execute("DROP TABLE moving")
    if old.trust != "doubtful":
        days.mark_changed(db, {left for left, _ in dates})
        days.forget_empty(db, site, since=site.date_of(old.began + old.utc_offset))
    if new.trust != "doubtful":
        days.mark_changed(db, {entered for _, entered in dates})
