"""The time of day from measured sunshine, under clocks that are up to two days slow."""

import numpy as np
import pytest

from edge.analysis.qc.sun_time import ERROR_SECONDS, correction_by_sun
from edge.core.site import Site
from sim.rigs.wrong_clocks import errors_by_sun


@pytest.mark.parametrize(
    ("name", "share"), [("desert_rock_15min", 0.5), ("bet_dagan", 0.7), ("cachoeira", 0.15)]
)
def test_three_days_often_give_the_time_and_never_a_wrong_one(data, name, share):
    errors = errors_by_sun(name, days=3)
    assert np.isfinite(errors).mean() > share
    assert np.nanmax(np.abs(errors)) < ERROR_SECONDS


def test_a_leaning_mast_under_the_midnight_sun_gives_none(data):
    assert np.isnan(errors_by_sun("eastgrip", days=3)).all()


@pytest.mark.parametrize("level", [np.nan, 0, 700])
def test_a_dead_or_stuck_sensor_gives_none(level):
    times = 1.8e9 + np.arange(0, 3 * 86400, 60.0)
    assert correction_by_sun(Site(32, 4), times, np.full(len(times), level)) is None
