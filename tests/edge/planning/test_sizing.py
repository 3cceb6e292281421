import csv
import dataclasses
import io

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.common import tables
from edge.core.series import Series
from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import HOUR
from edge.planning.plane import Plane
from edge.planning.sizing.balance import Balance, Systems
from edge.planning.sizing.catalogue import EXAMPLE, Catalogue, Costs
from edge.planning.sizing.load import measured_load, stated_load
from edge.planning.sizing.low_sun import fuzzy_c_means
from edge.planning.sizing.search import Goal
from edge.planning.sizing.study import size
from edge.planning.sizing.weather import weather_on
from sim.rigs.commands import sunpost
from sim.rigs.data import station_site
from sim.rigs.planning import PLACE, SITE, START, cloudy_series, read_station, records, write_csv
from sim.rigs.sizing import brute_force, simulate

CATALOGUE = tables.load(Catalogue, EXAMPLE)
PLANE = Plane(32, 180)
SERIES = cloudy_series(30, HOUR, memory=2 * DAY_SECONDS)
WEATHER = weather_on(PLANE, SITE, records(SERIES))
EVENING = np.array([20.0] * 18 + [150.0] * 5 + [20.0])


def assert_equals_brute_force(weather, load, catalogue, goal):
    best = size(weather, load, catalogue, goal).best
    cost, *parts = brute_force(weather, load, catalogue, goal)
    assert [best.panel.name, best.panels, best.battery.name, best.batteries] == parts
    assert best.yearly_cost == pytest.approx(cost)


@pytest.mark.parametrize(("load", "llp"), [(stated_load("60"), 0.01), (EVENING, 0.05), (EVENING, 0)])
def test_the_answer_equals_brute_force(load, llp):
    assert_equals_brute_force(WEATHER, load, CATALOGUE, Goal(llp, 10, 4))


def test_the_answer_equals_brute_force_on_a_measured_year(data):
    weather = weather_on(
        Plane(40, 180), station_site("golden_hourly"), read_station("golden_hourly")
    ).years()[2016]
    catalogue = Catalogue(panel=CATALOGUE.panel[2:], battery=CATALOGUE.battery[1:])
    assert_equals_brute_force(weather, EVENING, catalogue, Goal(0.01, 4, 3))


@given(st.integers(0, 3), st.integers(1, 12), st.integers(0, 2), st.integers(1, 40))
def test_the_loss_of_any_system_equals_a_plain_simulation(panel, panels, battery, batteries):
    loss = Balance(WEATHER, EVENING, CATALOGUE).loss_of_load(
        Systems(*np.c_[[panel, panels, battery, batteries]])
    )
    plain = simulate(WEATHER, EVENING, CATALOGUE.panel[panel], panels, CATALOGUE.battery[battery], batteries)
    assert loss == pytest.approx(plain, abs=1e-9)


def test_each_point_of_a_curve_meets_the_target_with_no_part_to_spare():
    for curve in size(WEATHER, EVENING, CATALOGUE, Goal(0.01, 40, 8)).curves:
        for each in curve:
            exact, fewer_panels, fewer_batteries = (
                simulate(WEATHER, EVENING, each.panel, each.panels - i, each.battery, each.batteries - j)
                for i, j in ((0, 0), (1, 0), (0, 1))
            )
            assert exact <= 0.01 < min(fewer_panels, fewer_batteries)


def test_with_no_interest_a_cost_is_spread_evenly():
    costs = Costs(interest_percent=0, maintenance_percent=0, installation_per_watt=0, overhead_percent=0)
    panel, battery = CATALOGUE.panel[0], CATALOGUE.battery[0]
    assert costs.yearly_cost(panel, 2, battery, 1) == pytest.approx((2 * 60 + 280) / 25 + 280 / 5)


@pytest.mark.parametrize(("site", "plane"), [(SITE, PLANE), (Site(-33.9, 151.2), Plane(34, 0))])
def test_the_light_on_the_plane_agrees_with_pvlib(site, plane):
    series = cloudy_series(5, site=site, start=site.day_start(site.date_of(START)))
    times = pd.to_datetime(series.middle, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, site.latitude, site.longitude)
    ghi, extra = series.values["ghi"], pvlib.irradiance.get_extra_radiation(times)
    parts = pvlib.irradiance.erbs(ghi, sun.zenith, times)
    poa = pvlib.irradiance.get_total_irradiance(
        plane.tilt,
        plane.azimuth,
        sun.zenith,
        sun.azimuth,
        parts.dni,
        ghi,
        parts.dhi,
        extra,
        albedo=0.2,
        model="haydavies",
    )
    assert weather_on(plane, site, records(series)).poa.sum() == pytest.approx(
        poa.poa_global.sum() / 6, rel=0.01
    )


@pytest.mark.parametrize("lost", [np.nan, -9999, 0])
def test_a_week_without_readings_is_not_darkness(lost):
    week = (SERIES.start >= START + 10 * DAY_SECONDS) & (SERIES.start < START + 17 * DAY_SECONDS)
    series = dataclasses.replace(SERIES, values={"ghi": np.where(week, lost, SERIES.values["ghi"])})
    np.testing.assert_allclose(
        weather_on(PLANE, SITE, records(series)).poa, np.delete(WEATHER.poa, range(10, 17), 0)
    )


