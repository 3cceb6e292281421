import datetime

import numpy as np
from numpy.testing import assert_array_equal

from edge.core.day import split_days
from edge.core.series import Records, Series
from edge.core.site import Site


def series(seconds, first, **channels):
    values = {name: np.array(each, dtype=float) for name, each in channels.items()}
    return Series(first + seconds * np.arange(len(next(iter(values.values()))), dtype=float), seconds, values)


def test_finer_channels_are_averaged_onto_the_coarsest_grid():
    records = Records((series(60, 0, pv_current=[1, 3, 5, 7]), series(120, 0, ghi=[100, 200])))
    selected = records.select(["ghi", "pv_current"])
    assert selected.seconds == 120
    assert_array_equal(selected.values["pv_current"], [2, 6])


def test_a_coarser_side_channel_is_held_and_does_not_blur_the_grid():
    records = Records((series(60, 0, ghi=[1, 2, 3, 4, 5]), series(120, 0, temp_air=[10, 20])))
    assert_array_equal(
        records.select(["ghi"], also=["temp_air"]).values["temp_air"], [10, 10, 20, 20, np.nan]
    )


def test_a_coarser_copy_of_a_channel_is_ignored():
    records = Records((series(60, 0, ghi=[1, 2, 3, 4]), series(120, 0, ghi=[9, 9])))
    assert_array_equal(records.select(["ghi"]).values["ghi"], [1, 2, 3, 4])


def test_a_day_whose_record_length_changed_is_whole():
    records = Records((series(60, 0, ghi=[1, 3, 5, 7]), series(120, 240, ghi=[8, 9])))
    assert_array_equal(records.select(["ghi"]).values["ghi"], [2, 6, 8, 9])


def test_a_channel_without_values_cannot_be_selected():
    assert Records((series(60, 0, ghi=[np.nan]),)).select(["ghi"]) is None


def test_days_end_at_local_mean_solar_midnight():
    east = Site(47.8, 120)
    days = list(split_days(east, Records((series(3600, 14 * 3600, ghi=[1, 2, 3, 4]),))))
    assert [day.date for day in days] == [datetime.date(1970, 1, 1), datetime.date(1970, 1, 2)]
    assert_array_equal(days[1].records.series[0].values["ghi"], [3, 4])
