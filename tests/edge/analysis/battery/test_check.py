import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.analysis.battery import tremblay
from edge.analysis.battery.check import check_battery
from edge.analysis.battery.load_steps import STEP_AMPS, STEP_VOLTS
from edge.config.battery import Battery
from sim.rigs import power
from sim.rigs.power import HOUR, day_of, in_turn, kinds, screened

AGM, FLOODED, LITHIUM = (
    Battery(chemistry=each, nominal_voltage=12, capacity_ah=100) for each in ("agm", "flooded", "lifepo4")
)
NIGHT = (HOUR < 7) | (HOUR >= 17)


def readings(number, ohms=0.012, capacity=100, absorption=14.4, floating=13.7, degrees=25, load=1):
    """A night with a modem's bursts, then bulk, absorption until 13:00, and float."""
    random = np.random.default_rng(number)
    amps = -load * (1 + 2 * (HOUR * 60 % 30 < 4))
    drawn = np.roll(np.cumsum(np.roll(-amps / 60, 7 * 60)), -7 * 60)
    volts = 12.8 - 1.2 * drawn / capacity + ohms * amps
    volts = np.select([NIGHT, HOUR < 10, HOUR < 13], [volts, min(13.2, floating), absorption], floating)
    amps = np.select([NIGHT, HOUR < 10, HOUR < 13], [amps, 5, 4], 0.3)
    return {
        "battery_voltage": volts + random.normal(0, 0.003, 1440),
        "battery_current": amps + random.normal(0, 0.01, 1440),
        "temp_battery": degrees + 0 * HOUR,
    }


def run(*states, battery=AGM):
    return in_turn(
        check_battery, [day_of(readings(n, **state), n) for n, state in enumerate(states)], battery
    )


def found(*states, **options):
    return [kinds(check) for check in run(*states, **options)]


def test_a_healthy_battery_is_ok_and_its_charge_is_counted():
    checks = run(*[{}] * 20)
    assert {check.outcome for check in checks} == {"ok"}
    assert checks[-1].figures["min_state_of_charge"] == pytest.approx(1 - 14 * 1.267 / 100, abs=0.01)
    assert checks[-1].figures["resistance_ohms"] == pytest.approx(0.012, rel=0.1)


def test_doubled_resistance_is_found_in_two_days_never_learnt_and_gone_on_repair():
    days = found(*[{}] * 8, *[{"ohms": 0.024}] * 30, {})
    assert days[9:] == [["internal_resistance"]] * 29 + [[]]


def test_resistance_that_creeps_up_is_not_learnt():
    assert found(*({"ohms": 0.012 * 1.01**n} for n in range(60)))[-1] == ["internal_resistance"]


def test_a_cold_battery_is_not_a_resistive_one():
    autumn = ({"degrees": 30 - n, "ohms": 0.012 * 1.022**n} for n in range(35))
    assert not any(found(*autumn))


def test_steps_measured_in_the_samples_are_preferred():
    def day(number, ohms):
        stepped = np.where(NIGHT & (HOUR * 60 % 30 < 1), 2.0, np.nan)
        return day_of(readings(number) | {STEP_AMPS: stepped, STEP_VOLTS: ohms * stepped}, number)

    (fault,) = in_turn(check_battery, [day(n, 0.008 if n < 6 else 0.016) for n in range(8)], AGM)[-1].faults
    assert (fault.evidence["steps_from"], fault.evidence["ratio"]) == ("samples", pytest.approx(2))


def test_lost_capacity_shows_on_shallow_nights():
    assert found(*[{}] * 8, *[{"capacity": 60}] * 4, {})[-3:] == [["capacity_fade"]] * 2 + [[]]


def test_overcharge_is_found_the_same_day_with_its_hours():
    day = day_of(readings(0, absorption=15.2))
    (fault,) = check_battery(screened(day), AGM, {}).faults
    assert (fault.kind, fault.start - day.start, fault.end - day.start) == (
        "overcharge",
        10 * 3600,
        13 * 3600,
    )


def test_the_limit_follows_the_temperature():
    assert found({"absorption": 15.1, "degrees": 0}, {"absorption": 14.7, "degrees": 42}) == [
        [],
        ["overcharge"],
    ]


def test_a_flooded_battery_may_equalise_but_not_every_day():
    assert found(*[{"absorption": 15.3}] * 3, {}, battery=FLOODED) == [[], [], ["overcharge"], []]


def test_a_controller_that_stays_above_float_after_equalising_overcharges():
    assert found({"absorption": 15.3, "floating": 14.6}, battery=FLOODED) == [["overcharge"]]


def test_a_controller_without_a_float_stage_is_left_alone():
    assert not any(found(*[{"floating": 14.4}] * 8))


def test_a_week_without_a_full_charge_is_undercharge():
    assert found(*[{"absorption": 13.1, "floating": 13.0}] * 7, {}) == [[]] * 6 + [["undercharge"], []]


def test_a_deep_discharge_and_heat_are_reported():
    assert "deep_discharge" in found({"load": 7})[0]
    assert found({"degrees": 52, "absorption": 13.9, "floating": 13.3}) == [["battery_temperature"]]


