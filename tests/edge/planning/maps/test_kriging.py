import numpy as np
import pytest

from edge.core.sphere import unwrapped
from edge.planning.maps.distance import EARTH_RADIUS_KM, great_circle_km
from edge.planning.maps.kriging import errors_with, krige, leave_one_out, rms
from edge.planning.maps.quantities import sunshine_fraction
from edge.planning.maps.variogram import Variogram, fit_variogram
from sim.rigs.thesis import thesis_stations

KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def scattered(count, seed=1, centre=(30, 3)):
    return np.array(centre) + np.random.default_rng(seed).uniform(-8, 8, (count, 2))


def field_with(variogram, points, seed):
    covariance = variogram.nugget + variogram.partial_sill - variogram(great_circle_km(points, points))
    covariance += variogram.nugget * np.eye(len(points))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(points))


def test_distances_follow_the_great_circle():
    km = great_circle_km(np.array([[0, 179.5], [89, 0]]), np.array([[0, -179.5], [89, 180]]))
    assert np.diag(km) == pytest.approx([KM_PER_DEGREE, 2 * KM_PER_DEGREE])


def test_longitudes_stay_together_across_the_date_line():
    assert unwrapped(np.array([178.0, -179, 175])).tolist() == [178, 181, 175]
    assert unwrapped(np.array([-8.0, 9, 358])).tolist() == [-8, 9, -2]
    assert unwrapped(np.array([-170.0, -100, -20, 40, 110, 170])).max() == 170


@pytest.mark.parametrize("centre", [(30, 3), (-70, 180)])
@pytest.mark.parametrize("nugget", [0, 0.2])
def test_estimates_and_variances_equal_pykriges(centre, nugget):
    pykrige = pytest.importorskip("pykrige")
    variogram = Variogram(nugget, 1.5, 900)
    points, targets = scattered(40, 1, centre), scattered(60, 2, centre)
    values = field_with(variogram, points, 3)
    parameters = {"psill": 1.5, "range": 900 / KM_PER_DEGREE, "nugget": nugget}
    peer = pykrige.OrdinaryKriging(
        *points.T[::-1], values, "exponential", parameters, coordinates_type="geographic"
    )
    expected, variance = peer.execute("points", *targets.T[::-1])
    estimate, deviation = krige(points, values, variogram, targets)
    assert estimate == pytest.approx(expected.data, abs=1e-8)
    assert deviation**2 == pytest.approx(variance.data, abs=1e-8)


def test_the_fit_finds_the_variogram_that_made_the_data():
    truth, points, lags = Variogram(0.3, 1.0, 500), scattered(300), np.array([100.0, 300, 800])
    km = great_circle_km(points, points)
    fitted = [fit_variogram(km, field_with(truth, points, seed))(lags) for seed in range(10)]
    assert np.mean(fitted, axis=0) == pytest.approx(truth(lags), rel=0.15)


def test_the_shortcut_equals_really_leaving_each_station_out():
    variogram, points = Variogram(0.1, 1.0, 700), scattered(12)
    values = field_with(variogram, points, 5)
    errors, deviations = errors_with(variogram, great_circle_km(points, points), values)
    for index in range(12):
        others = np.arange(12) != index
        (estimate,), (deviation,) = krige(points[others], values[others], variogram, points[[index]])
        assert (errors[index], deviations[index]) == pytest.approx((estimate - values[index], deviation))


def test_a_station_that_is_left_out_has_no_say_in_its_own_prediction():
    points = scattered(15)
    values = field_with(Variogram(0.1, 1.0, 700), points, 5)
    changed = values + 10 * (np.arange(15) == 0)
    before, after = leave_one_out(points, values), leave_one_out(points, changed)
    for method in ("kriging", "inverse_distance", "mean"):
        assert getattr(after, method)[0] == pytest.approx(getattr(before, method)[0] - 10)


def test_kriging_beats_its_rivals_on_the_thesis_and_knows_its_error(data):
    stations = thesis_stations()
    points, hours = np.array([each[1:3] for each in stations]), np.array([each[3] for each in stations])
    months = [leave_one_out(points, month) for month in hours.T]
    kriging, inverse_distance, mean, deviation = np.hstack(
        [(each.kriging, each.inverse_distance, each.mean, each.deviation) for each in months]
    )
    assert rms(kriging) < 0.9 * rms(inverse_distance) < 0.9 * rms(mean)
    assert 0.9 < np.mean(np.abs(kriging) < 2 * deviation) < 0.99


def test_the_sunshine_fraction_follows_the_length_of_the_day():
    fractions = sunshine_fraction(np.full(3, 6.0), np.array([0.0, -80, 80]), 12)
    assert fractions == pytest.approx([0.5, 0.25, np.nan], nan_ok=True)
