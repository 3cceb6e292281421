import datetime
from dataclasses import replace

import numpy as np
import pytest

from edge.core.times import from_iso
from sim.rigs.obstacles import behind, hill, mast, survey
from sim.rigs.sky import (
    EQUINOX,
    GHARDAIA,
    clear_series,
    day_of,
    figures_of,
    hours,
    only,
    summaries_of,
    with_cloud,
)


def midnight(number):
    return GHARDAIA.day_start(EQUINOX + datetime.timedelta(number))


def run(numbers, *obstacles, seconds=60, change=lambda number, series: series):
    dates = {number: EQUINOX + datetime.timedelta(number) for number in numbers}
    days = (
        day_of(
            only(
                change(number, behind(GHARDAIA, clear_series(date=date, seconds=seconds), *obstacles)), "ghi"
            ),
            date=date,
        )
        for number, date in dates.items()
    )
    return list(summaries_of(days))


def kinds(findings):
    return [each["kind"] for each in findings]


@pytest.mark.parametrize("seconds", [60, 600])
def test_shadows_that_were_always_there_are_learnt_and_are_notices(seconds):
    days = run(range(12), mast(150, 10), hill(250, 30), seconds=seconds)
    last = days[-1]
    assert (days[0]["sky"]["verdict"], days[0]["sky"]["hidden"]) == ("not_clear", 0)
    assert (last["sky"]["verdict"], kinds(last["notices"])) == ("clear", ["sensor_shaded"] * 2)
    assert 0.15 < last["sky"]["hidden"] < 0.3
    assert not any(each["faults"] for each in days)
    assert all("severity" not in each for each in last["notices"])


def test_a_shadow_stays_in_the_total_and_out_of_the_clear_periods_and_turbidity():
    shaded, unshaded = run(range(6), mast(150, 20))[-1], run([5])[-1]
    assert shaded["irradiation"]["ghi"] < 0.95 * unshaded["irradiation"]["ghi"]
    assert shaded["turbidity"]["linke"] == pytest.approx(unshaded["turbidity"]["linke"], abs=0.1)
    (shadow,), (morning, afternoon) = shaded["notices"], shaded["sky"]["clear_periods"]
    assert morning[1] <= shadow["start"] < shadow["end"] <= afternoon[0]


def test_a_new_mast_is_a_fault_with_its_direction_and_hours():
    days = run(range(10), mast(220, 10, since=midnight(4)))
    assert [kinds(each["faults"]) for each in days] == [[]] * 7 + [["sensor_shaded"]] * 3
    (fault,) = days[-1]["faults"]
    assert "south-west" in fault["message"]
    assert fault["evidence"]["azimuth"] == pytest.approx(220, abs=2)
    assert fault["evidence"]["since"] == "2026-03-24"
    assert (from_iso(fault["start"]) - midnight(9)) / 3600 == pytest.approx(13.4, abs=0.2)
    assert days[-1]["notices"] == []


def test_a_new_wall_before_the_morning_sun_is_a_fault():
    days = run(range(60), replace(hill(85, 30), since=midnight(50)), seconds=300)
    assert [kinds(each["faults"]) for each in (days[49], days[-1])] == [[], ["sensor_shaded"]]


def test_a_felled_tree_is_forgotten():
    days = run(range(8), mast(150, 10, until=midnight(6)))
    assert [bool(each["sky"]["hidden"]) for each in days[5:]] == [True, False, False]


def test_a_shadow_is_followed_through_the_seasons_without_an_alarm():
    days = run([0, 1, 2, *range(3, 270, 4)], mast(140, 10), seconds=300)
    assert {each["sky"]["verdict"] for each in days[6:]} == {"clear"}
    assert not any(each["faults"] for each in days)


def test_a_cloud_every_afternoon_is_not_a_shadow():
    starts = np.random.default_rng(0).uniform(13, 15, 30)
    lengths = np.random.default_rng(1).uniform(1, 2, 30)

    def cloud(number, series):
        return with_cloud(series, hours(series, starts[number], starts[number] + lengths[number]))

    days = run(range(30), change=cloud)
    assert not any(each["faults"] or each["notices"] for each in days)
    # A cloud that repeats an earlier one's edges to the minute is left out that once.
    assert sum(each["sky"]["verdict"] == "clear" for each in days) <= 1


def test_a_survey_serves_from_the_first_day():
    obstacles = mast(150, 10), hill(250, 30)
    series = behind(GHARDAIA, clear_series(), *obstacles)
    summary = figures_of(series, replace(GHARDAIA, horizon=survey(*obstacles)))
    assert (summary["sky"]["verdict"], summary["sky"]["cloudless"], summary["faults"]) == ("clear", True, [])


def test_a_day_that_is_mostly_hidden_is_unknown():
    sky = figures_of(clear_series(), replace(GHARDAIA, horizon=((0, 54), (180, 54))))["sky"]
    assert sky["verdict"] == "unknown"
    assert "horizon hides" in sky["reason"]
