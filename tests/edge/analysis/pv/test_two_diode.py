import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from edge.analysis.pv import two_diode
from sim.rigs import power


@given(
    st.floats(0.64, 0.91), st.floats(0.64, 0.98), st.floats(0.5, 0.9), st.floats(-40, 90), st.floats(0, 1500)
)
def test_any_accepted_datasheet_gives_a_curve_through_its_points(voltage, current, cell, degrees, light):
    assume(0.4 <= voltage * current <= 0.86)
    module = power.module(36 * cell, 5, 36 * cell * voltage, 5 * current, 36, 0.05, -0.33)
    model = two_diode.fit(module)
    standard = model.curve(1000, 25)
    assert standard.current_at([0, module.v_mp, module.v_oc]) == pytest.approx([5, module.i_mp, 0], abs=1e-3)
    assert np.prod(standard.maximum_power_point()) == pytest.approx(module.v_mp * module.i_mp, rel=0.02)
    assert np.isfinite(model.curve(light, degrees).maximum_power_point()).all()


def test_the_maximum_power_point_is_the_curves_highest():
    curve = two_diode.fit(power.MSX60).curve(450, 52)
    volts = np.linspace(0, 21, 2000)
    assert np.prod(curve.maximum_power_point()) == pytest.approx(
        (volts * curve.current_at(volts)).max(), rel=1e-5
    )


def test_open_circuit_voltage_follows_the_datasheets_coefficient():
    assert two_diode.fit(power.MSX60).curve(1000, 65).open_circuit_voltage() == pytest.approx(
        21.1 * (1 - 0.152)
    )


def test_flash_tested_modules_are_modelled_within_two_per_cent(data):
    errors = power.mpert_errors(two_diode.fit)
    assert len(errors) == 8
    assert np.abs(np.concatenate(list(errors.values()))).mean() < 2
