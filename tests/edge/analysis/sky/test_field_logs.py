"""Ordinary stations, on the days that their notes describe."""

import csv

import pytest

from sim.rigs.data import DATA, field_log
from sim.rigs.sky import summaries_of

pytestmark = pytest.mark.usefixtures("data")


def results(name, first="", last="9"):
    days = (day for day in field_log(name)[1] if first <= str(day.date) <= last)
    return {each["date"]: each for each in summaries_of(days)}


def labels(name):
    return dict(list(csv.reader((DATA / "field" / name / "labels.csv").read_text().splitlines()))[1:])


def dates_with(kind, days):
    return [date for date, each in days.items() if any(fault["kind"] == kind for fault in each["faults"])]


def test_condat_is_clear_behind_its_shadow_and_its_stuck_sensor_is_not_the_clock():
    days = results("condat")
    assert sum(days[date]["sky"]["verdict"] == "clear" for date in labels("condat")) >= 26
    assert dates_with("clock_offset", days) == []


def test_cloudless_agrees_with_people():
    days = results("lebanon")
    assert {date: str(bool(days[date]["sky"]["cloudless"])) for date in labels("lebanon")} == labels(
        "lebanon"
    )
    assert days["2021-03-17"]["sky"]["verdict"] == "not_clear"


def test_graz_has_swapped_sensors_and_frost_but_no_tilt():
    days = results("graz", last="2017-03")
    assert dates_with("sensors_swapped", days) == [f"2017-01-0{day}" for day in range(3, 7)]
    assert dates_with("sensor_tilt", days) == []


def test_temixco_names_its_unshaded_dhi_and_its_dead_beam():
    unshaded = results("temixco", "2012-03-01", "2012-04-07")["2012-04-07"]
    assert [fault["kind"] for fault in unshaded["faults"]] == ["diffuse_unshaded"]
    dead = results("temixco", "2015-02-01", "2015-02-20")["2015-02-20"]
    assert [fault["kind"] for fault in dead["faults"]] == ["tracker_off"]
    assert dead["sunshine_hours"] > 9


def test_bet_dagan_disagrees_steadily_and_takes_its_turbidity_from_the_beam():
    days = results("bet_dagan")
    assert dates_with("closure", days) == []
    assert days["2025-07-01"]["turbidity"]["linke"] == pytest.approx(7.9, abs=0.5)


def test_missing_night_rows_at_yuto_are_not_the_clock():
    assert dates_with("clock_offset", results("yuto")) == []
