"""Rare cases in which one condition stands between the store and a lost record, message or alarm."""

import datetime
from dataclasses import replace

import pytest

from edge.store import alarms, days, eras, outbox, records
from edge.store.importing import store_records
from edge.store.records import Record
from edge.store.retention import prune_one_day
from tests.support.station import DATE, arc_of_days, make_config

DAY = datetime.timedelta(days=1)


@pytest.fixture
def prune(db, tmp_path):
    """Takes every day as analysed, and keeps one."""

    def prune():
        for date in days.known(db):
            days.mark_analysed(db, date, days.changes(db, date), {})
        while prune_one_day(db, make_config(tmp_path, "keep_days = 1"), DATE + 9 * DAY):
            pass

    return prune


def test_retention_never_frees_an_id_that_the_uplink_has_passed(db, config, prune):
    for date in (DATE + DAY, DATE):  # the old day is imported last
        store_records(db, config.station, arc_of_days(config.station, date, seconds=3600))
    sent = records.last_id(db)
    prune()
    records.add_sampled(db, 1, Record(config.station.day_start(DATE + 2 * DAY), 60, {"ghi": [1, 1, 1, 0, 1]}))
    assert len(records.after(db, sent, 10)) == 1


def test_retention_spares_records_whose_doubtful_stamp_lies_in_an_old_day(db, config, prune):
    era = eras.Era(7, "boot", 0, 0, 0, "doubtful")
    eras.save(db, config.station, era)
    records.add_sampled(db, era.label, Record(config.station.day_start(DATE) + 600, 60, {}))
    store_records(db, config.station, arc_of_days(config.station, days=2, seconds=3600))
    prune()
    assert len(list(records.between(db))) == 24
    assert [each.count for each in eras.unplaced(db)] == [1]


def test_a_published_day_is_due_again_when_its_records_move_away(db, config):
    noon, era = config.station.day_start(DATE) + 43_200, eras.Era(7, "boot", 0, 0, 0, "assumed")
    eras.save(db, config.station, era)
    records.add_sampled(db, era.label, Record(noon, 60, {}))
    days.mark_changed(db, [DATE])
    days.mark_analysed(db, DATE, 1, {})
    eras.save(db, config.station, replace(era, utc_offset=3 * 86_400, trust="confirmed"))
    assert days.due(db) == [DATE, DATE + 3 * DAY]


def test_clearing_an_alarm_leaves_others_of_its_kind_open(db):
    for subject in ("global", "diffuse"):
        alarms.add(db, 0, {"kind": "device_silent", "subject": subject})
    alarms.clear(db, 60, "device_silent", "global")
    assert [fault["subject"] for fault in alarms.still_open(db)] == ["diffuse"]


def test_the_outbox_keeps_another_message_that_has_an_accepted_ones_id(db):
    outbox.put(db, "summary", "from a restored backup")
    outbox.remove(db, outbox.last_id(db), hash("what the broker accepted"))
    assert outbox.backlog(db).waiting == 1
