import numpy as np
import pytest

from edge.analysis.battery import tremblay
from edge.config.battery import Battery
from sim.rigs import power


@pytest.mark.parametrize("chemistry", ["agm", "lifepo4"])
def test_state_of_charge_is_read_back_from_the_voltage_under_load(chemistry):
    model = tremblay.fit(Battery(chemistry=chemistry, nominal_voltage=24, capacity_ah=100))
    states = np.linspace(0.05, 0.95, 10)
    assert model.state_of_charge(model.voltage(states, -4), -4) == pytest.approx(states, abs=0.002)


def test_charging_voltage_rises_smoothly_through_ninety_per_cent():
    model = tremblay.fit(Battery(chemistry="agm", nominal_voltage=12, capacity_ah=100))
    steps = np.diff(model.voltage(np.linspace(0.5, 1, 200), 10))
    assert 0 < steps.min() < steps.max() < 0.02


def test_tremblays_curve_follows_a_measured_discharge(data):
    rows = power.table("bboxx_leadacid_lab").query(
        "'2017-03-30 04' < time < '2017-03-30 21' and i_batt < -0.9"
    )
    hours = (rows.time.astype("datetime64[ns]") - np.datetime64(rows.time.iloc[0])).dt.total_seconds() / 3600
    model = tremblay.fit(Battery(chemistry="agm", nominal_voltage=12, capacity_ah=19))
    assert np.abs(model.voltage(1 - 1.03 * hours / 19, -1.03) - rows.v_batt).mean() < 0.15
