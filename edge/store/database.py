"""Opening the station's database, and the settings that make it survive a power cut."""

import contextlib
import fcntl
import json
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drivers.common.errors import InputError
from edge.store.version import APPLICATION_ID, VERSION

_MALFORMED_ROW = "malformed JSON"  # as SQLite words it
_WAL_LIMIT_BYTES = 8 << 20


def open_database(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """A connection for a command, to a database of the current version. Use `transaction` to write."""
    if not create and not path.exists():
        raise InputError(f"{path}: no database yet. It is made by: sunpost run, or: sunpost import FILE")
    require_folder(path)
    if needs_migration(path):
        upgrade(path)
    return connect(path)


def connect(path: Path, patience: float = 30) -> sqlite3.Connection:
    """A connection in autocommit, which waits `patience` seconds for another writer."""
    db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", patience, isolation_level=None, uri=True)
    try:
        # In WAL mode only FULL syncs at every commit. NORMAL may lose hours to a power cut.
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
        db.execute("PRAGMA cache_size = -256")
    except sqlite3.Error:
        db.close()
        raise
    return db


def require_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give `database` in [station] the name of a file.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist. Create it, or change `database` in [station].")


def needs_migration(path: Path) -> bool:
    """Refuses a database that this version must not touch."""
    if not path.exists():
        return True
    with contextlib.closing(connect(path)) as db:
        application, version, tables = db.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master "
            "WHERE tbl_name != '_sqlite_migrations') FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path}: not a station's database. Change `database` in [station].")
    if version > VERSION:
        raise InputError(
            f"{path}: written by a newer Sunpost (format {version}; this one knows {VERSION}). "
            "Upgrade Sunpost. The file has not been changed."
        )
    return version < VERSION


def upgrade(path: Path) -> None:
    from edge.store.migrations import migrate  # sqlite-utils pulls in numpy

    # Two commands may find the database missing at the same moment.
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        migrate(path)
    finally:
        os.close(folder)


@contextlib.contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """All or nothing. It takes the write lock first, so what is read inside stays true."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    except BaseException:
        db.rollback()
        raise


def decode(text: str) -> Any:
    """A column of JSON."""
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        raise sqlite3.DatabaseError(_MALFORMED_ROW) from None


def is_corruption(error: sqlite3.Error) -> bool:
    # Pages have no checksum, so damage inside a row shows only when its text is decoded.
    in_a_row = str(error).startswith((_MALFORMED_ROW, "Could not decode"))
    return in_a_row or _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_passing(error: sqlite3.Error) -> bool:
    """A lock, a full disk and the like, as opposed to a statement that can never succeed."""
    return isinstance(error, sqlite3.OperationalError) and _code(error) not in (0, sqlite3.SQLITE_ERROR)


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def beside(path: Path, suffix: str) -> Path:
    """A companion file, named as SQLite names its own."""
    real = path.resolve()
    return real.with_name(real.name + suffix)
