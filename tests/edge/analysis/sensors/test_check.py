import datetime

import numpy as np
import pvlib
import pytest

from edge.analysis.qc.screened_day import screen_day
from edge.core.day import Day, DeviceDay
from edge.core.series import Records
from edge.core.site import Site
from edge.solar.position import sun_position
from sim.rigs.sky import (
    EQUINOX,
    GHARDAIA,
    changed,
    clear_series,
    day_of,
    faults_of,
    figures_of,
    hours,
    only,
    shifted,
    summaries_of,
    with_cloud,
)

MIDNIGHT = GHARDAIA.day_start(EQUINOX)


def overcast(date=EQUINOX):
    series = clear_series(date=date)
    with_cloud(series, series.start > 0)
    ripple = 2 + np.sin(series.start / 900)
    return changed(series, lambda values: values * ripple)


def kinds_by_day(make, count, seconds=300):
    dates = [EQUINOX + datetime.timedelta(number) for number in range(count)]
    days = (
        day_of(make(number, clear_series(date=date, seconds=seconds)), date=date)
        for number, date in enumerate(dates)
    )
    return [{(fault["kind"], fault["subject"]) for fault in each["faults"]} for each in summaries_of(days)]


@pytest.mark.parametrize("night", [0.0, -9.0])
@pytest.mark.parametrize("make", [clear_series, overcast])
def test_flat_nights_and_whole_numbers_are_not_faults(make, night):
    assert faults_of(changed(make(), lambda values: np.where(values < 2, night, values.round()))) == {}


def test_a_day_with_no_records_or_only_a_little_night_is_not_checked():
    days = [Day(GHARDAIA, EQUINOX, Records(())), day_of(clear_series().rows(slice(90)))]
    assert [each["checks"]["sensors"] for each in summaries_of(days)] == ["not_checked"] * 2


def test_a_test_that_cannot_be_made_says_why():
    summary = figures_of(clear_series(channels=["ghi"]))
    assert summary["checks"]["sensors"] == "ok"
    assert summary["sensors"]["not_checked"]["closure"] == "needs GHI and DHI"


@pytest.mark.parametrize(("seconds", "expected"), [(300, set()), (5 * 3600, {("device_silent", "direct")})])
def test_a_long_silence_is_one_fault_of_the_device(seconds, expected):
    series = clear_series()
    series.values["dni"][hours(series, 8, 8 + seconds / 3600)] = np.nan
    device = DeviceDay("direct", ("dni",), silences=((MIDNIGHT + 8 * 3600, MIDNIGHT + 8 * 3600 + seconds),))
    assert faults_of(series, devices=(device,)).keys() == expected


def test_a_column_that_empties_is_silent_for_a_week_and_one_that_never_had_values_is_not():
    def make(number, series):
        series.values["dhi"][:] = np.nan
        if number:
            series.values["dni"][:] = np.nan
        return series

    assert kinds_by_day(make, 9) == [set(), *[{("device_silent", "dni")}] * 7, set()]


def test_rows_that_the_logger_never_wrote_blame_no_instrument():
    series = clear_series()
    assert faults_of(series.rows(~hours(series, 8, 16))) == {}


@pytest.mark.parametrize(
    ("channel", "value", "start"), [("ghi", 5740, 10), ("dni", 400, 1), ("temp_air", -999, 3)]
)
def test_impossible_readings_are_a_fault_only_when_they_last(channel, value, start):
    series = clear_series()
    series.values["temp_air"] = np.full(len(series), 20.0)
    series.values[channel][hours(series, start, start + 0.1)] = value
    assert faults_of(series) == {}
    series.values[channel][hours(series, start, start + 1)] = value
    (key, fault), *others = faults_of(series).items()
    assert (key, fault.evidence["minutes"], others) == (("sensor_range", channel), 60, [])
    assert fault.start == pytest.approx(MIDNIGHT + start * 3600, abs=60)


@pytest.mark.parametrize(
    ("channel", "value"), [("ghi", 612.3), ("ghi", 0), ("dni", 800), ("dhi", 88.8), ("poa", 700)]
)
def test_a_frozen_reading_is_stuck(channel, value):
    series = clear_series()
    series.values["poa"] = series.values["ghi"] * 1.1
    series.values[channel][hours(series, 10, 12)] = value
    faults = faults_of(series)
    assert list(faults) == [("sensor_stuck", channel)]
    assert faults["sensor_stuck", channel].evidence == {"value": value, "minutes": 120}


def test_components_that_disagree_all_day_fail_closure_but_a_dewy_morning_does_not():
    series = clear_series()
    series.values["dni"][hours(series, 6, 9)] *= 0.5
    assert faults_of(series) == {}
    series = clear_series()
    series.values["ghi"] *= 0.85
    assert faults_of(series)["closure", "irradiance"].evidence["ratio"] == pytest.approx(0.85, abs=0.01)


@pytest.mark.parametrize(
    ("channels", "fault"),
    [
        (("ghi", "dni", "dhi"), ("tracker_off", "tracker")),
        (("ghi", "dni"), ("tracker_off", "tracker")),
        (("ghi", "dhi"), ("diffuse_unshaded", "dhi")),
    ],
)
def test_a_tracker_that_stops_for_an_hour_is_found(channels, fault):
    series = clear_series()
    stopped = hours(series, 14, 15)
    series.values["dni"][stopped], series.values["dhi"][stopped] = 0, series.values["ghi"][stopped]
    faults = faults_of(only(series, *channels))
    assert list(faults) == [fault]
    assert faults[fault].evidence["minutes"] == 60


