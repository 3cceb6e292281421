"""The analysis heeds the logbook. The days are pvlib's clear sky."""

import dataclasses
import datetime

import numpy as np
import pytest

from edge.core.logbook import Entry, as_event, from_events
from edge.core.series import Series
from edge.summary.logbook import restarted
from sim.rigs.sky import EQUINOX, GHARDAIA, clear_series, day_of, hours, only, summaries_of

pytestmark = pytest.mark.usefixtures("no_check_fails")


@pytest.fixture
def no_check_fails(caplog):
    yield
    assert not caplog.get_records("call")


def at(day, hour=0.0):
    return GHARDAIA.day_start(EQUINOX) + (day * 24 + hour) * 3600


def entry(kind, start, subject="ghi", **more):
    return Entry(kind=kind, subject=subject, start=start, **{"channels": (subject,)} | more)


def days_of(count, gain, *entries, channel="ghi", channels=("ghi", "dni", "dhi"), seconds=300):
    """`gain` gives what the channel reads of the truth, by time."""
    for number in range(count):
        date = EQUINOX + datetime.timedelta(number)
        series = only(clear_series(date=date, seconds=seconds), *channels)
        series.values[channel] *= gain(series.middle)
        day = day_of(series, date=date)
        yield dataclasses.replace(day, records=dataclasses.replace(day.records, logbook=entries))


def analysed(*arguments, **options):
    return list(summaries_of(days_of(*arguments, **options)))


def dirty(start, end=np.inf, share=0.93):
    return lambda times: np.where((times >= start) & (times < end), share, 1.0)


def kinds(summary, key="faults"):
    return [each["kind"] for each in summary[key]]


def gains(days):
    notices = [(number, each) for number, day in enumerate(days) for each in day["notices"]]
    return [
        (number, each["evidence"]["gain_percent"]) for number, each in notices if each["kind"] == "cleaned"
    ]


def test_a_calibration_gives_the_true_days_again():
    calibration = entry("calibrated", at(4), factor=1 / 0.93)
    true, wrong, mended = (
        analysed(8, np.ones_like),
        analysed(8, dirty(at(4))),
        analysed(8, dirty(at(4)), calibration),
    )
    assert kinds(wrong[-1]) == ["sensor_soiling"]
    assert [(day["irradiation"], day["faults"]) for day in mended] == [
        (day["irradiation"], []) for day in true
    ]
    assert ["logbook" in day for day in mended] == [False] * 4 + [True] * 4


def test_a_bad_span_is_left_out_and_its_gap_is_no_fault():
    garbage = dirty(at(1, 9), at(1, 15), 4)
    assert analysed(2, garbage)[1]["faults"]
    day = analysed(2, garbage, entry("bad", at(1, 9), end=at(1, 15)))[1]
    assert day["faults"] == []
    assert day["coverage"] < 0.6


@pytest.mark.parametrize("channel", ["ghi", "dni", "dhi"])
def test_a_cleaning_in_sunshine_ends_the_fault_and_gives_its_gain(channel):
    visit = at(8, 14)

    def gain(times):
        return dirty(at(4), visit, 0.92)(times) * dirty(visit - 300, visit + 300, 0.2)(times)

    days = analysed(10, gain, entry("cleaned", visit, channel), channel=channel)
    assert channel == "dhi" or kinds(days[7]) == ["sensor_soiling"] == kinds(
        analysed(9, gain, channel=channel)[8]
    )
    assert [(day["faults"], day["sky"]["verdict"]) for day in days[8:]] == [([], "clear")] * 2
    assert gains(days) == [(8, pytest.approx(100 / 0.92 - 100, abs=0.7))]


@pytest.mark.parametrize(("hour", "told"), [(5, 8), (21, 9)])
@pytest.mark.parametrize("channels", [("ghi",), ("ghi", "dni", "dhi")])
def test_a_cleaning_in_the_dark_gives_its_gain_with_the_next_sunshine(hour, told, channels):
    days = analysed(11, dirty(at(4), at(8, hour), 0.9), entry("cleaned", at(8, hour)), channels=channels)
    assert gains(days) == [(told, pytest.approx(11.1, abs=0.7))]


