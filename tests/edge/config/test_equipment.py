from dataclasses import asdict

import pytest

from drivers.common import tables
from drivers.common.errors import InputError
from edge.analysis.battery.setpoints import set_points
from edge.config.array import Array, Module
from edge.config.battery import Battery
from sim.rigs.power import MSX60

SHEET = {name: value for name, value in asdict(MSX60).items() if value is not None}
AGM = {"chemistry": "agm", "nominal_voltage": 12, "capacity_ah": 104}


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"v_mp": 21.68, "v_oc": 21.4}, ["v_mp (21.68)", "v_oc (21.4)"]),  # the paper's own table
        ({"i_mp": 3.9}, ["i_mp (3.9)", "i_sc (3.8)"]),
        ({"v_mp": 1.71}, ["v_mp (1.71)", "v_oc"]),
        ({"v_mp": 20.9, "i_mp": 3.79}, ["v_mp (20.9)", "v_oc"]),
        ({"cells": 72}, ["cells (72)", "v_oc", "half-cut"]),
        ({"cells": 12}, ["cells (12)", "v_oc"]),
        ({"p_max": 75}, ["p_max is 75", "v_mp × i_mp"]),
        ({"v_oc_percent_per_k": 0.38}, ["v_oc_percent_per_k (0.38)"]),
        ({"v_oc_percent_per_k": -0.08}, ["per cent per kelvin"]),
    ],
)
def test_an_impossible_datasheet_is_refused_with_the_values_that_conflict(mistake, named):
    with pytest.raises(InputError) as refusal:
        tables.build(Module, SHEET | mistake, "station.toml: pv: module")
    assert all(words in str(refusal.value) for words in named)


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ({}, '"module" is missing. Add it, or give "peak_watts"'),
        ({"module": SHEET, "strings": 2}, '"modules_per_string" is missing'),
        ({"module": SHEET, "strings": 2, "modules_per_string": 4, "peak_watts": 960}, "make 479 W"),
        ({"peak_watts": 0}, "peak_watts: 0 is out of range"),
        ({"peak_watts": 480, "controller": "Grid"}, 'Did you mean "grid"'),
    ],
)
def test_an_array_needs_its_layout_or_its_peak_watts(table, named):
    with pytest.raises(InputError, match=named):
        tables.build(Array, {"tilt": 32, "azimuth": 180} | table, "station.toml: pv")


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"nominal_voltage": 24, "absorption_voltage": 14.4}, "whole bank"),
        (
            {"absorption_voltage": 13.5, "float_voltage": 13.8},
            "float_voltage .13.8. is above absorption_voltage",
        ),
        ({"cells": 4}, "4 cells of agm"),
    ],
)
def test_set_points_that_cannot_be_are_refused(mistake, named):
    with pytest.raises(InputError, match=named):
        tables.build(Battery, AGM | mistake, "station.toml: battery")


@pytest.mark.parametrize(("volts", "cells"), [(12, 4), (12.8, 4), (25.6, 8), (48, 16), (51.2, 16)])
def test_a_lithium_bank_may_be_named_by_either_voltage(volts, cells):
    assert Battery(chemistry="lifepo4", nominal_voltage=volts, capacity_ah=100).cells_in_series == cells


def test_set_points_scale_with_the_bank_and_fall_with_heat():
    points = set_points(Battery(**AGM | {"nominal_voltage": 24}))
    assert points.absorption + points.shift(35) == pytest.approx(28.8 - 0.36)
    assert set_points(Battery(**AGM | {"chemistry": "lifepo4"})).shift(35) == 0


def test_the_users_set_points_replace_the_defaults():
    points = set_points(Battery(**AGM, absorption_voltage=14.9, compensation_mv_per_k=0, low_voltage=12))
    assert 14.9 < points.charge_limit(-10) == points.charge_limit(40) < 15.2
    assert points.discharge_limit(0) == 12
