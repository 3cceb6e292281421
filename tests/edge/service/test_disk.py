"""A full disk, a held database and a corrupt one, under the running service."""

import contextlib
import resource
import sqlite3
from pathlib import Path

import pytest

from sim.rigs.commands import sunpost


def events(subscriber, state):
    return {event["kind"] for event in subscriber.payloads("event") if event["state"] == state}


def wait_for_recovery(rig, subscriber, records):
    rig.service.wait_for(lambda: "storage_failed" in events(subscriber, "cleared"))
    rig.service.wait_for(lambda: len(rig.counts()) == records)
    assert rig.counts() == [6] * records


def test_on_a_full_disk_sampling_goes_on_an_alarm_goes_out_and_writing_resumes(make_rig, mosquitto):
    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url)
    rig.run(125)
    rig.service.wait_for(lambda: len(rig.counts()) == 2)
    pid, unlimited = rig.service.process.pid, resource.RLIM_INFINITY
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (8192, unlimited))
    rig.run(600)
    rig.service.wait_for(lambda: "storage_failed" in events(subscriber, "raised"))
    assert len(rig.counts()) == 2
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_for_recovery(rig, subscriber, 12)


def fill_disk(rig, room=8192):
    """No file may be written beyond that many bytes. The database is longer than that."""
    resource.prlimit(rig.service.process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))


def test_status_the_pages_and_the_server_hear_of_what_cannot_be_stored(make_rig, mosquitto, tmp_path):
    def send_records(config):
        config.write_text(config.read_text() + "\nrecords = true\n")

    def sent():
        return {each["time"] for batch in subscriber.payloads("records") for each in batch["records"]}

    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url, before=send_records)
    rig.run(125)
    rig.service.wait_for(lambda: len(rig.counts()) == 2)
    fill_disk(rig)
    rig.run(600)
    rig.service.wait_for(lambda: len(sent()) == 12)
    status = rig.service.status()
    assert ([each["kind"] for each in status["faults"]], status["unstored_records"]) == (
        ["storage_failed"],
        10,
    )
    page = sunpost("report", "--config", rig.config, "--output", tmp_path / "pages").stdout.strip()
    assert "Records cannot be stored" in Path(page).read_text()


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_records_outlast_a_stop_or_a_cut_on_a_full_disk(make_rig, ending):
    rig = make_rig()
    rig.run(125)
    rig.service.wait_for(lambda: len(rig.counts()) == 2)
    fill_disk(rig)
    rig.run(600)
    reserve = rig.service.database.with_name("station.db-reserve")
    rig.service.wait_for(lambda: reserve.read_bytes().count(b"piece") == 10)
    assert not getattr(rig.service, ending)()
    for _ in range(2):  # they are stored once
        rig.service.start()
        assert rig.counts()[:12] == [6] * 12
        rig.service.kill()


def test_so_too_while_another_program_holds_the_write_lock(make_rig, mosquitto):
    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url)
    with contextlib.closing(sqlite3.connect(rig.service.database, 30)) as other:
        other.execute("BEGIN EXCLUSIVE")
        rig.run(605)
        rig.service.wait_for(lambda: "storage_failed" in events(subscriber, "raised"))
    wait_for_recovery(rig, subscriber, 10)


def test_a_slow_reader_delays_nothing_and_a_backup_is_whole(make_rig, tmp_path):
    rig = make_rig()
    with contextlib.closing(sqlite3.connect(rig.service.database)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM records").fetchone()
        rig.run(605)
        rig.service.wait_for(lambda: len(rig.counts()) == 10)
        assert sunpost("backup", tmp_path / "copy.db", "--config", rig.config).exit_code == 0
    with contextlib.closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT count(*) FROM records").fetchone() == (10,)
    assert sunpost("backup", rig.service.database, "--config", rig.config).exit_code == 2


def test_a_database_found_corrupt_at_start_is_set_aside_once(make_rig, mosquitto, tmp_path):
    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url)
    rig.run(300)
    rig.service.stop()
    with rig.service.database.open("r+b") as file:
        file.write(bytes(4096))
    assert "sunpost run salvages" in sunpost("status", "--config", rig.config).stderr
    for _ in range(2):
        rig.service.start()
        rig.run(300)
        rig.service.wait_for(lambda: "database_corrupt" in events(subscriber, "raised"))
        assert rig.service.stop() == 0
    assert rig.counts() == [6] * 15
    assert [file.name for file in tmp_path.glob("*corrupt-?")] == ["station.db.corrupt-1"]


def test_corruption_met_while_running_costs_no_new_record(make_rig, mosquitto):
    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url)
    rig.run(300)
    rig.service.stop()
    ((page,),) = rig.service.query("SELECT rootpage FROM sqlite_master WHERE name = 'outbox'")
    with rig.service.database.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    rig.service.start()
    rig.run(305)
    rig.service.wait_for(lambda: "database_corrupt" in events(subscriber, "raised"))
    rig.service.wait_for(lambda: rig.counts() == [6] * 10)
