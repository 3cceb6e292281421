import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter

from edge.core.series import Series
from edge.core.site import DAY_SECONDS, Site
from edge.core.times import from_iso
from edge.planning.forecast.arma_nar import _dickey_fuller, _identify
from edge.planning.forecast.nar import closed_loop
from edge.planning.forecast.past import Past
from edge.planning.forecast.present import verify
from edge.planning.forecast.run import MODELS, Method, backtest
from edge.planning.forecast.trends import TRENDS, trend
from edge.planning.hourly import HOUR
from edge.planning.scores import score
from sim.rigs.commands import sunpost
from sim.rigs.planning import (
    PLACE,
    SITE,
    START,
    cloudy_series,
    read_csv,
    records,
    station_arguments,
    write_csv,
)

DAYS = 14
FIRST, END = START + 11 * DAY_SECONDS, START + DAYS * DAY_SECONDS


def columns(forecast):
    return np.array([forecast.ghi, forecast.low, forecast.high, forecast.persistence])


def with_another_future(series, moment):
    """Every record that ends after `moment` is altered, and some are lost."""
    later = series.start + series.seconds > moment
    values = {name: np.where(later, 0.3 * each + 20, each) for name, each in series.values.items()}
    return dataclasses.replace(series, values=values).rows(~later | (np.arange(len(series)) % 7 > 0))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("seconds", "shift", "ahead"), [(60, -30, 1), (HOUR, 1800, 3)])
def test_changing_the_future_changes_no_forecast(model, seconds, shift, ahead):
    # The shift makes a record straddle each hour's start.
    ghi = cloudy_series(DAYS, seconds, START + shift)
    ghi.values["dhi"] = 0.3 * ghi.values["ghi"]
    weather = Series(np.arange(START + 1200, END, HOUR), HOUR, {"temp_air": np.sin(np.arange(24 * DAYS))})
    moment, lead = FIRST + DAY_SECONDS + 11 * HOUR, (ahead - 1) * HOUR
    one, other = (
        backtest(Past(SITE, records(*each)), FIRST, END, lead, Method(model))
        for each in ((ghi, weather), (with_another_future(ghi, moment), with_another_future(weather, moment)))
    )
    before = one.hours - lead <= moment
    assert model == "persistence" or "persistence" not in one.description
    assert np.isfinite(columns(one)[:, before]).all()
    np.testing.assert_allclose(columns(one)[:, before], columns(other)[:, before], rtol=1e-9)
    assert one.ghi[~before][1] != pytest.approx(other.ghi[~before][1])


@pytest.mark.parametrize("model", ["ensemble", "arma-nar", "kmeans-nar"])
def test_each_model_beats_persistence_under_cloud_that_forgets_quickly(model):
    series = cloudy_series(55, memory=1200)
    first = START + 40 * DAY_SECONDS
    forecast = backtest(Past(SITE, records(series)), first, first + 15 * DAY_SECONDS, 0, Method(model))
    result = verify(SITE, series, forecast)
    assert result.skill > 0.05
    assert result.coverage == pytest.approx(0.9, abs=0.08)


@pytest.mark.parametrize("model", MODELS)
def test_gaps_and_empty_nights_still_give_every_hour_a_forecast(model):
    series = cloudy_series(DAYS + 3)
    outage = (series.start > FIRST + 14 * HOUR) & (series.start < END)
    history = Past(SITE, records(series.rows((series.values["ghi"] > 0) & ~outage)))
    forecast = backtest(history, FIRST, END + 3 * DAY_SECONDS, 0, Method(model))
    assert np.all((forecast.low <= forecast.ghi) & (forecast.ghi <= forecast.high))
    assert np.all(forecast.ghi[12::24] > 100) and not forecast.ghi[::24].any()


@pytest.mark.parametrize("model", MODELS)
def test_a_dead_sensor_under_the_midnight_sun_breaks_no_model(model):
    start = from_iso("2025-06-10") + np.arange(8 * 24.0) * HOUR
    history = Past(Site(78, 15), records(Series(start, HOUR, {"ghi": np.zeros(len(start))})))
    assert np.all(backtest(history, start[-24], start[-1], 0, Method(model)).ghi < 20)


