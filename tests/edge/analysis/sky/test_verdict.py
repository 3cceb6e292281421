import datetime
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.analysis.qc.screened_day import screen_day
from edge.analysis.sensors.check import check_sensors
from edge.analysis.sky.totals import add_up
from edge.analysis.sky.verdict import judge_sky
from edge.core.day import Day
from edge.core.series import Records, Series
from edge.core.site import Site
from edge.core.times import from_iso
from sim.rigs.sky import (
    EQUINOX,
    GHARDAIA,
    changed,
    clear_series,
    day_of,
    figures_of,
    hours,
    only,
    summaries_of,
    with_cloud,
)

MIDSUMMER, MIDWINTER = datetime.date(2026, 6, 21), datetime.date(2026, 12, 21)
SVALBARD = Site(78.9, 11.9, 10)


def verdict_of(series, site=GHARDAIA, date=EQUINOX):
    return figures_of(series, site, date)["sky"]["verdict"]


@pytest.mark.parametrize("seconds", [1, 7, 60, 90, 120, 300, 420, 600, 900])
def test_every_step_up_to_a_quarter_hour_tells_clear_from_broken_cloud(seconds):
    series = clear_series(seconds=seconds)
    sky = figures_of(only(series, "ghi"))["sky"]
    assert (sky["verdict"], sky["wavelet"]["clear"], sky["nlms"]["clear"]) == ("clear", True, True)
    assert sky["fractal"]["class"] == 1
    sky = figures_of(only(with_cloud(series, series.start % 5400 < 1500), "ghi"))["sky"]
    assert (sky["verdict"], sky["wavelet"]["clear"], sky["nlms"]["clear"]) == ("not_clear", False, False)


@pytest.mark.parametrize(
    ("site", "date"),
    [
        (SVALBARD, MIDSUMMER),
        (Site(-89.98, -24.8, 2800), MIDWINTER),
        (Site(-23.8, 133.9, 547), MIDWINTER),
        (Site(-45.0, 169.7, 350), MIDSUMMER),
        (Site(0.5, -179.9, 5), EQUINOX),
        (Site(19.5, -155.6, 3400), MIDSUMMER),
    ],
)
def test_a_cloudless_day_is_clear_anywhere_and_raises_no_alarm(site, date):
    summary = figures_of(clear_series(site, date, channels=["ghi"]), site, date)
    assert (summary["sky"]["verdict"], summary["coverage"], summary["checks"]["sensors"]) == (
        "clear",
        1,
        "ok",
    )


def test_polar_night_has_totals_of_zero_and_no_verdict():
    figures = figures_of(clear_series(SVALBARD, MIDWINTER), SVALBARD, MIDWINTER)
    assert "Polar night" in figures["sky"]["reason"]
    assert (figures["irradiation"]["ghi"], figures["sunshine_hours"], figures["coverage"]) == (0, 0, None)


def test_hourly_records_give_totals_and_say_why_there_is_no_verdict():
    minutes = clear_series()
    start = minutes.start[::60]
    hourly = Series(start, 3600, {name: minutes.mean_over(name, start, 3600) for name in minutes.values})
    figures, expected = figures_of(hourly), figures_of(minutes)
    assert figures["sky"]["verdict"] == "unknown"
    assert "60 minutes" in figures["sky"]["reason"]
    assert figures["irradiation"] == pytest.approx(expected["irradiation"], rel=0.002)
    assert figures["sky"]["clearness"]["kt"] == pytest.approx(expected["sky"]["clearness"]["kt"], abs=0.005)


def test_a_smooth_dull_day_is_clear_by_no_method():
    sky = figures_of(changed(clear_series(), lambda values: values * 0.6))["sky"]
    assert sky["verdict"] == "not_clear"
    assert "Smooth but dull" in sky["reason"]
    assert not any(sky[method]["clear"] for method in ("clearness", "wavelet", "nlms", "steadiness", "beam"))
    assert sky["clear_periods"] == []


def test_readings_in_the_wrong_unit_are_not_clear():
    assert verdict_of(changed(clear_series(), lambda values: values * 1.7)) == "unknown"


def test_a_dusty_cloudless_day_is_clear():
    assert verdict_of(clear_series(linke=6.0, channels=["ghi"])) == "clear"


def test_one_long_even_cloud_splits_the_day_into_two_clear_periods():
    series = clear_series()
    sky = figures_of(only(with_cloud(series, hours(series, 11, 13)), "ghi"))["sky"]
    assert sky["verdict"] == "not_clear"
    edges = [
        (from_iso(time) - GHARDAIA.day_start(EQUINOX)) / 3600
        for each in sky["clear_periods"]
        for time in each
    ]
    assert edges == pytest.approx([6.95, 11, 13, 17.3], abs=0.3)
    assert edges[1] <= 11.02
    assert edges[2] >= 12.98


def test_small_clouds_that_a_median_would_hide_are_seen():
    series = clear_series()
    sky = figures_of(only(with_cloud(series, series.start % 300 < 60), "ghi"))["sky"]
    assert (sky["verdict"], sky["clear_periods"]) == ("not_clear", [])


def test_the_beam_shows_thin_cloud_that_leaves_ghi_unchanged():
    series = clear_series()
    ghi = series.values["ghi"].copy()
    with_cloud(series, series.start % 2400 < 600, beam_left=0.9)
    series.values["dhi"] += ghi - series.values["ghi"]
    series.values["ghi"] = ghi
    assert (verdict_of(only(series, "ghi")), verdict_of(series)) == ("clear", "not_clear")


