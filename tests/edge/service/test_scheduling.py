"""Which days get a summary, in what order, and what a failing one does."""

import contextlib
import datetime
import json
import os
import threading
from types import SimpleNamespace

from edge.config.station import load_config
from edge.service import scheduler
from edge.service.alarms import Alarms
from edge.service.storage import Storage
from edge.store import days, outbox
from edge.store.database import open_database
from edge.store.importing import store_records
from sim.rigs.commands import sunpost, wait_for
from sim.rigs.service import Service
from tests.support.station import DATE, arc_of_days, write_config

YEARS_AGO = datetime.date(2015, 3, 1)


def store(config_path, first, count=1, **how):
    station = load_config(config_path).station
    with contextlib.closing(open_database(station.database, create=True)) as db:
        store_records(db, station, arc_of_days(station, first, count, **({"seconds": 600} | how)))


def queued(service):
    rows = service.query("SELECT payload FROM outbox WHERE topic = 'summary' ORDER BY id")
    return [(each["date"], each["revision"]) for each in (json.loads(text) for (text,) in rows)]


def test_it_catches_up_oldest_first_and_skips_the_empty_years(tmp_path):
    config = write_config(tmp_path)
    store(config, DATE, 2)
    store(config, YEARS_AGO)
    with Service(config) as service:
        service.wait_for(lambda: len(queued(service)) >= 3)
        assert queued(service) == [("2015-03-01", 1), ("2024-06-21", 1), ("2024-06-22", 1)]


def test_a_day_on_which_it_ran_gets_a_summary_once_it_has_ended_even_with_no_device(make_rig):
    rig = make_rig(hour=23, before=lambda config: write_config(config.parent))
    rig.run(2 * 3600)
    rig.service.wait_for(lambda: queued(rig.service))
    assert queued(rig.service) == [("2024-06-21", 1)]
    assert rig.service.status()["last_day"]["sky"]["verdict"] == "unknown"


def test_late_data_make_a_revision_and_reprocessing_makes_one_only_if_something_changed(tmp_path):
    config = write_config(tmp_path)
    store(config, DATE)
    with Service(config) as service:
        service.wait_for(lambda: queued(service))
        store(config, DATE, seconds=60, peak=800)
        service.wait_for(lambda: len(queued(service)) == 2)
        assert "0 changed" in sunpost("reprocess", "--config", config).stdout
        config.write_text(config.read_text().replace("450", "1450"))
        assert service.stop() == 0
        assert "1 changed" in sunpost("reprocess", "--config", config, "--from", DATE, "--to", DATE).stdout
        assert queued(service) == [("2024-06-21", revision) for revision in (1, 2, 3)]


def test_a_day_that_fails_is_reported_and_blocks_no_later_one(tmp_path):
    config = write_config(tmp_path)
    store(config, DATE, 3)
    with contextlib.closing(open_database(tmp_path / "station.db")) as db:
        db.execute("UPDATE records SET channels = ? WHERE id = 200", ('{"ghi":["no number"]}',))
    with Service(config) as service:
        faults = service.wait_for(
            lambda: [each for each in service.status()["faults"] if each["kind"] == "analysis_failed"]
        )
        service.wait_for(lambda: len(queued(service)) == 2)
        assert queued(service) == [("2024-06-21", 1), ("2024-06-23", 1)]
        assert [fault["subject"] for fault in faults] == ["2024-06-22"]
        assert service.log.read_text().count("the analysis of 2024-06-22 failed") == days.MOST_ATTEMPTS


def test_damage_inside_a_row_costs_that_row_and_not_its_day(tmp_path):
    config = write_config(tmp_path)
    store(config, DATE)
    with contextlib.closing(open_database(tmp_path / "station.db")) as db:
        db.execute("UPDATE records SET channels = '{' WHERE id = 70")
    with Service(config) as service:
        service.wait_for(lambda: "analysed up to" in service.log.read_text())
        assert (queued(service), service.count("records")) == ([("2024-06-21", 1)], 143)
    assert (tmp_path / "station.db.corrupt-1").exists()


def test_an_analysis_that_hangs_is_ended_and_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "DAY_LIMIT_SECONDS", 0.5)
    config = load_config(write_config(tmp_path))
    store(tmp_path / "station.toml", DATE)
    os.mkfifo(tmp_path / "station.db-revisions")  # reading it never ends
    storage, alarms = (
        Storage(config),
        Alarms(
            "test-1",
            SimpleNamespace(
                doubtful=False, era=SimpleNamespace(trust="confirmed"), now=int, certain_time=int
            ),
            [],
        ),
    )
    storage.maintain()
    task = scheduler.Scheduler(config, storage, alarms, threading.Event())
    task.today = datetime.date.max
    (fault,) = wait_for(lambda: task.step() or alarms.open_faults(), 120)
    task.finish()
    assert (fault["subject"], "not finished after" in fault["message"]) == ("2024-06-21", True)
    with contextlib.closing(open_database(config.station.database)) as db:
        assert (days.due(db), outbox.backlog(db).waiting) == ([], 0)


def test_a_reset_drops_one_baseline_from_its_day_on(tmp_path):
    config = write_config(tmp_path)
    store(config, DATE, 3)
    second, third = (DATE + datetime.timedelta(n) for n in (1, 2))
    with contextlib.closing(open_database(tmp_path / "station.db")) as db:
        for date in days.known(db):
            days.mark_analysed(db, date, 1, {"pv": {"gain": 1}, "battery": {"ohms": 2}})
        assert sunpost("reset", "pv", "--from", second, "--config", config).exit_code == 0
        assert days.due(db) == [second, third]
        assert list(days.baselines_before(db, second)) == ["battery"]
        assert list(days.baselines_before(db, third)) == ["pv", "battery"]
