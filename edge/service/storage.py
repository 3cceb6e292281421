"""The database as the service's threads share it: present, being created, or being salvaged.

Each thread holds a `Handle`. When one meets corruption all let go, a child process replaces the
file, and they connect again. Sampling never touches the database, so it carries on meanwhile.
"""

import contextlib
import logging
import os
import sqlite3
import time
from collections.abc import Iterator

from edge.config.station import Config
from edge.service.child import DATABASE_CORRUPT, Child
from edge.store.database import connect, is_corruption, needs_migration
from edge.store.set_aside import put_salvaged_in_place

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 2.0  # with another writer; trying again later costs nothing
_RETRY_SECONDS = 10.0


class Storage:
    def __init__(self, config: Config) -> None:
        self.path = config.station.database
        self.problem: str | None = None  # why it is not ready
        self.replacements = 0
        self.met_read_only = False
        self.handles: list[Handle] = []
        self._config = config
        self._job: str | None = "inspect"
        self._child: Child | None = None
        self._retry_at = 0.0

    @property
    def ready(self) -> bool:
        return self._job is None

    @property
    def working(self) -> bool:
        """It is not ready, but has not failed to become so."""
        return not self.ready and time.monotonic() >= self._retry_at

    def handle(self) -> "Handle":
        self.handles.append(Handle(self))
        return self.handles[-1]

    def report_corruption(self, cause: object) -> None:
        if self._job != "salvage":
            log.error("%s: %s. Salvaging what can be read.", self.path, cause)
            self._job, self.problem = "salvage", f"it is corrupt and is being salvaged ({cause})"

    def maintain(self, seconds: float = 0) -> None:
        """Take the next step towards being ready, waiting at most `seconds` for the child."""
        if self.ready and not self.path.exists():
            self._job, self.problem = "inspect", "its file has gone"
        # A connection opened while the disk was read-only stays so.
        if self.ready and self.met_read_only and os.access(self.path, os.W_OK):
            self._job, self.problem, self.met_read_only = "inspect", "it is being opened again", False
        if self._child:
            self._watch(self._child, seconds)
        elif self.working and not any(handle.is_open for handle in self.handles):
            try:
                self._begin()
            except sqlite3.Error as error:
                self._fail(str(error), is_corruption(error))
            except OSError as error:
                self._fail(str(error), corrupt=False)

    def close(self) -> None:
        if self._child:
            self._child.end("the service stopped")

    def _begin(self) -> None:
        if self._job == "salvage":
            self._child = Child(self._config, "salvage")
            return
        put_salvaged_in_place(self.path)
        if needs_migration(self.path):
            self._child = Child(self._config, "upgrade")
        else:
            self._job = self.problem = None
            self.replacements += 1

    def _watch(self, child: Child, seconds: float) -> None:
        status = child.wait(seconds)
        if status is None:
            return
        self._child = None
        if status == 0:
            self._job = "inspect"
        else:
            self._fail(child.failure, corrupt=status == DATABASE_CORRUPT)

    def _fail(self, cause: str, corrupt: bool) -> None:
        if corrupt and self._job != "salvage":
            self.report_corruption(cause)
        else:
            self.problem, self._retry_at = cause, time.monotonic() + _RETRY_SECONDS


class Handle:
    """One thread's connection."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._db: sqlite3.Connection | None = None
        self.is_open = False
        self.problem: str | None = None  # what spoilt the last use

    @contextlib.contextmanager
    def use(self) -> Iterator[sqlite3.Connection | None]:
        """None while there is no database. A database error ends the block and becomes `problem`."""
        db = self._connection()
        try:
            yield db
        except sqlite3.DatabaseError as error:
            if not (is_corruption(error) or isinstance(error, sqlite3.OperationalError)):
                raise
            self._note(error)

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db, self.is_open = None, False

    def _connection(self) -> sqlite3.Connection | None:
        # Marked open before the look at `ready`, so that no salvage can begin in between.
        self.is_open = True
        self.problem = None
        if not self._storage.ready:
            self.close()
            self.problem = self._storage.problem or "it is being prepared"
        elif self._db is None:
            try:
                self._db = connect(self._storage.path, _PATIENCE_SECONDS)
            except sqlite3.DatabaseError as error:
                self._note(error)
        return self._db

    def _note(self, error: sqlite3.Error) -> None:
        self.problem = str(error)
        self._storage.met_read_only |= "readonly" in self.problem
        if is_corruption(error):
            self._storage.report_corruption(error)
        if is_corruption(error) or self._db is None:
            self.close()
