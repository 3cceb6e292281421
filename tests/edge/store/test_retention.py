import datetime

import pytest

from edge.store import days, outbox, records, state
from edge.store.importing import store_records
from edge.store.retention import prune_one_day
from tests.support.station import DATE, arc_of_days, make_config

BROKER = '[mqtt]\nurl = "mqtt://127.0.0.1:1"\n'
DATES = [DATE + datetime.timedelta(days=n) for n in range(5)]


@pytest.fixture
def kept(db, config, tmp_path):
    """Five analysed days. Gives those that are left by retention under further settings."""
    store_records(db, config.station, arc_of_days(config.station, days=5, seconds=3600))
    for date in DATES:
        days.mark_analysed(db, date, 1, {})

    def kept(settings, today=DATES[-1]):
        while prune_one_day(db, make_config(tmp_path, settings), today):
            pass
        return sorted({config.station.date_of(row.start) for row in records.between(db)})

    return kept


def test_everything_is_kept_by_default(kept):
    assert kept("") == DATES


def test_older_days_go_and_are_not_analysed_again_without_their_records(db, kept):
    assert kept("keep_days = 2") == DATES[2:]
    days.mark_again(db, datetime.date.min, datetime.date.max)
    assert days.due(db) == DATES[2:]


def test_a_clock_years_ahead_removes_no_more(kept):
    assert kept("keep_days = 3", today=datetime.date(2099, 1, 1)) == DATES[2:]


def test_a_day_not_yet_analysed_stays(db, kept):
    days.mark_changed(db, [DATES[0]])
    assert kept("keep_days = 2") == [DATES[0], *DATES[2:]]


def test_nothing_goes_while_a_summary_is_unsent(db, kept):
    outbox.put(db, "summary", "{}")
    assert kept("keep_days = 1\n" + BROKER) == DATES


def test_unsent_records_stay(db, kept):
    state.put(db, "records_sent", 30)
    assert kept("keep_days = 1\n" + BROKER + "records = true") == DATES[1:]
