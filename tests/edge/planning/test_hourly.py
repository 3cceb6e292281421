import numpy as np
import pytest

from drivers.common.errors import InputError
from edge.core.series import Series
from edge.planning.hourly import HOUR, hours_of, measured_hours, required, top_of_atmosphere
from edge.planning.scores import score
from edge.planning.screening import screened_series
from sim.rigs.planning import SITE, START, cloudy_series, records

NOON = np.array([START + 12 * HOUR])


def test_a_complete_hour_is_the_plain_mean():
    series = cloudy_series(2, seconds=60)
    means = measured_hours(SITE, series, "ghi", hours_of(series))
    assert means == pytest.approx(series.values["ghi"].reshape(-1, 60).mean(axis=1), abs=0.2)


def test_a_record_across_two_hours_is_shared_between_them():
    series = Series(NOON + np.array([-1800, 1800]), HOUR, {"ghi": np.array([400.0, 600.0])})
    assert measured_hours(SITE, series, "ghi", NOON) == pytest.approx(500)


def test_a_short_gap_takes_the_clearness_of_its_hour_and_a_long_one_leaves_it_missing():
    morning = np.array([START + 8 * HOUR])
    start = morning + np.arange(0, HOUR, 60.0)
    series = Series(start, 60, {"ghi": 0.6 * top_of_atmosphere(SITE, start, 60)})
    whole = series.values["ghi"].mean()
    assert measured_hours(SITE, series.rows(slice(50)), "ghi", morning) == pytest.approx(whole, rel=0.002)
    assert np.isnan(measured_hours(SITE, series.rows(slice(30)), "ghi", morning))


def test_an_unrecorded_night_is_zero_and_a_spike_is_left_out():
    series = Series(NOON + np.arange(0, HOUR, 60.0), 60, {"ghi": np.append(np.full(59, 500.0), 5740)})
    night, noon = measured_hours(SITE, screened_series(SITE, series), "ghi", np.array([START, *NOON]))
    assert (night, noon) == (0, pytest.approx(500, abs=1))


@pytest.mark.parametrize(
    ("series", "complaint"),
    [
        (Series(NOON, 60, {"dni": np.ones(1)}), "--column ghi=HEADER"),
        (Series(NOON, 24 * HOUR, {"ghi": np.ones(1)}), "24 hours apart"),
        (Series(np.array([0, *NOON]), 60, {"ghi": np.ones(2)}), "wrong date"),
    ],
)
def test_unusable_records_are_refused_with_a_remedy(series, complaint):
    with pytest.raises(InputError, match=complaint):
        required(records(series), "ghi")


def test_scores_are_relative_to_the_mean_measurement_of_the_shared_rows():
    result = score(np.array([110, 330, np.nan, 5]), np.array([100, 300, 7, np.nan]))
    assert (result.count, result.bias, result.nrmse) == pytest.approx((2, 0.1, np.sqrt(500) / 200))
