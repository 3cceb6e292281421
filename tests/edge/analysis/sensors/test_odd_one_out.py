"""One cause gives one fault, on the instrument that failed, and the totals do without that instrument."""

import datetime

import numpy as np
import pytest

from sim.rigs.sky import (
    EQUINOX,
    changed,
    clear_series,
    day_of,
    faults_of,
    figures_of,
    hours,
    only,
    summaries_of,
    with_cloud,
)

HEALTHY = figures_of(clear_series())


def named(summary):
    return [(fault["kind"], fault["subject"]) for fault in summary["faults"]]


def run(count, change, baselines=None):
    """Every fourth day is overcast."""
    days = []
    for number in range(count):
        date = EQUINOX + datetime.timedelta(number)
        series = clear_series(date=date, seconds=600)
        if number % 4 == 3:
            ripple = 2 + np.sin(series.start / 900)
            series = changed(with_cloud(series, series.start > 0), ripple.__mul__)
        days.append(day_of(change(number, series.values) or series, date=date))
    return list(summaries_of(days, baselines))


def scaled(channel, factor, first=0):
    def change(number, values):
        values[channel] *= factor if number >= first else 1

    return change


def test_an_unshaded_dhi_is_named_and_worked_out_from_the_other_two():
    series = clear_series()
    slipped = hours(series, 10, 14)
    series.values["dhi"][slipped] = series.values["ghi"][slipped]
    summary = figures_of(series)
    assert (named(summary), summary["irradiation_estimated"]) == ([("diffuse_unshaded", "dhi")], ["dhi"])
    assert summary["irradiation"] == pytest.approx(HEALTHY["irradiation"], rel=0.01)
    assert summary["turbidity"]["linke"] == pytest.approx(HEALTHY["turbidity"]["linke"], abs=0.05)


def test_a_dead_beam_beside_a_shaded_dhi_is_the_tracker_and_costs_no_sunshine():
    series = clear_series()
    series.values["dni"][:] = 0
    summary = figures_of(series)
    assert (named(summary), summary["irradiation_estimated"]) == ([("tracker_off", "tracker")], ["dni"])
    assert summary["irradiation"] == pytest.approx(HEALTHY["irradiation"], rel=0.02)
    assert summary["sunshine_hours"] == pytest.approx(HEALTHY["sunshine_hours"], abs=0.2)
    assert summary["sunshine_estimated"]


@pytest.mark.parametrize(("one", "other"), [("ghi", "dni"), ("ghi", "dhi"), ("dni", "dhi")])
def test_swapped_sensors_are_named_and_swapped_back(one, other):
    series = clear_series()
    series.values[one], series.values[other] = series.values[other], series.values[one]
    summary = figures_of(series)
    assert named(summary) == [("sensors_swapped", f"{one} and {other}")]
    assert (summary["irradiation"], summary["irradiation_estimated"]) == (
        HEALTHY["irradiation"],
        [one, other],
    )


@pytest.mark.parametrize("channel", ["ghi", "dni", "dhi"])
@pytest.mark.parametrize("factor", [0.88, 1.12])
def test_a_lasting_step_is_drift_with_its_size_and_date(channel, factor):
    days, healthy = run(48, scaled(channel, factor, 16)), run(48, lambda *_: None)[-2]
    assert not any(each["faults"] for each in days[:16])
    assert named(days[-2]) == [("sensor_drift", channel)]
    evidence = days[-2]["faults"][0]["evidence"]
    assert evidence["change_percent"] == pytest.approx(100 * (factor - 1), abs=2)
    assert "2026-04-05" <= evidence["since"] <= "2026-04-08"
    assert days[-2]["irradiation_estimated"] == [channel]
    assert days[-2]["irradiation"] == pytest.approx(healthy["irradiation"], rel=0.02)


@pytest.mark.parametrize("channel", ["ghi", "dni"])
def test_a_loss_that_keeps_growing_is_soiling(channel):
    def change(number, values):
        values[channel] *= 1 - 0.003 * max(number - 8, 0)

    assert {tuple(named(each)) for each in run(50, change)[-12:]} == {(("sensor_soiling", channel),)}


def test_a_small_steady_disagreement_is_a_notice_and_the_beam_still_gives_the_turbidity():
    days = run(10, scaled("ghi", 1.1))
    assert not any(each["faults"] for each in days)
    (notice,) = days[-1]["notices"]
    assert (notice["kind"], notice["evidence"]["suspect"]) == ("closure", "ghi")
    assert "dni" in days[-1]["turbidity"]["fitted_to"]


def test_one_day_of_a_leaking_shade_is_not_laid_on_the_dome():
    def change(number, values):
        if number == 8:
            wisps = np.arange(len(values["ghi"])) % 7 < 2
            beam = values["ghi"] - values["dhi"]
            values["ghi"] -= 0.3 * beam * wisps
            values["dni"] *= 1 - 0.3 * wisps
            values["dhi"] += 0.17 * beam

    assert named(run(9, change)[-1]) == [("closure", "irradiance")]


def test_frost_every_morning_is_not_tilt():
    def make(date):
        series = clear_series(date=date, channels=["ghi"])
        series.values["ghi"] *= 1 + 0.2 * np.exp(-(((series.middle % 86_400 / 3600 - 7.5) / 1.2) ** 2))
        return day_of(series, date=date)

    days = summaries_of(make(EQUINOX + datetime.timedelta(number)) for number in range(5))
    assert [named(each) for each in days] == [[]] * 5


def test_stray_light_missing_nights_and_a_stuck_sensor_are_not_the_clock():
    lamp, stuck = (clear_series(channels=["ghi"]) for _ in range(2))
    lamp.values["ghi"][hours(lamp, 18, 22)] += 25
    stuck.values["ghi"][hours(stuck, 14, 24)] = 700
    daytime = only(clear_series(), "ghi").rows(hours(lamp, 8.5, 17.5))
    assert faults_of(lamp) == faults_of(daytime) == {}
    assert ("clock_offset", "clock") not in faults_of(stuck)
