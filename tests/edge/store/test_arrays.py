import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edge.core.series import Records, Series
from edge.store import days, records
from edge.store.arrays import load_records
from edge.store.importing import store_records
from edge.store.records import Record
from tests.support.station import DATE, arc_of_days


def one_series(seconds=60, statistics=None, **channels):
    values = {name: np.array(each, dtype=float) for name, each in channels.items()}
    start = 1.7e9 + seconds * np.arange(len(next(iter(values.values()))), dtype=float)
    return Records((Series(start, seconds, values, statistics or {}),))


def test_values_statistics_and_odd_names_come_back_exactly(db, config):
    name = """a"b', %s {x} \\ é"""
    maxima = np.array([1.5, np.nan, np.nan])
    new = one_series(statistics={("ghi", "max"): maxima}, ghi=[0.1 + 0.2, np.nan, -4e-9], **{name: [1, 2, 3]})
    store_records(db, config.station, new)
    (loaded,) = load_records(db).series
    assert_array_equal(loaded.values["ghi"], new.series[0].values["ghi"])
    assert_array_equal(loaded.values[name], [1, 2, 3])
    assert next(records.between(db)).channels["ghi"] == [0.1 + 0.2, None, 1.5, None, None]


@pytest.mark.parametrize("name", ["dni", "Temp (C).1 [a]", "é"])
def test_of_rows_that_share_a_time_the_first_stored_gives_each_channel(db, config, name):
    store_records(db, config.station, one_series(ghi=[1, 2], **{name: [np.nan, 0.1 + 0.2]}))
    records.add_sampled(db, 7, Record(1.7e9, 60, {"ghi": [8, 8, 8, 0, 1], name: [9, 9, 9, 0, 1]}))
    (loaded,) = load_records(db).series
    assert {name: each.tolist() for name, each in loaded.values.items()} == {
        "ghi": [1, 2],
        name: [9, 0.1 + 0.2],
    }


def test_storing_twice_changes_nothing(db, config):
    new = arc_of_days(config.station)
    assert store_records(db, config.station, new).added == 1440
    before = list(db.iterdump())
    again = store_records(db, config.station, new)
    assert (again.added, again.unchanged, again.conflicting, again.days) == (0, 1440, 0, 0)
    assert list(db.iterdump()) == before


def test_a_second_file_fills_gaps_but_replaces_nothing(db, config):
    store_records(db, config.station, one_series(ghi=[1, np.nan]))
    result = store_records(db, config.station, one_series(ghi=[9, 2], dni=[5, 6]))
    assert (result.added, result.conflicting) == (2, 1)
    assert [row.channels for row in records.between(db)] == [
        {"ghi": [1], "dni": [5]},
        {"ghi": [2], "dni": [6]},
    ]


def test_records_keep_their_own_step(db, config):
    store_records(db, config.station, one_series(600, ghi=[1, 2]))
    store_records(db, config.station, one_series(1, dni=[3, 4]))
    assert [(each.seconds, list(each.values)) for each in load_records(db).series] == [
        (1, ["dni"]),
        (600, ["ghi"]),
    ]


def test_an_interrupted_import_stores_nothing(db, config):
    def interrupt(rows):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store_records(db, config.station, arc_of_days(config.station), interrupt)
    assert (records.latest(db), days.known(db)) == (None, [])


def test_only_days_with_records_are_due(db, config):
    years_ago = DATE.replace(year=2015)
    for date in (DATE, years_ago):
        store_records(db, config.station, arc_of_days(config.station, date))
    assert days.due(db) == [years_ago, DATE]


def test_the_view_gives_plain_sql_a_row_per_reading(db, config):
    store_records(db, config.station, one_series(ghi=[1.5]))
    rows = db.execute("SELECT time_utc, channel, mean, count FROM readings").fetchall()
    assert rows == [("2023-11-14T22:13:20.000Z", "ghi", 1.5, None)]
