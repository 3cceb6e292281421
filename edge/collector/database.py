"""The central database: a SQLite file or a PostgreSQL URL behind one small interface.

`opening.py` opens either. SQL takes `?` for parameters. Dates and times go in and come out as ISO 8601 text.
"""

import abc
import contextlib
from collections.abc import Sequence
from typing import Any, Self

from drivers.common.errors import OperationError

Row = tuple[Any, ...]


class DatabaseError(OperationError):
    """The database is away, locked or full. Trying again later may work."""


class RefusedRowError(DatabaseError):
    """The database will never take this row, perhaps for a constraint that its owner added."""


class CollectorDatabase(abc.ABC):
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