def test_a_stopped_tracker_spoils_neither_the_verdict_nor_the_sunshine():
    series = clear_series()
    expected = figures_of(series)
    series.values["dni"][:], series.values["dhi"][:] = 0, series.values["ghi"]
    figures = figures_of(series)
    assert (figures["sky"]["verdict"], figures["irradiation"]["dni"]) == ("clear", None)
    assert figures["sunshine_estimated"]
    assert figures["sunshine_hours"] == pytest.approx(expected["sunshine_hours"], abs=0.8)


def test_beam_and_diffuse_stand_in_for_a_missing_pyranometer():
    assert verdict_of(clear_series(channels=["dni", "dhi"])) == "clear"


def test_totals_are_the_sums_of_the_records_whether_or_not_some_rows_are_missing():
    series = clear_series()
    expected = {name: np.maximum(values, 0)[values > 2].sum() / 60 for name, values in series.values.items()}
    figures = figures_of(series)
    assert figures["irradiation"] == pytest.approx(expected, rel=0.002)
    assert figures["sunshine_hours"] == pytest.approx((series.values["dni"] > 120).sum() / 60, abs=0.01)
    assert figures["sunshine_fraction"] == pytest.approx(figures["sunshine_hours"] / 12, abs=0.005)
    assert figures["sunshine_estimated"] is False
    gappy = figures_of(series.rows((series.start % 600 > 0) & ~hours(series, 9, 10)))
    assert gappy["coverage"] == pytest.approx(0.825, abs=0.005)
    assert gappy["irradiation"] == pytest.approx(expected, rel=0.01)


def test_half_a_day_has_no_total():
    series = clear_series()
    figures = figures_of(series.rows(hours(series, 0, 12)))
    assert figures["coverage"] == pytest.approx(0.5, abs=0.02)
    assert (figures["irradiation"]["ghi"], figures["sunshine_hours"]) == (None, None)


def keys(figures):
    return {key: keys(value) if isinstance(value, dict) else None for key, value in figures.items()}


def test_a_day_without_records_has_every_key():
    empty, full = next(summaries_of([Day(GHARDAIA, EQUINOX, Records(()))])), figures_of(clear_series())
    for part in ("sky", "turbidity", "irradiation"):
        assert keys(empty[part]) == keys(full[part])
    assert empty.keys() == full.keys()
    assert (empty["sky"]["verdict"], empty["coverage"], empty["irradiation"]["ghi"]) == ("unknown", 0, None)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    site=st.builds(Site, st.floats(-90, 90), st.floats(-180, 180), st.floats(-500, 9000)),
    date=st.dates(datetime.date(1950, 1, 1), datetime.date(2090, 1, 1)),
    seconds=st.sampled_from([10, 60, 61, 200, 600, 900, 3600, 10_800, 86_400]),
    kept=st.sampled_from([0.002, 0.1, 0.6, 1]),
    size=st.sampled_from([0, 1e-3, 30, 500, 1e4, 1e30]),
    scatter=st.sampled_from([0, 0.01, 1]),
    channels=st.sets(st.sampled_from(["ghi", "dni", "dhi", "poa", "pressure", "ghi_tilt_x", "poa_tilt_y"])),
)
def test_any_records_give_small_valid_json(site, date, seconds, kept, size, scatter, channels):
    random = np.random.default_rng(0)
    start = site.day_start(date) + np.arange(0, 86_400, seconds, dtype=float)
    window = size * np.sin(np.linspace(0, np.pi, len(start))) ** 4
    values = {name: window + random.normal(0, scatter * size, len(start)) for name in sorted(channels)}
    series = changed(
        Series(start, seconds, values), lambda each: np.where(random.random(len(each)) < kept, each, np.nan)
    )
    day = day_of(series, site, date)
    screened = screen_day(day, {})
    sky, check = judge_sky(screened, {}), check_sensors(screened, {})
    everything = [add_up(screened), sky.figures, sky.baseline, check.figures, check.baseline]
    assert len(json.dumps([everything, [vars(each) for each in check.findings]], allow_nan=False)) < 10_000


@pytest.mark.parametrize(
    ("dips", "expected"),
    [([], ("clear", True)), ([10], ("clear", False)), ([9, 10.5, 12, 14], ("not_clear", False))],
)
def test_one_short_dip_is_a_wiped_dome_and_several_are_cloud(dips, expected):
    series = clear_series()
    for hour in dips:
        with_cloud(series, hours(series, hour, hour + 1 / 60))
    sky = figures_of(only(series, "ghi"))["sky"]
    assert (sky["verdict"], sky["cloudless"]) == expected


def test_a_deformed_curve_is_not_cloudless_and_a_gappy_one_may_not_be():
    series = clear_series(channels=["ghi"])
    assert figures_of(series.rows(~hours(series, 10, 11.5)))["sky"]["cloudless"] is None
    series.values["ghi"] *= 1 - 0.09 * np.exp(-(((series.middle % 86_400 / 3600 - 11) / 1.0) ** 2))
    sky = figures_of(series)["sky"]
    assert (sky["verdict"], sky["cloudless"]) == ("clear", False)