def test_a_cleaning_of_the_array_gives_its_gain():
    ghi = clear_series()
    current = ghi.values["ghi"] / 100 * np.where(hours(ghi, 0, 10), 0.95, 1)
    day = day_of(Series(ghi.start, 60, {"pv_current": current}))
    visit = entry("cleaned", at(0, 10), "array", channels=("pv_voltage", "pv_current"))
    day = dataclasses.replace(day, records=dataclasses.replace(day.records, logbook=(visit,)))
    assert gains(summaries_of([day])) == [(0, pytest.approx(5.3, abs=0.5))]


@pytest.mark.parametrize("cleaned", ["ghi", "dni"])
def test_a_cleaning_that_did_not_help_hides_nothing_for_long(cleaned):
    days = analysed(12, dirty(at(4)), entry("cleaned", at(8, 10), cleaned))
    assert kinds(days[-1]) == ["sensor_soiling"]
    assert bool(days[8]["faults"]) == (cleaned == "dni")


def test_a_new_sensor_is_not_compared_with_the_old_one():
    options = {"channels": ("ghi",)}
    assert kinds(analysed(10, dirty(at(5, 12), share=0.9), **options)[-1]) == ["sensor_soiling"]
    days = analysed(10, dirty(at(5, 12), share=0.9), entry("replaced", at(5, 12)), **options)
    assert not any(day["faults"] for day in days)


@pytest.mark.parametrize(
    ("kind", "subject", "kept"),
    [
        ("replaced", "battery", {"pv"}),
        ("replaced", "string 2", {"battery"}),
        ("cleaned", "array", {"pv", "battery"}),
        ("replaced", "controller", {"pv", "battery"}),
    ],
)
def test_a_visit_restarts_only_its_own_baseline_even_if_its_day_has_no_records(kind, subject, kept):
    *_, day = days_of(4, np.ones_like, entry(kind, at(1, 12), subject, channels=()))
    learnt = {"pv": {"a": 1}, "battery": {"b": 2}}
    assert restarted(learnt | {"logbook": {"date": str(EQUINOX)}}, day).keys() == kept | {"logbook"}
    assert restarted(learnt, day) == learnt


def test_a_levelling_excuses_that_days_tilt():
    series = clear_series(channels=["ghi"])
    series.values["ghi_tilt_x"] = np.where(hours(series, 0, 11), 4.0, 0.0)
    day = day_of(series)
    assert kinds(next(summaries_of([day]))) == ["sensor_tilt"]
    for hour, key in ((11, "notices"), (8, "faults")):
        records = dataclasses.replace(day.records, logbook=(entry("levelled", at(0, hour)),))
        assert kinds(next(summaries_of([dataclasses.replace(day, records=records)])), key) == ["sensor_tilt"]


@pytest.mark.parametrize("subject", ["ghi", "sensor_soiling"])
def test_an_accepted_fault_is_a_notice_until_it_worsens(subject):
    def gain(times):
        return dirty(at(4), share=0.94)(times) * dirty(at(24), share=0.93)(times)

    days = analysed(28, gain, entry("accepted", at(8), subject), seconds=600)
    assert [day["checks"]["sensors"] for day in (days[7], *days[8:24], days[27])] == [
        "fault",
        *["ok"] * 16,
        "fault",
    ]
    assert (kinds(days[8], "notices"), kinds(days[23], "notices")) == (["sensor_soiling"], ["sensor_drift"])


def test_accepting_one_fault_accepts_no_later_one():
    def gain(times):
        return dirty(at(4))(times) * dirty(at(9, 9), at(9, 15), 4)(times)

    assert "sensor_range" in kinds(analysed(10, gain, entry("accepted", at(8)))[9])


def test_events_give_one_logbook_in_any_order_and_junk_is_passed_over():
    kept, removed = entry("calibrated", at(0), factor=1.5, note="é"), entry("bad", at(1), end=at(2))
    events = [as_event(removed, "a", 0, removed=True), as_event(removed, "a", 0), as_event(kept, "a", 0)]
    junk = [{"entry": 5}, {"entry": kept.describe() | {"start": "soon", "id": "x"}}, {"removed": []}]
    assert from_events(events + junk) == from_events(events[::-1] * 2) == (kept,)
