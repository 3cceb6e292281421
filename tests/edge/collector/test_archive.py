# ruff: noqa: F811
import json

import pytest

from drivers.common.errors import InputError
from edge.collector.archive import Archive
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.core.site import Site
from edge.core.times import iso
from edge.mqtt.connection import Received
from edge.store.records import Record
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.uplink import day, summary

NOON = 1_780_315_200
RECORDS = [
    Record(0, 3600, {"zeta": [1.0]}),
    Record(NOON, 0.5, {"ghi": [2.0]}),
    Record(NOON, 60, {"ghi": [3.0, 2.0, 4.0, 0.5, 60], "temp_air": [20.0]}),
    Record(NOON + 0.5, 0.5, {"ghi": [4.0]}),
    Record(NOON + 6 * 3600, 60, {"ghi": [5.0]}),
]


@pytest.fixture
def archive(database_target):
    names = ("mean", "min", "max", "std", "count")
    rows = [
        {
            "time": iso(each.start),
            "seconds": each.seconds,
            "channels": {name: dict(zip(names, cell, strict=False)) for name, cell in each.channels.items()},
        }
        for each in RECORDS
    ]
    messages = [
        ("one/records", {"records": rows}),
        ("two/records", {"records": [rows[1] | {"channels": {"dni": {"mean": 9}}}]}),
        ("one/summary", summary(position={"latitude": 32.4, "longitude": 3.8})),
        ("one/event", {"id": "a", "kind": "logbook"}),
    ]
    with open_central(database_target, write=True) as db:
        store(db, [Received(f"sunpost/{topic}", json.dumps(fields).encode()) for topic, fields in messages])
        yield Archive(db, "one")


def test_records_come_back_as_the_station_holds_them(archive):
    assert list(archive.between()) == RECORDS
    assert list(archive.between(NOON, NOON + 0.5)) == RECORDS[1:3]
    assert list(archive.between(NOON + 0.5, NOON + 1)) == RECORDS[3:4]
    assert list(archive.between(1, NOON)) == []
    assert archive.channel_names() == ["ghi", "temp_air", "zeta"]


def test_so_do_its_site_summaries_and_events(archive):
    assert archive.site() == Site(32.4, 3.8)
    assert [len(list(archive.payloads(day(n), day(5)))) for n in (0, 1)] == [1, 0]
    assert list(archive.events("logbook")) == [{"id": "a", "kind": "logbook"}]


def test_an_unknown_station_is_told_the_known_ones(archive):
    archive.require_known()
    archive.station = "three"
    with pytest.raises(InputError, match="It has: one, two"):
        archive.require_known()
