"""`disk_low`, `records_lost` and `clock_unset` as a subscriber hears them, and `clock --trust`."""

import contextlib
import errno
import json
import os
import sqlite3
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from drivers.common.errors import InputError
from edge.config.station import load_config
from edge.core.times import from_iso
from edge.service import clock, committer, recorder, station, storage
from edge.service.clock import SystemClock
from edge.service.host_alarms import storage_advice
from edge.service.writer import Writer
from edge.store import eras
from edge.store.database import open_database
from sim.rigs.commands import sunpost, wait_for
from tests.support.station import write_config

# Nothing answers on this port, and each interval still gets its record.
DEVICE = 'record_seconds = 1\n[[device]]\nname = "a"\nprofile = "eko-ms-80s"\nport = "absent"\naddress = 1\n'


def changes(subscriber, kind):
    """An event may come twice, from memory and from the outbox, with one id."""
    events = {event["id"]: event for event in subscriber.payloads("event")}
    return [event["state"] for event in events.values() if event["kind"] == kind]


def status(config):
    return json.loads(sunpost("status", "--json", "--config", config).stdout)


@pytest.fixture
def start(tmp_path, monkeypatch, mosquitto):
    """Starts the service in a thread, on the real clock and with short waits. Gives its configuration."""
    monkeypatch.setattr(station, "_CHORES_SECONDS", 0)
    monkeypatch.setattr(committer, "_RETRY_SECONDS", 0.05)
    monkeypatch.setattr(SystemClock, "beat", 0.05)
    stop = threading.Event()

    def start(more="", before=lambda db, config: None):
        path = write_config(tmp_path, f'{more}[mqtt]\nurl = "{mosquitto.url}"\n')
        config = load_config(path)
        with contextlib.closing(open_database(config.station.database, create=True)) as db:
            before(db, config)
        service = threading.Thread(target=station.run_station, args=(config, SystemClock(), stop))
        service.start()
        cleanup.callback(service.join)
        cleanup.callback(stop.set)
        return path

    with contextlib.ExitStack() as cleanup:
        yield start


def test_disk_low_is_raised_under_50_mb_and_cleared_over_100(start, mosquitto, monkeypatch):
    disk = SimpleNamespace(f_bavail=0, f_frsize=1000, looks=0)

    def statvfs(path):
        disk.looks += 1
        return disk

    def alarms_at(megabytes):
        disk.f_bavail, before = megabytes * 1000, disk.looks
        wait_for(lambda: disk.looks > before + 10)
        return [alarm["kind"] for alarm in status(config)["alarms"]]

    disk.f_bavail = 51_000
    monkeypatch.setattr(os, "statvfs", statvfs)
    subscriber, config = mosquitto.subscribe(), start()
    assert [alarms_at(each) for each in (51, 49, 99, 49, 101)] == [[], *[["disk_low"]] * 3, []]
    wait_for(lambda: "cleared" in changes(subscriber, "disk_low"))
    assert changes(subscriber, "disk_low") == ["raised", "cleared"]
    assert subscriber.payloads("event")[0]["evidence"] == {"free": 49e6}


def test_records_lost_is_raised_once_the_buffer_overflows_and_cleared_by_a_good_write(
    start, mosquitto, monkeypatch
):
    def write(self, *arguments):
        if full.is_set():
            raise sqlite3.OperationalError("database or disk is full")
        real_write(self, *arguments)

    full, real_write = threading.Event(), Writer.write
    full.set()
    monkeypatch.setattr(Writer, "write", write)
    monkeypatch.setattr(recorder, "BUFFER_RECORDS", 2)
    subscriber, config = mosquitto.subscribe(), start(DEVICE)
    wait_for(lambda: changes(subscriber, "records_lost"))
    failed, lost = subscriber.payloads("event")
    assert (failed["kind"], lost["kind"], lost["severity"]) == ("storage_failed", "records_lost", "critical")
    assert from_iso(lost["time"]) - from_iso(failed["time"]) >= 2  # not before the buffer was full

    full.clear()
    wait_for(lambda: "cleared" in changes(subscriber, "records_lost"))
    assert changes(subscriber, "records_lost") == ["raised", "cleared"]
    assert status(config)["alarms"] == []


