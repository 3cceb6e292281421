"""Carrying what can be read of a corrupt database into a new one.

Each table is read in order of row id. At a bad page the walk leaps ahead in growing strides until it
can read again, then looks back for the first good row. The damaged file is only read and renamed.
"""

import contextlib
import json
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edge.core.site import DAY_SECONDS, Site, numbered_date
from edge.store import days, records, state
from edge.store.database import beside, connect, transaction, upgrade
from edge.store.migrations import first_format
from edge.store.set_aside import SALVAGED, put_salvaged_in_place, set_aside

_JSON_COLUMNS = {"channels", "payload", "learnt", "fault", "value"}
_LAST_ROW_ID = 1 << 32
_PAGE_BYTES = 4096
_TABLE_LEAF = 13  # the first byte of a page of rows, in SQLite's file format


def salvage(path: Path, site: Site) -> None:
    """Replace the database. No other connection may be open. Safe to interrupt."""
    path = path.resolve()
    fresh = beside(path, SALVAGED)
    _remove(fresh)
    upgrade(fresh)
    mended = beside(path, ".mending")
    with contextlib.closing(connect(fresh)) as target, _readable(path, mended) as source, transaction(target):
        for table in _tables(target):
            _copy_table(source, target, table)
        if mended.exists():
            _search_for_events(mended, target)
        _rebuild_bookkeeping(target, site)
    set_aside(path)
    put_salvaged_in_place(path)


def _remove(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        beside(path, suffix).unlink(missing_ok=True)


@contextlib.contextmanager
def _readable(damaged: Path, mended: Path) -> Iterator[sqlite3.Connection]:
    """The damaged file or, if its schema is gone, a copy under a new database's first page."""
    source = _open(damaged)
    try:
        if not _has_schema(source):
            source.close()
            shutil.copyfile(damaged, mended)
            # The tables of the first migration begin on the same pages in every database.
            _graft_first_page(mended, first_format())
            source = _open(mended)
        yield source
    finally:
        source.close()
        _remove(mended)


def _open(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
    db.text_factory = lambda text: text.decode(errors="replace")
    with contextlib.suppress(sqlite3.DatabaseError):
        db.execute("PRAGMA writable_schema = ON")  # only so that SQLite reads a file that was cut short
    return db


def _has_schema(db: sqlite3.Connection) -> bool:
    try:
        return "records" in _tables(db)
    except sqlite3.DatabaseError:
        return False


def _graft_first_page(mended: Path, donor: bytes) -> None:
    page = bytearray(donor[:_PAGE_BYTES])
    page[28:32] = bytes(4)  # no page count: the file's size tells
    with mended.open("r+b") as file:
        file.write(page)


def _search_for_events(mended: Path, target: sqlite3.Connection) -> None:
    """They hold the logbook, and may lie anywhere. So each likely page is read as if it were their table."""
    query = """SELECT rowid, * FROM events
        WHERE rowid >= ? AND json_valid(payload) AND id = json_extract(payload, '$.id')"""
    for number in _pages_with_ids(mended):
        _graft_first_page(mended, _events_at(number))
        with contextlib.closing(_open(mended)) as source:
            target.executemany("INSERT OR IGNORE INTO events VALUES (?, ?, ?)", _rows(source, query))


def _pages_with_ids(path: Path) -> list[int]:
    with path.open("rb") as file:
        pages = enumerate(iter(lambda: file.read(_PAGE_BYTES), b""), start=1)
        return [number for number, page in pages if page[0] == _TABLE_LEAF and b'"id":' in page]


def _events_at(page_number: int) -> bytes:
    """A database whose only table begins on that page."""
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        db.execute("CREATE TABLE events (id, date, payload)")
        db.execute("PRAGMA writable_schema = ON")
        db.execute("UPDATE sqlite_master SET rootpage = ?", (page_number,))
        return db.serialize()


def _tables(db: sqlite3.Connection) -> list[str]:
    rows = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE '%sqlite_%'")
    return [name for (name,) in rows]


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    columns = target.execute("SELECT name, type FROM pragma_table_info(?)", (table,)).fetchall()
    names = ", ".join(name for name, _ in columns)
    rows = _rows(source, f"SELECT rowid, {names} FROM {table} WHERE rowid >= ? ORDER BY rowid")
    target.executemany(
        f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({', '.join('?' * len(columns))})",
        (row for row in rows if all(map(_is_sound, columns, row))),
    )


def _rows(source: sqlite3.Connection, query: str) -> Iterator[tuple[Any, ...]]:
    position: int | None = 0
    while position is not None:
        # A cursor reads one row ahead, so rows are also asked for singly before a place is given up.
        row = _first(source, query, position)
        if isinstance(row, sqlite3.Error) or (row and row[0] < position):
            position = _next_readable(source, query, position)
            continue
        if row is None:
            return
        yield row[1:]
        position = row[0] + 1
        with contextlib.suppress(sqlite3.DatabaseError):
            for row in source.execute(query, (position,)):
                if row[0] < position:
                    break
                yield row[1:]
                position = row[0] + 1


def _first(source: sqlite3.Connection, query: str, position: int) -> tuple[Any, ...] | sqlite3.Error | None:
    try:
        return source.execute(query + " LIMIT 1", (position,)).fetchone()
    except sqlite3.DatabaseError as error:
        return error


def _next_readable(source: sqlite3.Connection, query: str, bad: int) -> int | None:
    stride, good = 1, bad + 1
    while isinstance(_first(source, query, good), sqlite3.Error):
        if good > _LAST_ROW_ID:
            return None
        stride += 1 + stride // 16
        bad, good = good, good + stride
    while good - bad > 1:
        middle = (bad + good) // 2
        bad, good = (
            (middle, good) if isinstance(_first(source, query, middle), sqlite3.Error) else (bad, middle)
        )
    return good


def _is_sound(column: tuple[str, str], value: Any) -> bool:
    name, kind = column
    if value is None:
        return True
    if kind != "TEXT":
        return isinstance(value, int | float) and abs(value) < 1e11
    if name not in _JSON_COLUMNS:
        return isinstance(value, str) and "\0" not in value and "\ufffd" not in value
    try:
        json.loads(value)
    except (TypeError, ValueError):
        return False
    return True


def _rebuild_bookkeeping(db: sqlite3.Connection, site: Site) -> None:
    """The small tables may be the damaged ones, and the records say what they must hold."""
    names = db.execute("SELECT DISTINCT key FROM records, json_each(channels)").fetchall()
    records.add_channels(db, (name for (name,) in names))
    numbers = db.execute(
        "SELECT DISTINCT CAST((start + ?) / ? AS INTEGER) FROM records WHERE era >= 0",
        (site.solar_offset, DAY_SECONDS),
    ).fetchall()
    days.mark_running(db, (numbered_date(day) for (day,) in numbers))
    db.execute("UPDATE days SET analysed = 0 WHERE date NOT IN (SELECT date FROM summaries) AND NOT pruned")
    db.execute("DELETE FROM copies")  # its digests are of records that may be gone
    state.put(db, "records_sent", min(state.get(db, "records_sent", 0), records.last_id(db)))