def test_a_missing_hour_takes_the_clearness_of_its_day():
    weather = weather_on(PLANE, SITE, records(SERIES.rows(np.arange(len(SERIES)) % 24 != 12)))
    assert len(weather) == 30 and weather.poa.sum() == pytest.approx(WEATHER.poa.sum(), rel=0.02)


def test_fuzzy_c_means_finds_separate_groups():
    points = np.repeat([[0, 0], [5, 5], [9, 1]], 50, axis=0) + np.random.default_rng(0).normal(
        0, 0.3, (150, 2)
    )
    centres, membership = fuzzy_c_means(points, 3)
    assert centres[np.argsort(centres[:, 0])] == pytest.approx(np.array([[0, 0], [5, 5], [9, 1]]), abs=0.15)
    assert membership.sum(axis=1) == pytest.approx(1)


def test_the_cautious_system_carries_the_low_sun_days_where_the_plain_one_fails():
    plain, cautious = (size(WEATHER, 3.5 * EVENING, CATALOGUE, Goal(), each) for each in (False, True))
    assert cautious.low_sun.poa.mean() < 0.8 * WEATHER.poa.mean()
    for_plain, for_cautious = cautious.losses(cautious.low_sun, [plain.best, cautious.best])
    assert for_cautious <= 0.01 < for_plain


def test_the_measured_load_is_the_mean_day_in_solar_time():
    site = Site(0, 90)
    start = site.day_start(site.date_of(START)) + np.arange(0, 2 * DAY_SECONDS, 600.0)
    values = {
        "load_current": np.tile(np.repeat(EVENING, 6), 2) / 12.5,
        "battery_voltage": np.full(len(start), 12.5),
    }
    assert measured_load(site, records(Series(start, 600, values)), None) == pytest.approx(EVENING)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write_csv(tmp_path_factory.mktemp("size") / "ghi.csv", SERIES.start, **SERIES.values)


def test_a_month_gives_an_answer_with_a_warning(file, tmp_path):
    result = sunpost("size", file, *PLACE, "--load", 60, "--cautious", "--plot", tmp_path / "plot.svg")
    assert result.stdout.startswith("Cheapest: ") and "Iso-reliability curves" in result.stdout
    assert "less than a year" in result.stderr and "example prices" in result.stderr
    picture = (tmp_path / "plot.svg").read_text()  # each text stands in a comment beside its outline
    assert "<!-- Batteries -->" in picture and "mathdefault" not in picture


def test_a_system_sized_on_one_year_is_tried_on_the_next(tmp_path):
    series = cloudy_series(730, HOUR, start=START - 59 * DAY_SECONDS)
    file = write_csv(tmp_path / "ghi.csv", series.start, **series.values)
    result = sunpost("size", file, *PLACE, "--load", 60, "--to", "2025-12-31", "--max-batteries", 5)
    assert [line.split()[:3] for line in result.stdout.splitlines()[-2:]] == [
        ["2025", "365", "365"],
        ["2026", "365", "0"],
    ]
    assert "Warning" not in result.stderr


def test_the_printed_example_serves_as_a_catalogue_and_its_names_stay_text(file, tmp_path):
    catalogue = tmp_path / "prices.toml"
    catalogue.write_text(sunpost("size", "--example-catalogue").stdout.replace("example 50 W", "=1+1, $5"))
    result = sunpost(
        "size", file, *PLACE, "--load", ",".join(map(str, EVENING)), "--catalogue", catalogue, "--curves"
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert "'=1+1, $5" in {row["panel"] for row in rows}
    assert all(float(row["loss_of_load"]) <= 0.01 for row in rows)


def test_a_target_that_cannot_be_met_says_so(file):
    result = sunpost("size", file, *PLACE, "--load", 5000, "--max-panels", 3)
    assert result.exit_code == 1 and "cannot be met" in result.stderr and not result.stdout


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ((), "no load_current"),
        (("--load", "1,2,3"), "has 3 values"),
        (("--load", "lots"), "not a number"),
        (("--load", "nan"), "not all zero"),
        (("--load", "40", "--llp", "1"), "--llp"),
        (("--load", "40", "--from", "2030-01-01"), "leave no day"),
        (("--load", "40", "--catalogue", "absent.toml"), "cannot be read"),
    ],
)
def test_a_wrong_call_is_explained(file, flags, complaint):
    result = sunpost("size", file, *PLACE, *flags)
    assert result.exit_code == 2 and complaint in result.stderr


def test_a_stuck_pyranometer_is_not_sunshine():
    series = cloudy_series(6, start=SITE.day_start(SITE.date_of(START)))
    expected = weather_on(PLANE, SITE, records(series)).poa
    series.values["ghi"][2 * 144 : 4 * 144] = 48.0
    assert weather_on(PLANE, SITE, records(series)).poa == pytest.approx(np.delete(expected, [2, 3], 0))
