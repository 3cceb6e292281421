"""The central database as a SQLite file."""

import contextlib
import fcntl
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from drivers.common.errors import InputError
from edge.collector.database import CollectorDatabase, DatabaseError, RefusedRowError, Row
from edge.store.database import beside, transaction

_PATIENCE_SECONDS = 5.0


class Sqlite(CollectorDatabase):
    def __init__(self, path: Path, write: bool) -> None:
        self.name, self._path = str(path), path
        self._locks: dict[int, int] = {}
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: cannot be a database. Name a file in a folder that exists.")
        if not write and not path.exists():
            raise InputError(f"{path}: no such database. It is made by: sunpost collect")
        with self._errors():
            uri = f"{path.absolute().as_uri()}?mode={'rwc' if write else 'ro'}"
            self._db = sqlite3.connect(uri, _PATIENCE_SECONDS, isolation_level=None, uri=True)
        if write:
            try:
                self._tune()
            except BaseException:
                self._db.close()
                raise

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        with self._errors():
            return self._db.execute(sql, parameters).fetchall()

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str) -> list[Row]:
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        sql = f"INSERT INTO {table} ({names}) VALUES ({marks}) {on_conflict}"
        with self._errors():
            if "RETURNING" not in on_conflict:
                return self._db.executemany(sql, rows).fetchall()
            return [returned for row in rows for returned in self._db.execute(sql, row)]

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        with self._errors(), transaction(self._db):
            yield

    def try_lock(self, number: int) -> bool:
        with self._errors():
            file = os.open(beside(self._path, f"-lock{number}"), os.O_RDONLY | os.O_CREAT, 0o644)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(file)
            return False
        self._locks[number] = file
        return True

    def unlock(self, number: int) -> None:
        os.close(self._locks.pop(number))

    def tables(self) -> set[str]:
        return {name for (name,) in self.query("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def exclude_other_migrations(self) -> None:
        """A transaction here excludes every other writer already."""

    def close(self) -> None:
        self._db.close()
        for number in list(self._locks):
            self.unlock(number)

    def _tune(self) -> None:
        if not self.tables():
            self.query("PRAGMA page_size = 16384")  # several summaries to a page
        self.query("PRAGMA journal_mode = WAL")
        # A message is acknowledged after its commit, so the commit must outlast a power cut.
        self.query("PRAGMA synchronous = FULL")
        self.query(f"PRAGMA journal_size_limit = {64 << 20}")

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.IntegrityError as error:
            raise RefusedRowError(str(error)) from None
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise InputError(f"{self.name}: not a SQLite database. Name another file.") from None
            raise DatabaseError(
                f"{self.name}: {error}. Check the disk, the file's owner and other writers."
            ) from None
