import shutil

import pytest

from edge.store.lock import service_lock
from sim.rigs.commands import sunpost
from sim.rigs.network import Station

JUNE = 1_748_736_000


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path / "old", "mqtt://one:hunter2@127.0.0.1:1")
    station.sample(station.era(), JUNE, JUNE + 3600)
    station.command("backup", tmp_path / "backup.db")
    yield station
    station.close()


def test_one_file_brings_back_configuration_and_records_on_a_new_card(station, tmp_path):
    assert sorted(each.name for each in tmp_path.iterdir()) == ["backup.db", "old"]
    assert b"hunter2" not in (tmp_path / "backup.db").read_bytes()
    (tmp_path / "new").mkdir()
    config = tmp_path / "new" / "station.toml"
    assert sunpost("restore", tmp_path / "backup.db", "--config", config).exit_code == 0
    assert config.read_text() == station.path.read_text().replace(":hunter2", "")
    assert sunpost("export", "--config", config).stdout == station.command("export")


def test_the_database_that_it_replaces_is_kept_with_its_log(station, tmp_path):
    before = station.command("export")
    station.sample(station.era(), JUNE + 3600, JUNE + 7200)  # the open connection leaves these in the log
    later, card = station.command("export"), shutil.copytree(station.folder, tmp_path / "card")
    assert (
        "station.db.replaced-1"
        in sunpost("restore", tmp_path / "backup.db", "--config", card / "station.toml").stdout
    )
    assert sunpost("export", "--config", card / "station.toml").stdout == before
    config = card / "kept.toml"
    config.write_text(
        station.path.read_text().replace("[mqtt]", 'database = "station.db.replaced-1"\n[mqtt]')
    )
    assert sunpost("export", "--config", config).stdout == later


def test_a_wrong_call_changes_nothing(station, tmp_path):
    def refused(file):
        result = sunpost("restore", file, "--config", station.path)
        assert result.exit_code == 2
        return result.stderr

    backup, cut = tmp_path / "backup.db", tmp_path / "cut.db"
    cut.write_bytes(backup.read_bytes()[:50_000])
    assert all("cannot be restored" in refused(each) for each in (cut, station.path, tmp_path / "absent"))
    with service_lock(station.config.station.database):
        assert "Stop that one first" in refused(backup)
    station.configure(id="two")
    assert 'a backup of "one"' in refused(backup)
    assert not list(station.folder.glob("*replaced*"))
