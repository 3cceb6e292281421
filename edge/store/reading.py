"""Opening a database to read it, even on a disk that is full or read-only."""

import sqlite3
from pathlib import Path

from edge.store.database import beside, open_database
from edge.store.version import VERSION


def open_to_read(path: Path, *, behind: bool = False) -> sqlite3.Connection:
    """With `behind`, a view that lacks the latest commits is better than none."""
    try:
        return open_database(path)
    except sqlite3.OperationalError:
        # Even a reader must create a file of shared memory. Without one, SQLite ignores the write-ahead log.
        log = beside(path, "-wal")
        if not behind and log.exists() and log.stat().st_size:
            raise
        db = sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", isolation_level=None, uri=True)
        if db.execute("PRAGMA user_version").fetchone() == (VERSION,):
            return db
        db.close()
        raise
