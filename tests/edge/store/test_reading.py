"""Reading a database beside which SQLite can create no file, as on a read-only card."""

import contextlib
import sqlite3

import pytest

from edge.store import reading, state
from edge.store.database import open_database


@pytest.fixture
def path(tmp_path, monkeypatch):
    def refuse(path):
        raise sqlite3.OperationalError("unable to open database file")

    with contextlib.closing(open_database(tmp_path / "station.db", create=True)) as db:
        state.put(db, "seen", 1)
    monkeypatch.setattr(reading, "open_database", refuse)
    return tmp_path / "station.db"


def test_a_database_that_was_closed_is_read_whole(path):
    with contextlib.closing(reading.open_to_read(path)) as db:
        assert state.get(db, "seen") == 1


def test_a_backup_never_silently_lacks_what_is_in_the_log(path):
    with contextlib.closing(open_database(path)) as writer:
        state.put(writer, "seen", 2)
        with pytest.raises(sqlite3.OperationalError):
            reading.open_to_read(path)
        with contextlib.closing(reading.open_to_read(path, behind=True)) as db:
            assert state.get(db, "seen") == 1
