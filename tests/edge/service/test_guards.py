"""Rare cases in which one condition stands between the service and a lost record or a wrong alarm."""

import contextlib
import math

import pytest

from drivers.contract import Logged, Sample
from edge.service import daily
from edge.service.alarms import Alarms
from edge.service.clock import SystemClock
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.startup_state import recall
from edge.service.timekeeper import ClockHistory, Timekeeper
from edge.service.writer import Writer
from edge.store import days, records, summaries
from edge.store.database import open_database
from edge.store.importing import store_records
from tests.support.station import DATE, arc_of_days, make_config

SENSOR = '[[device]]\nname = "a"\nprofile = "eko-ms-80s"\nport = "bus"\naddress = 1\n'


def logger(name, channel):
    keys = f'name = "{name}"\nprofile = "toa5"\nport = "{name}.dat"\ntimezone = "UTC"'
    return f'[[device]]\n{keys}\nchannels = {{ X = "{channel}" }}\n'


class Parts:
    """The service with no threads. Times are seconds since its start."""

    def __init__(self, config, db, still_open=()):
        timekeeper = Timekeeper(SystemClock(), ClockHistory())
        self.config, self.db = config, db
        self.alarms = Alarms("test-1", timekeeper, list(still_open))
        inventory = Inventory(config.device, {}, timekeeper, self.alarms)
        self.intake = Intake(config, 0, timekeeper, self.alarms, inventory)
        self.writer = Writer(config, timekeeper, self.intake, self.alarms, inventory)

    def poll(self, times, **values):
        for now in times:
            self.intake.take(now, ["a"], [Sample("a", values)] if values else [])

    def write(self):
        self.intake.recorder.close_ended()
        self.writer.write(self.db, {})

    def events(self):
        return [(event.payload["state"], event.payload["subject"]) for event in self.alarms.waiting]


@pytest.fixture
def parts(tmp_path):
    config = make_config(tmp_path, SENSOR + logger("mast", "pressure") + logger("hut", "temp_air"))
    with contextlib.closing(open_database(config.station.database, create=True)) as db:
        yield Parts(config, db)


@pytest.mark.parametrize("garbage", [math.inf, -math.inf, 1e200])
def test_an_absurd_reading_costs_only_itself(parts, garbage):
    for value in (800.0, garbage, 802.0):
        parts.poll([0], ghi=value)
    parts.write()
    assert records.latest(parts.db).channels == {"ghi": [801, 800, 802, 1, 2]}


def test_one_loggers_rows_leave_the_others_bookmark(parts):
    for name, channel in (("mast", "pressure"), ("hut", "temp_air")):
        parts.intake.take(0, [name], [Logged(name, 1.8e9, 60, {channel: 1.0}, f"in {name}")])
        parts.write()
    assert recall(parts.db, "boot").bookmarks == {"mast": "in mast", "hut": "in hut"}


def test_what_arrives_during_a_write_waits_for_the_next(parts):
    def another_thread_adds_a_row(statement):
        if statement == "COMMIT":
            parts.intake.take(0, ["mast"], [Logged("mast", 1.8e9, 60, {"pressure": 960.0}, "here")])

    parts.db.set_trace_callback(another_thread_adds_a_row)
    parts.write()
    parts.db.set_trace_callback(None)
    parts.write()
    assert records.latest(parts.db).channels == {"pressure": [960]}


def test_a_sensor_that_gives_only_diagnostics_is_silent(parts):
    parts.poll(range(70), ghi_sensor_temp=31.0)
    assert parts.events() == [("raised", "a")]


def test_a_loose_wire_is_one_alarm(parts):
    for start in range(0, 1000, 200):
        parts.poll(range(start, start + 190))
        parts.poll(range(start + 190, start + 200), ghi=800.0)
    assert parts.events() == [("raised", "a")]
    parts.poll(range(1000, 1030), ghi=800.0)
    assert parts.events() == [("raised", "a"), ("cleared", "a")]


def test_an_open_alarm_is_not_raised_again(parts):
    for _ in range(2):
        parts.alarms.raise_(parts.alarms.fault("disk_low", "disk", "warning", "Little space.", "Free some."))
    assert parts.events() == [("raised", "disk")]


def test_the_alarms_of_parts_that_left_the_configuration_are_cleared(parts):
    alarms = [("device_silent", "a"), ("device_silent", "removed"), ("overcharge", "battery")]
    restarted = Parts(parts.config, parts.db, [{"kind": kind, "subject": each} for kind, each in alarms])
    assert restarted.events() == [("cleared", "removed"), ("cleared", "battery")]


def test_a_slow_analysis_does_not_publish_over_a_newer_one(parts, monkeypatch):
    db, config, summarize = parts.db, parts.config, daily.summarize
    whole = arc_of_days(config.station, seconds=600)
    store_records(db, config.station, whole.between(0, config.station.day_start(DATE) + 43_200))

    def overtaken(*arguments):
        monkeypatch.setattr(daily, "summarize", summarize)
        store_records(db, config.station, whole)
        assert daily.analyse_stored_day(db, config, DATE)
        return summarize(*arguments)

    monkeypatch.setattr(daily, "summarize", overtaken)
    assert not daily.analyse_stored_day(db, config, DATE)
    assert summaries.highest(db, DATE)["coverage"] > 0.99
    assert days.due(db) == []
