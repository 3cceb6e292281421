import datetime

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from edge.analysis.sky import fractal
from edge.analysis.sky.nlms import nlms_error
from edge.analysis.sky.wavelet import a_trous, starck_noise
from edge.core.series import Series
from edge.solar.clearsky import iqbal_c, standard_pressure
from edge.solar.position import sun_position
from sim.rigs.sky import EQUINOX, GHARDAIA, clear_series, figures_of, only


@pytest.mark.parametrize("count", [9, 50, 131])
def test_the_transform_is_the_b3_spline_with_holes(count):
    signal = np.random.default_rng(1).normal(size=count)
    first = convolve1d(signal, np.array([1, 4, 6, 4, 1]) / 16, mode="mirror")
    second = convolve1d(first, np.array([1, 0, 4, 0, 6, 0, 4, 0, 1]) / 16, mode="mirror")
    np.testing.assert_allclose(a_trous(signal, 2), [signal - first, first - second], atol=1e-12)


def test_the_noise_estimate_ignores_clouds():
    signal = np.random.default_rng(1).normal(500, 2.0, 5000)
    assert starck_noise(signal) == pytest.approx(2.0, rel=0.05)
    signal[np.arange(5000) % 200 < 20] -= 300
    assert starck_noise(signal) == pytest.approx(2.0, rel=0.05)


def test_a_noisy_sensor_raises_the_wavelet_threshold_above_its_floor():
    quiet = clear_series(seconds=600, channels=["ghi"])
    noisy = Series(
        quiet.start, 600, {"ghi": quiet.values["ghi"] + np.random.default_rng(1).normal(0, 5, 144)}
    )
    floor, raised = (figures_of(each)["sky"]["wavelet"] for each in (quiet, noisy))
    assert raised["threshold"] > 1.2 * floor["threshold"]
    assert raised["clear"]


def test_the_filter_learns_a_slow_drift_but_not_a_cloud():
    desired = 300 + 500 * np.sin(np.linspace(0, np.pi, 120))
    measured = desired * np.linspace(0.9, 1.1, 120)
    assert np.abs(nlms_error(measured, desired, 300)).max() < 8
    measured[60:63] *= 0.3
    error = np.abs(nlms_error(measured, desired, 300))
    assert error[60:63].min() > 400
    assert error[70:].max() < 8


def test_the_dimension_is_what_theory_gives():
    noise = np.random.default_rng(1).normal(size=20_000)
    brownian = np.cumsum(noise - noise.mean())
    smooth = np.maximum(np.sin(np.linspace(0, 2 * np.pi, 144)), 0)
    assert [fractal.dimension(each) for each in (smooth, brownian, noise)] == pytest.approx(
        [1, 1.5, 2], abs=0.02
    )


def classified(days):
    history = {}
    for number, dimension, clearness in days:
        figures, history = fractal.classify(
            EQUINOX + datetime.timedelta(number), dimension, clearness, history
        )
    return figures


@pytest.mark.parametrize(
    ("dimension", "clearness", "expected"), [(1.05, 0.7, 1), (1.2, 0.6, 2), (1.4, 0.6, 3), (1.05, 0.3, 3)]
)
def test_classes_follow_the_paper_until_there_is_a_history(dimension, clearness, expected):
    figures = classified([(0, dimension, clearness)])
    assert (figures["class"], figures["thresholds"]) == (expected, [1.1, 1.25])


def test_thresholds_are_the_thirds_of_the_days_that_are_not_smooth():
    dimensions = [*[1.01] * 200, *np.linspace(1.1, 1.7, 60)]
    figures = classified((number, each, 0.6) for number, each in enumerate(dimensions))
    assert figures["thresholds_from"] == "history"
    assert figures["thresholds"] == pytest.approx([1.3, 1.5], abs=0.02)


def test_transitions_count_only_days_that_follow_each_other():
    days = [(0, 1.0, 0.7), (1, 1.0, 0.7), (2, 1.6, 0.3), (3, np.nan, np.nan), (4, 1.2, 0.6), (5, 1.0, 0.7)]
    assert classified(days)["transitions"] == [[0.5, 0, 0.5], [1, 0, 0], [None, None, None]]


def iqbal_day(**air):
    start = clear_series().start
    sky = iqbal_c(sun_position(GHARDAIA, start + 30), pressure=standard_pressure(GHARDAIA.altitude), **air)
    return Series(start, 60, vars(sky))


@pytest.mark.parametrize("beta", [0.02, 0.1, 0.2])
def test_the_fit_recovers_beta_and_is_less_sure_from_ghi_alone(beta):
    series = iqbal_day(beta=beta, water=1.2)
    whole, alone = (figures_of(each)["turbidity"] for each in (series, only(series, "ghi")))
    assert whole["beta"] == pytest.approx(beta, abs=0.005)
    assert alone["beta"] == pytest.approx(beta, abs=0.02)
    assert alone["beta_uncertainty"] > whole["beta_uncertainty"]
    assert max(whole["rmse"], alone["rmse"]) < 2
    assert alone["alpha"] is None


def test_alpha_is_reported_in_thick_dust_and_not_in_clean_air():
    dusty = figures_of(iqbal_day(beta=0.5, alpha=0.4, water=1.2))["turbidity"]
    assert dusty["alpha"] == pytest.approx(0.4, abs=dusty["alpha_uncertainty"])
    assert figures_of(iqbal_day(beta=0.02, alpha=0.4, water=1.2))["turbidity"]["alpha"] is None


@pytest.mark.parametrize("linke", [2.5, 4.0, 5.5])
def test_linke_is_the_one_pvlib_was_given(linke):
    assert figures_of(clear_series(linke=linke))["turbidity"]["linke"] == pytest.approx(linke, abs=0.1)
