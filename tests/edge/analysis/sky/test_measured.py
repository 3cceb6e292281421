"""The sky and the sensors on real stations."""

import numpy as np
import pytest

from edge.core.day import split_days
from edge.core.series import Records, Series
from sim.rigs.data import station_site
from sim.rigs.sky import (
    changed,
    faults_of,
    figures_of,
    hours,
    measured,
    only,
    reference,
    shifted,
    summaries_of,
)

pytestmark = pytest.mark.usefixtures("data")

QIQIHAR = "qiqihar"


def results(name, series):
    days = list(split_days(station_site(name), Records((series,))))
    return dict(zip((day.date for day in days), summaries_of(days), strict=True))


@pytest.mark.parametrize(("minutes", "target"), [(1, 0.97), (10, 0.93)])
def test_ghi_alone_agrees_with_the_labels_from_the_other_instruments(minutes, target):
    series = measured(QIQIHAR)
    start = series.start[::minutes]
    skies = results(
        QIQIHAR, Series(start, 60 * minutes, {"ghi": series.mean_over("ghi", start, 60 * minutes)})
    )
    labels = {
        date: row["reference"] == "clear" for date, row in reference(QIQIHAR).items() if row["reference"]
    }
    truth = np.array(list(labels.values()))
    called = np.array([skies[date]["sky"]["verdict"] == "clear" for date in labels])
    assert 2 * (called & truth).sum() / (called.sum() + truth.sum()) >= target


@pytest.mark.parametrize("name", [QIQIHAR, "eastgrip"])
def test_a_well_kept_station_has_few_alarms(name):
    assert np.mean([bool(each["faults"]) for each in results(name, measured(name)).values()]) <= 0.03


def test_every_real_tracker_failure_is_found():
    found = {
        date
        for date, summary in results("cachoeira", measured("cachoeira")).items()
        if any(fault["kind"] == "tracker_off" for fault in summary["faults"])
    }
    assert found == {
        date for date, row in reference("cachoeira").items() if int(row["tracker_off_minutes"] or 0) >= 60
    }


def test_real_clear_days_survive_what_happens_to_real_files():
    site, random = station_site(QIQIHAR), np.random.default_rng(1)
    for date in [date for date, row in reference(QIQIHAR).items() if row["reference"] == "clear"][::6]:
        series = only(
            measured(QIQIHAR).between(site.day_start(date) - 3600, site.day_end(date) + 3600), "ghi"
        )
        wiped = np.where(hours(series, 10, 10 + 2 / 60, site), 0.1, 1)
        variants = [
            series.rows(random.random(len(series)) > 0.1),
            shifted(series, random.uniform(-0.5, 0.5, len(series))),
            Series(series.start, 60, {"ghi": series.values["ghi"] * wiped}),
            series.rows(hours(series, 0, 12, site)),
            changed(series, lambda values: values / 2),
        ]
        verdicts = [figures_of(each, site, date)["sky"]["verdict"] for each in variants]
        assert verdicts == ["clear", "clear", "clear", "unknown", "not_clear"], date
        for offset in (-3600, 3600):
            assert list(faults_of(shifted(series, offset), site, date)) == [("clock_offset", "clock")], date