@pytest.mark.parametrize("minutes", [-420, -60, 20, 60, 180])
def test_a_clock_offset_is_measured_and_raises_nothing_else(minutes):
    faults = faults_of(changed(clear_series(), lambda values: np.roll(values, minutes)))
    assert list(faults) == [("clock_offset", "clock")]
    assert faults["clock_offset", "clock"].evidence["offset_minutes"] == pytest.approx(minutes, abs=2)


def test_a_clock_offset_shows_under_cloud_and_under_the_midnight_sun():
    assert list(faults_of(shifted(overcast(), 3600))) == [("clock_offset", "clock")]
    site, date = Site(71.3, -156.6, 8), datetime.date(2026, 6, 21)
    assert list(faults_of(shifted(clear_series(site, date), 3600), site, date)) == [("clock_offset", "clock")]


def test_a_clock_that_is_set_right_clears_its_fault_that_day():
    kinds = kinds_by_day(lambda number, series: shifted(series, 3600 * (number < 2)), 3)
    assert kinds == [{("clock_offset", "clock")}] * 2 + [set()]


def test_a_mountain_to_the_east_is_no_fault():
    def make(_, series):
        return with_cloud(series, hours(series, 5, 7.5))

    assert kinds_by_day(make, 5) == [set()] * 5


@pytest.mark.parametrize("channel", ["ghi", "dni"])
def test_a_dirty_sensor_is_named_on_its_third_day_and_cleared_when_cleaned(channel):
    def make(number, series):
        series.values[channel] *= 0.94 if 4 <= number < 8 else 1
        return series

    assert kinds_by_day(make, 9) == [set()] * 6 + [{("sensor_soiling", channel)}] * 2 + [set()]


def test_an_overcast_day_shows_whether_a_dirty_dome_has_been_cleaned():
    def make(number, series):
        series = series if number < 6 else overcast(EQUINOX + datetime.timedelta(number))
        series.values["ghi"] *= 0.955 if 3 <= number < 7 else 1
        return series

    assert kinds_by_day(make, 8)[5:] == [{("sensor_soiling", "ghi")}] * 2 + [set()]


def test_slow_soiling_of_a_lone_pyranometer_is_not_learnt_as_normal():
    kinds = kinds_by_day(
        lambda day, series: changed(only(series, "ghi"), lambda ghi: ghi * (1 - 0.003 * day)), 45, 600
    )
    assert kinds[:15] == [set()] * 15
    assert kinds[-8:] == [{("sensor_soiling", "ghi")}] * 8


def with_diagnostics(series, **readings):
    """One reading every ten records."""
    for name, value in readings.items():
        series.values[name] = np.where(np.arange(len(series)) % 10 == 0, value, np.nan)
    return series


def test_a_level_sensor_that_tilts_is_a_fault_and_a_tracked_or_sloping_one_is_not():
    sweep = np.linspace(-60, 60, 1440)
    assert faults_of(with_diagnostics(clear_series(), ghi_tilt_x=0.6, dni_tilt_x=sweep, poa_tilt_y=32)) == {}
    faults = faults_of(with_diagnostics(clear_series(), ghi_tilt_x=3, ghi_tilt_y=-4, poa_tilt_x=sweep))
    assert list(faults) == [("sensor_tilt", "ghi")]
    assert faults["sensor_tilt", "ghi"].evidence["tilt_degrees"] == 5


def test_a_sloping_sensor_is_held_to_its_first_angle():
    kinds = kinds_by_day(
        lambda number, series: with_diagnostics(series, poa_tilt_y=[32, 32.4, 27, 27][number]), 4
    )
    assert kinds == [set(), set(), *[{("sensor_tilt", "poa")}] * 2]


def test_without_an_inclinometer_three_lopsided_clear_days_show_a_lean():
    def make(_, series):
        sun = sun_position(GHARDAIA, series.middle)
        leaning = pvlib.irradiance.beam_component(4, 270, sun.zenith, sun.azimuth, series.values["dni"])
        series.values["ghi"] = leaning + series.values["dhi"]
        return only(series, "ghi")

    assert kinds_by_day(make, 3) == [set(), set(), {("sensor_tilt", "ghi")}]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ({"ghi_inner_humidity": 12, "ghi_humidity_alert": 0}, []),
        ({"dni_inner_humidity": 80, "dni_humidity_alert": 1}, [("sensor_humidity", "dni")]),
        ({"poa_humidity_alert": 1}, [("sensor_humidity", "poa")]),
    ],
)
def test_damp_inside_an_instrument_is_a_fault(readings, expected):
    assert list(faults_of(with_diagnostics(clear_series(), **readings))) == expected


def test_calibration_is_due_after_two_years():
    old = DeviceDay("old", ("ghi",), calibrated=datetime.date(2024, 3, 1))
    new = DeviceDay("new", ("dni",), calibrated=datetime.date(2024, 4, 1))
    assert list(faults_of(clear_series(), devices=(old, new))) == [("calibration_due", "old")]


def test_a_stuck_thermometer_is_left_out_and_one_in_whole_degrees_is_not():
    series = clear_series()
    series.values["temp_air"] = (15 + series.values["ghi"] / 200).round()
    series.values["temp_module"] = np.full(len(series), 31.5)
    assert screen_day(day_of(series), {}).records.channels == ["ghi", "dni", "dhi", "temp_air"]


def test_a_loose_input_that_wanders_is_stuck_and_not_the_clock():
    series = clear_series(seconds=900, channels=["ghi"])
    series.values["ghi"] = (
        17 + 10 * hours(series, 20, 23) + np.random.default_rng(0).normal(0, 0.5, len(series))
    )
    assert list(faults_of(series)) == [("sensor_stuck", "ghi")]