def test_on_a_read_only_disk_the_service_starts_says_so_and_recovers(start, mosquitto, monkeypatch):
    def open_file(path, mode="r", *more, **options):
        if mode[0] != "r" or "+" in mode:
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, mode, *more, **options)

    def turn_read_only(db, config):
        disk.setattr(Path, "open", open_file)
        disk.setattr(os, "access", lambda path, mode: mode != os.W_OK)
        disk.setattr(
            os, "statvfs", lambda path: SimpleNamespace(f_bavail=1e9, f_frsize=1, f_flag=os.ST_RDONLY)
        )
        disk.setattr(storage, "connect", lambda path, _: sqlite3.connect(f"file:{path}?mode=ro", uri=True))

    subscriber, real_open = mosquitto.subscribe(), Path.open
    with monkeypatch.context() as disk:
        config = start(DEVICE, before=turn_read_only)
        wait_for(lambda: changes(subscriber, "storage_failed") and status(config)["unstored_records"])
        (alarm,) = status(config)["alarms"]
        assert "failing card" in alarm["action"]
        assert status(config)["running"]
        with pytest.raises(InputError, match="another Sunpost service"):
            station.run_station(load_config(config), SystemClock(), threading.Event())
    wait_for(lambda: status(config)["last_record"] and not status(config)["alarms"])


@pytest.mark.parametrize(
    ("problem", "free", "advice"),
    [
        ("database or disk is full", 0, "Free some space"),
        ("disk I/O error", 0, "Free some space"),
        ("disk I/O error", 1e9, "failing card"),
        ("database is locked", 1e9, "End the program"),
    ],
)
def test_a_failing_card_is_not_a_full_one(tmp_path, monkeypatch, problem, free, advice):
    monkeypatch.setattr(os, "statvfs", lambda path: SimpleNamespace(f_bavail=free, f_frsize=1, f_flag=0))
    assert advice in storage_advice(tmp_path / "station.db", problem)


def test_clock_unset_is_raised_after_an_hour_of_doubt_and_cleared_when_the_clock_is_set(make_rig, mosquitto):
    subscriber, rig = mosquitto.subscribe(), make_rig(station="sample_seconds = 60", url=mosquitto.url)
    rig.service.stop()
    rig.clock.booted_at, rig.clock.error, rig.clock.synchronised = (
        rig.clock.true_time,
        -rig.clock.true_time,
        0,
    )
    rig.service.start()
    rig.run(3540)
    time.sleep(station._CHORES_SECONDS + 1)  # so that it has looked at its clock
    assert changes(subscriber, "clock_unset") == []
    rig.run(120)
    rig.service.wait_for(lambda: changes(subscriber, "clock_unset"))
    assert subscriber.payloads("event")[0]["time"] is None  # not a time in 1970

    rig.clock.error, rig.clock.synchronised = 0, 1
    rig.run(120)
    rig.service.wait_for(lambda: "cleared" in changes(subscriber, "clock_unset"))
    assert changes(subscriber, "clock_unset") == ["raised", "cleared"]
    assert rig.service.status()["unplaced_records"] == 0


@pytest.fixture
def doubtful(start, monkeypatch):
    """A board with no clock of its own, which once had a time server and has booted without it."""

    def confirmed_earlier(db, config):
        eras.save(db, config.station, eras.Era(1, "an earlier boot", 0, 0, 0, "confirmed"))

    monkeypatch.setattr(SystemClock, "synchronised", lambda self: False)
    monkeypatch.setattr(clock, "_read", lambda path: "this boot")
    config = start(DEVICE, before=confirmed_earlier)
    wait_for(lambda: status(config)["unplaced_records"])
    return config


def test_clock_trust_places_the_records_of_this_boot(doubtful):
    held = status(doubtful)
    assert (held["clock"], held["last_record"]) == ("doubtful", None)
    assert "sunpost clock --trust" in sunpost("clock", "--config", doubtful).stdout
    assert sunpost("clock", "--trust", "--config", doubtful).exit_code == 0
    wait_for(lambda: status(doubtful)["clock"] == "confirmed")
    assert status(doubtful)["unplaced_records"] == 0
    assert len(sunpost("export", "--config", doubtful).stdout.splitlines()) > held["unplaced_records"]


def test_clock_trust_refuses_an_impossible_time(doubtful, monkeypatch):
    monkeypatch.setattr(SystemClock, "earliest", time.time() + 86_400)
    result = sunpost("clock", "--trust", "--config", doubtful)
    assert (result.exit_code, "Set it first" in result.stderr) == (2, True)
