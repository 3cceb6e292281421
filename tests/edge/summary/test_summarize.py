import json
from importlib import resources
from unittest import mock

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.array import Array, Module
from edge.config.battery import Battery
from edge.config.station import Config, Station
from edge.core.day import Day
from edge.core.findings import Check, Fault
from edge.core.series import Records, Series
from edge.summary import summarize as module
from edge.summary.summarize import summarize
from sim.rigs.sky import clear_series, day_of, summaries_of
from tests.support.station import DATE

SCHEMA = jsonschema.Draft202012Validator(
    json.loads(resources.files("edge.summary").joinpath("summary.schema.json").read_text())
)
MODULE = Module(
    v_oc=21.1, i_sc=3.8, v_mp=17.1, i_mp=3.5, cells=36, i_sc_percent_per_k=0.065, v_oc_percent_per_k=-0.38
)
SHAPES = ["arc", "arc", "flat", "zero", "negative", "noise", "huge", "holes", "missing"]
TYPICAL = {
    "ghi": 900, "dni": 800, "dhi": 120, "poa": 950, "temp_air": 30, "temp_module": 50, "temp_battery": 30,
    "pressure": 950, "relative_humidity": 40, "pv_voltage": 65, "pv_current": 6, "pv_voltage_1": 65,
    "pv_current_1": 3, "battery_voltage": 13, "battery_current": 5, "ghi_tilt_x": 1, "ghi_inner_humidity": 30,
}  # fmt: skip


def config(latitude=32.0):
    return Config(
        station=Station(id="a", latitude=latitude, longitude=100),
        pv=Array(tilt=30, azimuth=180, strings=2, modules_per_string=4, module=MODULE),
        battery=Battery(chemistry="agm", nominal_voltage=12, capacity_ah=100),
    )


def shaped(shape, size, phase, random):
    arc = np.maximum(-np.cos(phase), 0)
    return (
        size
        * {
            "arc": arc,
            "flat": np.ones_like(arc),
            "zero": 0 * arc,
            "negative": -arc,
            "noise": random.normal(0.5, 1, len(arc)),
            "huge": 1e30 * arc,
            "holes": np.where(random.random(len(arc)) < 0.7, np.nan, arc),
            "missing": np.nan * arc,
        }[shape]
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    shapes=st.fixed_dictionaries(
        {},
        optional=dict.fromkeys(TYPICAL, st.sampled_from(SHAPES)),
    ),
    seconds=st.sampled_from([60, 90, 600, 3600]),
    share=st.sampled_from([1, 1, 1, 0.5, 0.01]),
    latitude=st.sampled_from([-90, -67, 0, 32, 90]),
)
def test_any_day_gives_a_valid_summary_and_baselines_that_the_next_can_use(shapes, seconds, share, latitude):
    settings, baselines, random = config(latitude), {}, np.random.default_rng(1)
    for date in (DATE, DATE.replace(day=DATE.day + 1)):
        elapsed = np.arange(0, 86400 * share, seconds, dtype=float)
        values = {
            name: shaped(shape, TYPICAL[name], elapsed / 86400 * 2 * np.pi, random)
            for name, shape in shapes.items()
        }
        records = Records((Series(settings.station.day_start(date) + elapsed, seconds, values),))
        with mock.patch.object(module, "log") as log:
            summary, baselines = summarize(Day(settings.station, date, records), settings, baselines)
        assert json.loads(json.dumps(baselines, allow_nan=False)) == baselines
        assert not log.mock_calls  # no check failed, and no baseline was dropped
        SCHEMA.validate(json.loads(json.dumps(summary, allow_nan=False)))


def test_a_day_without_records_says_what_it_does_not_know():
    summary, _ = summarize(Day(config().station, DATE, Records(())), config(), {})
    SCHEMA.validate(summary)
    assert (summary["sky"]["verdict"], summary["irradiation"]["ghi"]) == ("unknown", None)
    assert set(summary["not_checked"]) == {"sensors", "pv", "battery"}


def test_hundreds_of_faults_stay_under_16_kib_with_every_kind_named(monkeypatch):
    kinds = ["open_string"] * 300 + ["shading"]
    faults = tuple(
        Fault(
            kind=kind,
            subject="s",
            start=0,
            end=1,
            severity="warning",
            message="m" * 99,
            evidence={},
            action="a",
        )
        for kind in kinds
    )
    monkeypatch.setattr(module.pv, "check_array", lambda *_: Check(baseline={}, findings=faults))
    summary, _ = summarize(Day(config().station, DATE, Records(())), config(), {})
    assert len(json.dumps(summary)) < 16 * 1024
    assert {fault["kind"] for fault in summary["faults"]} == set(kinds)
    assert len(summary["faults"]) + summary["faults_omitted"] == 301


@pytest.mark.parametrize(
    ("name", "part", "function"),
    [
        ("sky", module.verdict, "judge_sky"),
        ("sensors", module.sensors, "check_sensors"),
        ("pv", module.pv, "check_array"),
        ("battery", module.battery, "check_battery"),
    ],
)
def test_a_part_that_fails_costs_the_day_nothing_else(monkeypatch, caplog, name, part, function):
    day, baselines = day_of(clear_series()), {}
    expected = next(summaries_of([day], baselines))
    before = dict(baselines)
    monkeypatch.setattr(part, function, lambda *_: 1 / 0)
    summary = next(summaries_of([day], baselines))
    SCHEMA.validate(summary)
    assert "ZeroDivisionError" in caplog.text
    assert "failed" in (summary["sky"]["reason"] if name == "sky" else summary["not_checked"][name])
    assert baselines[name] == before[name]
    assert summary["irradiation"] == expected["irradiation"]
    assert summary["sky"]["verdict"] == ("unknown" if name == "sky" else "clear")
    assert summary["checks"]["sensors"] == ("not_checked" if name == "sensors" else "ok")


def test_a_baseline_that_cannot_be_used_is_learnt_anew(caplog):
    day = day_of(clear_series())
    baselines = {
        "sky": {"fractal": {"dimensions": 3}},
        "sensors": {"version": 2, "sensitivity": {"change": {}}},
    }
    assert list(summaries_of([day], baselines)) == list(summaries_of([day]))
    assert "learnt anew" in caplog.text
    caplog.clear()
    list(summaries_of([day], baselines))
    assert not caplog.text
