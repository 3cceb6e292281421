import numpy as np
import pytest

from edge.core.times import iso
from tests.support.files import NOON, as_csv, listed, notes, read, read_series, refusal, table


def steps(*contents, **options):
    return {series.seconds: len(series) for series in read(*contents, **options).records.series}


@pytest.mark.parametrize("step", [1, 2, 7, 59, 60, 90, 450, 3600])
def test_the_step_is_found_although_half_the_rows_are_lost(step):
    kept = np.random.default_rng(1).random(400) < 0.5
    times = NOON + step * np.flatnonzero(kept)
    assert steps(as_csv(times, range(len(times)))) == {step: len(times)}


@pytest.mark.parametrize(("step", "jitter"), [(1, 0.05), (1, 0.2), (60, 2), (90, 1), (300, 20)])
def test_jitter_does_not_change_the_step(step, jitter):
    times = NOON + step * np.arange(500) + np.random.default_rng(1).uniform(-jitter, jitter, 500)
    assert steps(as_csv(times, range(500))) == {step: 500}


@pytest.mark.parametrize(("before", "after"), [(600, 60), (60, 600), (3600, 300)])
def test_a_logger_set_to_another_step_gives_two_series_with_their_own_energy(before, after):
    lengths = np.repeat([before, after], [86_400 // before, 86_400 // after])
    for stamp, times in (("start", np.cumsum(lengths) - lengths), ("end", np.cumsum(lengths))):
        content = as_csv(NOON + times, lengths / 10, "time_utc,ghi [kJ/m2]")
        series = read(content, stamp=stamp).records.series
        assert {each.seconds: len(each) for each in series} == {
            before: 86_400 / before,
            after: 86_400 / after,
        }
        assert all((each.values["ghi"] == 100).all() for each in series)


def test_hourly_irradiance_beside_a_finer_log_keeps_its_own_step():
    cells = [f"{500 if row % 6 == 0 else ''},12.5" for row in range(144)]
    fine, hourly = read(table("Time,GHI [Wh/m2],battery_voltage", cells, step=600)).records.series
    assert (fine.seconds, list(fine.values)) == (600, ["battery_voltage"])
    assert (hourly.seconds, listed(hourly.values["ghi"])) == (3600, [500] * 24)


def test_files_of_one_step_are_merged_and_others_stay_side_by_side():
    late, early = table("time_utc,ghi", [3, 4], NOON + 120), table("time_utc,ghi,dni", ["1,5", "2,6", ",7"])
    minutes, hours = read(late, table("time_utc,ghi", [8, 9], step=3600), early).records.series
    assert {name: listed(each) for name, each in minutes.values.items()} == {
        "ghi": [1, 2, 3, 4],
        "dni": [5, 6, 7, None],
    }
    assert listed(hours.values["ghi"]) == [8, 9]


def test_where_files_disagree_the_first_stands_and_the_user_is_told():
    files = table("time_utc,ghi", [1, 2]), table("time_utc,ghi", [1, 5])
    assert listed(read_series(*files).values["ghi"]) == [1, 2]
    assert "disagree at 1 times, from 2024-06-21T12:01:00Z" in notes(*files)


def test_two_stations_in_one_file_are_refused():
    content = table("time_utc,ghi", range(50)) + table("time_utc,ghi", range(100, 150))
    assert "one station" in refusal(content)


def test_a_lone_row_takes_the_stations_record_length():
    assert steps(f"time_utc,ghi\n{iso(NOON)},5", record_seconds=10) == {10: 1}


def test_daily_rows_are_refused_for_their_step():
    assert "daily or longer rows cannot be used" in refusal(
        "time_utc,ghi\n" + "".join(f"2024-06-2{day},1\n" for day in range(7))
    )


def test_a_column_may_give_each_records_length():
    content = f"time_utc,ghi,record_seconds\n{iso(NOON)},1,60\n{iso(NOON)},2,3600\n"
    assert steps(content) == {60: 1, 3600: 1}
    assert "record_seconds must be" in refusal(content.replace("3600", ""))