def test_lithium_charged_below_freezing_is_reported():
    assert found({"degrees": -4, "floating": 13.5}, battery=LITHIUM) == [["battery_temperature"]]


def test_a_voltage_alone_is_enough_for_the_limits():
    check = check_battery(
        screened(day_of({"battery_voltage": readings(0, absorption=15.5)["battery_voltage"]})), AGM, {}
    )
    assert (kinds(check), check.figures["state_of_charge"]) == (["overcharge"], None)
    assert "battery_current" in check.figures["not_checked"]["internal_resistance"]


@pytest.mark.parametrize(
    ("values", "reason"),
    [({"ghi": HOUR}, "no battery_voltage"), ({"battery_voltage": 50 + HOUR}, "nominal_voltage")],
)
def test_without_a_believable_voltage_nothing_is_checked(values, reason):
    assert reason in check_battery(screened(day_of(values)), AGM, {}).not_checked


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.sampled_from([0, -1, 0.5, 1, 1, 1, 1e6, np.nan]), min_size=9, max_size=9),
    st.sampled_from([1, 60]),
)
def test_wild_readings_never_break_the_check(factors, minutes):
    values = readings(0)
    for name, thirds in zip(values, np.reshape(factors, (3, 3)), strict=True):
        values[name] = (values[name] * thirds[np.digitize(HOUR, [4, 14])])[::minutes]
    for check in in_turn(check_battery, [day_of(values, n, 60 * minutes) for n in range(5)], AGM):
        json.dumps(
            [check.baseline, check.figures, [fault.evidence for fault in check.faults]], allow_nan=False
        )


@pytest.mark.parametrize(("rated", "worn"), [(17, False), (30, True)])
def test_measured_discharges_give_their_capacity(data, rated, worn):
    checks = in_turn(
        check_battery, power.bboxx(), Battery(chemistry="agm", nominal_voltage=12, capacity_ah=rated)
    )
    emptied = [check for check in checks if check.figures["min_voltage"] < 10.6]
    measured = [19.7, 19.8, 19.7, 19.3, 19.0, 18.3, 18.5]
    assert [check.figures["capacity_ah"] for check in emptied] == pytest.approx(measured, abs=0.5)
    assert [kinds(check) for check in emptied] == [["deep_discharge"] + ["capacity_fade"] * worn] * 7


def test_steps_no_larger_than_the_voltmeters_noise_will_serve():
    def day(number, ohms):
        values = readings(number, ohms=ohms)
        values["battery_voltage"] += np.random.default_rng(number + 100).normal(0, 0.02, 1440)
        return day_of(values, number)

    checks = in_turn(check_battery, [day(n, 0.006 if n < 30 else 0.012) for n in range(37)], AGM)
    assert not any(map(kinds, checks[:30]))
    assert [kinds(check) for check in checks[-3:]] == [["internal_resistance"]] * 3


def curved_nights(*nights):
    """Nights on Tremblay's curve, each with a capacity and the charged share of its exponential zone."""
    model, days = tremblay.fit(AGM), []
    for number, (capacity, share) in enumerate(nights):
        values, zone, soc = readings(number), share * model.a, 1.0
        for minute in np.roll(np.arange(1440), 7 * 60)[: NIGHT.sum()]:
            amps = values["battery_current"][minute] * 100 / capacity
            soc, zone = soc + amps / 6000, model.next_exponential(zone, soc, amps, 1 / 60)
            values["battery_voltage"][minute] = model.voltage(soc, values["battery_current"][minute], zone)
        days.append(day_of(values, number))
    return [kinds(check) for check in in_turn(check_battery, days, AGM)]


def test_the_surface_charge_of_a_long_recharge_is_not_lost_capacity():
    assert not any(curved_nights(*[(100, 0.5)] * 8, *[(100, 1.0)] * 5))


def test_lost_capacity_stays_listed_although_the_curve_flattens():
    assert curved_nights(*[(100, 1.0)] * 8, *[(60, 1.0)] * 8)[10:] == [["capacity_fade"]] * 6


def test_a_battery_that_is_filling_up_again_is_not_undercharged():
    starved = [readings(n, absorption=13.1, floating=13.0) for n in range(8)]
    starved[-1]["battery_current"][~NIGHT] += 2
    starved[-1]["battery_voltage"][HOUR > 17] += 0.15
    checks = in_turn(check_battery, [day_of(values, n) for n, values in enumerate(starved)], AGM)
    assert [kinds(check) for check in checks[-2:]] == [["undercharge"], []]


def test_without_a_thermometer_a_set_point_may_creep_up_with_the_cold_but_not_jump():
    def last(*set_points):
        days = [
            day_of({"battery_voltage": readings(n, absorption=volts)["battery_voltage"]}, n)
            for n, volts in enumerate(set_points)
        ]
        return kinds(in_turn(check_battery, days, AGM)[-1])

    assert (last(14.4, 14.6, 14.8, 15.0), last(14.4, 14.4, 15.0, 15.0)) == ([], ["overcharge"])
