"""A consistent copy of the live database."""

import contextlib
import os
import sqlite3
from pathlib import Path


def copy_database(db: sqlite3.Connection, target: Path) -> None:
    """The target appears whole or not at all."""
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.touch()
        with contextlib.closing(sqlite3.connect(partial)) as copy:
            # In one step it reads one snapshot. In several it would start again at each new record.
            db.backup(copy)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