@pytest.mark.parametrize("name", TRENDS)
def test_each_trend_follows_a_clear_day(name):
    hours = np.arange(START, START + 20 * DAY_SECONDS, HOUR, dtype=float)
    clear = Past(SITE, records()).clear_hours(hours)
    hours, clear = hours[clear > 0], clear[clear > 0]
    assert score(trend(name, SITE, hours, clear, 0), clear).nrmse < 0.2


def test_the_stationarity_test_tells_a_random_walk_from_noise():
    noise = np.random.default_rng(1).normal(size=1000)
    assert _dickey_fuller(noise)[1] < 0.05 < _dickey_fuller(np.cumsum(noise))[1]


def test_the_arma_found_responds_like_the_one_that_made_the_series():
    ar, ma = _identify(lfilter([1, 0.4], [1, -0.7], np.random.default_rng(0).normal(size=3000)))
    impulse = np.eye(6)[0]
    expected = lfilter([1, 0.4], [1, -0.7], impulse)
    assert lfilter([1, *ma], [1, *-ar], impulse) == pytest.approx(expected, abs=0.1)


def test_the_closed_loop_feeds_each_forecast_back():
    fibonacci = closed_loop(lambda windows: windows.sum(axis=1), np.ones((3, 2)), np.array([1, 4, 2]))
    assert fibonacci.tolist() == [2, 8, 3]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    series = cloudy_series(DAYS).between(START, END - 14 * HOUR + 1200)
    return write_csv(tmp_path_factory.mktemp("forecast") / "ghi.csv", series.start + 600, **series.values)


def test_a_backtest_prints_every_hour_by_its_start_and_repeats_itself(file, tmp_path):
    call = ("forecast", file, *PLACE, "--stamp", "end", "--backtest-from", "2025-03-12")
    result = sunpost(*call, "--plot", tmp_path / "plot.png")
    assert result.stdout.startswith("time_utc,ghi,ghi_low,ghi_high\n2025-03-12T00:00:00Z,0.0,0.0,0.0\n")
    assert np.all(np.diff(read_csv(result.stdout)["time_utc"]) == HOUR)
    assert "persistence" in result.stderr and "90 % interval held" in result.stderr
    assert (tmp_path / "plot.png").stat().st_size
    assert sunpost(*call).stdout == result.stdout != sunpost(*call, "--seed", 1).stdout


def test_without_a_backtest_it_forecasts_the_hours_after_the_last_record(file):
    result = sunpost("forecast", file, *PLACE, "--stamp", "end", "--ahead", 2)
    printed = read_csv(result.stdout)
    assert printed["time_utc"].tolist() == [END - 13 * HOUR, END - 12 * HOUR]
    assert np.all((printed["ghi_low"] > 0) & (printed["ghi"] < printed["ghi_high"]))
    assert "persistence" in result.stderr


def test_a_backtest_with_no_history_starts_from_persistence(file):
    result = sunpost("forecast", file, *PLACE, "--stamp", "end", "--backtest-from", "2020-01-01")
    printed = read_csv(result.stdout)
    assert printed["time_utc"][0] == START and np.isfinite(printed["ghi"]).all()
    assert np.isnan(printed["ghi_low"][12])


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--backtest-from", "2026-01-01"), "Choose an earlier date"),
        (("--plot", "plot.txt"), ".png"),
        (("--plot", "nowhere/plot.png"), "no folder"),
    ],
)
def test_a_wrong_call_is_explained(file, flags, complaint):
    result = sunpost("forecast", file, *PLACE, *flags)
    assert result.exit_code == 2 and complaint in result.stderr


def test_on_measured_minutes_it_is_a_tenth_better_than_persistence(data):
    result = sunpost("forecast", *station_arguments("cachoeira"), "--backtest-from", "2017-05-01")
    rmse = {line.split()[0]: line.split()[1] for line in result.stderr.splitlines() if len(line.split()) > 1}
    assert float(rmse["ensemble"]) < 0.9 * float(rmse["persistence"])
