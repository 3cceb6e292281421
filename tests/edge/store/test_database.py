import sqlite3

import pytest

from drivers.common.errors import InputError
from edge.store.database import open_database
from edge.store.version import VERSION


def test_every_commit_is_synced_to_a_write_ahead_log(db):
    pragmas = [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("journal_mode", "synchronous")]
    assert pragmas == ["wal", 2]


def test_the_migrations_reach_the_version_that_the_service_expects(db):
    assert db.execute("PRAGMA user_version").fetchone() == (VERSION,)


def test_a_database_from_a_newer_version_is_refused_untouched(db, config):
    db.execute(f"PRAGMA user_version = {VERSION + 1}")
    db.close()
    before = config.station.database.read_bytes()
    with pytest.raises(InputError, match="newer Sunpost"):
        open_database(config.station.database)
    assert config.station.database.read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    other = sqlite3.connect(tmp_path / "weewx.sdb")
    other.execute("CREATE TABLE archive (dateTime INTEGER)")
    other.close()
    with pytest.raises(InputError, match="not a station's database"):
        open_database(tmp_path / "weewx.sdb", create=True)
