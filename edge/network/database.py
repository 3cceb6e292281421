"""The central database: a SQLite file or a PostgreSQL URL behind one small interface.

    with open_central("network.db") as db:
        db.query("SELECT station, date, verdict FROM summaries WHERE date >= ?", ["2026-06-01"])

SQL takes `?` for parameters. Dates and times go in and come out as ISO 8601 text on both.
"""

import abc
import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from drivers.errors import InputError, OperationError
from edge.network import schema

Row = tuple[Any, ...]


class DatabaseError(OperationError):
    """The database is away, locked or full. Trying again later may work."""


class RefusedRowError(DatabaseError):
    """The database will never take this row, perhaps for a constraint that its owner added."""


class Central(abc.ABC):
    name: str  # for messages; it never holds a password

    @abc.abstractmethod
    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        """Runs any statement, and returns its rows if it has some."""

    @abc.abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str) -> list[Row]:
        """Many rows with distinct keys, inside a transaction. `on_conflict` may end in RETURNING."""

    @abc.abstractmethod
    def transaction(self) -> contextlib.AbstractContextManager[None]: ...

    @abc.abstractmethod
    def try_lock(self, number: int) -> bool:
        """A lock among all connections. It ends with this connection, however that ends."""

    @abc.abstractmethod
    def unlock(self, number: int) -> None: ...

    @abc.abstractmethod
    def tables(self) -> set[str]: ...

    @abc.abstractmethod
    def exclude_other_migrations(self) -> None:
        """Until the transaction ends."""

    @abc.abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def identity(self) -> str:
        """A random word that names this database for good."""
        return self.query("SELECT identity FROM sunpost_network")[0][0]


def is_postgres(target: str | Path) -> bool:
    return str(target).startswith(("postgresql://", "postgres://"))


def is_central(target: str | Path) -> bool:
    """True for a PostgreSQL URL, and for a file that `sunpost collect` made."""
    if is_postgres(target):
        return True
    try:
        open_central(target).close()
    except (InputError, DatabaseError):
        return False
    return True


def open_central(target: str | Path, *, write: bool = False) -> Central:
    """Read-only unless `write`, which also creates the tables or brings them up to date."""
    db = _connect(str(target), write)
    try:
        version = _version(db)
        if write and version < schema.VERSION:
            _migrate(db)
        elif version < schema.VERSION:
            raise InputError(f"{db.name}: not yet set up by this version. Run: sunpost collect")
    except BaseException:
        db.close()
        raise
    return db


def _connect(target: str, write: bool) -> Central:
    if is_postgres(target):
        from edge.network.postgres import Postgres  # psycopg comes with an extra

        return Postgres(target, write)
    if "://" in target or "password=" in target:
        raise InputError("The database must be the path of a file, or a URL that begins with postgresql://.")
    from edge.network.sqlite import Sqlite

    return Sqlite(Path(target), write)


def _version(db: Central) -> int:
    tables = db.tables()
    if "sunpost_network" not in tables:
        if taken := sorted(tables & schema.FIRST_TABLES):
            raise InputError(
                f'{db.name}: not a collector\'s database, though it has a table "{taken[0]}". '
                "Give the collector a database of its own."
            )
        return 0
    ((version,),) = db.query("SELECT version FROM sunpost_network")
    if version > schema.VERSION:
        raise InputError(
            f"{db.name}: written by a newer Sunpost (format {version}; this one knows {schema.VERSION}). "
            "Upgrade Sunpost. Nothing has been changed."
        )
    return version


def _migrate(db: Central) -> None:
    with db.transaction():
        db.exclude_other_migrations()
        version = _version(db)
        if version == 0:
            db.query("CREATE TABLE sunpost_network (version INTEGER NOT NULL, identity TEXT NOT NULL)")
            db.query("INSERT INTO sunpost_network VALUES (0, ?)", [os.urandom(5).hex()])
        for step in schema.STEPS[version:]:
            for statement in step.split(";"):
                db.query(statement)
        db.query("UPDATE sunpost_network SET version = ?", [schema.VERSION])
