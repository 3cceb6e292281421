import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.analysis.pv.check import BASELINE, check_array, power_curves
from edge.config.array import Array
from edge.core.series import Series
from sim.rigs import power
from sim.rigs.power import HOUR, day_of, in_turn, kinds, screened

ARRAY = power.array(power.MSX60, 2, 4)
SKY = power.clear_sky()
HEALTHY = power.string(SKY)
NOTHING = (0 * HOUR, 0 * HOUR)
FULL_BY_TEN = np.interp(HOUR, [9.5, 11.5], [1, 0.08])
MEASURED, ESTIMATED = ("poa", "temp_module"), ("ghi", "temp_air")


def by_string(first, second, inputs=MEASURED):
    values = {
        "pv_voltage_1": first[0],
        "pv_current_1": first[1],
        "pv_voltage_2": second[0],
        "pv_current_2": second[1],
    }
    return day_of(values | {name: SKY[name] for name in inputs})


def whole(string, strings=2, inputs=MEASURED, **options):
    values = {"pv_voltage": string[0], "pv_current": strings * string[1]}
    return day_of(values | {name: SKY[name] for name in inputs}, **options)


@cache
def learnt(make=by_string, inputs=MEASURED):
    day = by_string(HEALTHY, HEALTHY, inputs) if make is by_string else whole(HEALTHY, inputs=inputs)
    return in_turn(check_array, [day] * 12, ARRAY)[-1].baseline


FAULTS = {
    "open_string": lambda **state: NOTHING,
    "short_circuit": lambda **state: power.string(SKY, modules=3, **state),
    "degradation": lambda **state: power.string(SKY, ohms=5, **state),
    "shading": lambda **state: power.string(SKY, light=np.where(np.abs(HOUR - 8.8) < 1, 0.4, 1), **state),
    "pv_soiling": lambda **state: power.string(SKY, light=0.8, **state),
}


@pytest.mark.parametrize("inputs", [MEASURED, ESTIMATED])
@pytest.mark.parametrize("taking", [1.0, FULL_BY_TEN], ids=["tracking", "curtailing"])
@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_named_with_its_string(kind, taking, inputs):
    day = by_string(power.string(SKY, taking=taking), FAULTS[kind](taking=taking), inputs)
    first, second = in_turn(check_array, [day] * 2, ARRAY, learnt(inputs=inputs))
    assert [each.kind for each in first.findings] == [kind]
    (fault,) = second.faults
    assert (fault.kind, fault.subject, fault.evidence["string"]) == (kind, "string 2", 2)


@pytest.mark.parametrize("kind", FAULTS)
def test_the_energy_lost_is_the_shortfall_from_a_healthy_string(kind):
    faulty = FAULTS[kind]()
    (fault,) = check_array(screened(by_string(HEALTHY, faulty)), ARRAY, learnt()).faults
    lost = (np.prod(HEALTHY, axis=0) - np.prod(faulty, axis=0)).sum() / 60
    assert fault.evidence["energy_lost_wh"] == pytest.approx(lost, rel=0.1)


def test_shade_is_reported_with_its_hours():
    day = by_string(HEALTHY, FAULTS["shading"]())
    (fault,) = check_array(screened(day), ARRAY, learnt()).faults
    assert ((fault.start - day.start) / 3600, (fault.end - day.start) / 3600) == pytest.approx(
        (7.8, 9.8), abs=0.2
    )


@pytest.mark.parametrize("inputs", [MEASURED, ESTIMATED, ("ghi",)])
def test_gross_faults_are_found_on_the_first_day_from_the_whole_array(inputs):
    assert kinds(check_array(screened(whole(HEALTHY, 1, inputs)), ARRAY, {})) == ["open_string"]
    assert kinds(check_array(screened(whole(NOTHING, 2, inputs)), ARRAY, {})) == ["pv_outage"]
    assert kinds(check_array(screened(whole(power.string(SKY, taking=0), 2, inputs)), ARRAY, {})) == [
        "pv_outage"
    ]


def test_a_string_that_opens_at_noon_is_open_from_noon():
    day = by_string(HEALTHY, (HEALTHY[0], HEALTHY[1] * (HOUR < 12)))
    (fault,) = check_array(screened(day), ARRAY, {}).faults
    assert (fault.kind, fault.start) == ("open_string", pytest.approx(day.start + 12 * 3600, abs=600))


def pwm(chopping):
    battery = np.interp(HOUR, [7, 10], [49.5, 56.5])
    volts, amps = power.string(SKY, at=battery)
    idle = power.string(SKY, taking=0)[0] if chopping == "to open circuit" else volts
    duty = FULL_BY_TEN if chopping else 1
    return duty * volts + (1 - duty) * idle, duty * amps


@pytest.mark.parametrize("inputs", [MEASURED, ESTIMATED, ("ghi",)])
@pytest.mark.parametrize(
    "string",
    [
        power.string(SKY, taking=FULL_BY_TEN),
        power.string(SKY, taking=np.where(HOUR < 9, 1, 0)),
        power.string(SKY, taking=0.3),
        pwm(None),
        pwm("to open circuit"),
        pwm("at the battery's voltage"),
    ],
)
def test_a_full_battery_or_a_pwm_controller_is_not_a_fault(string, inputs):
    checks = in_turn(check_array, [whole(string, inputs=inputs)] * 4, ARRAY)
    assert [check.outcome for check in checks] == ["ok"] * 4


def test_an_open_string_is_found_under_pwm():
    assert kinds(check_array(screened(whole(pwm("to open circuit"), 1)), ARRAY, {})) == ["open_string"]


def test_a_controller_that_switches_the_array_on_and_off_is_not_shade():
    duty, idle = np.where(np.abs(HOUR - 12) < 1, 0.65, 1), power.string(SKY, taking=0)[0]
    day = whole((duty * HEALTHY[0] + (1 - duty) * idle, duty * HEALTHY[1]))
    assert check_array(screened(day), ARRAY, learnt(whole)).outcome == "ok"


@pytest.mark.parametrize(("volts", "expected"), [(57.6, []), (53.0, ["shading"])])
def test_a_dip_under_pwm_is_shade_unless_the_battery_is_absorbing(volts, expected):
    battery, amps = power.string(SKY, at=np.interp(HOUR, [8, 10], [50, volts]))
    dipped = whole((battery, amps * np.where(np.abs(HOUR - 12) < 1, 0.6, 1)))
    assert kinds(in_turn(check_array, [whole((battery, amps))] * 10 + [dipped], ARRAY)[-1]) == expected


def test_mild_shade_is_found_in_long_records_without_a_module_thermometer():
    def day(light):
        values = whole((HEALTHY[0], HEALTHY[1] * light), inputs=ESTIMATED).records.series[0].values
        return day_of({name: each.reshape(-1, 15).mean(axis=1) for name, each in values.items()}, seconds=900)

    days = [day(1)] * 10 + [day(np.where(np.abs(HOUR - 11) < 1, 0.77, 1))] * 2
    *_, first, second = in_turn(check_array, days, ARRAY)
    assert (kinds(first), [each.kind for each in first.notices], kinds(second)) == (
        [],
        ["shading"],
        ["shading"],
    )


def test_noisy_voltmeters_do_not_spread_the_blame_among_parallel_strings():
    random = np.random.default_rng(1)
    volts = 1.03 * power.string(SKY, modules=3)[0]  # the neighbour pulls the common peak up a little
    strings = [power.string(SKY, modules=modules, at=volts) for modules in (4, 3)]
    noisy = [(v * np.repeat(random.normal(1, 0.01, 288), 5), amps) for v, amps in strings]
    faults = check_array(screened(by_string(*noisy)), ARRAY, learnt()).faults
    assert [(fault.kind, fault.subject) for fault in faults] == [("short_circuit", "string 2")]


def test_an_outage_is_found_through_the_current_sensors_noise():
    noise = np.repeat(np.random.default_rng(1).normal(0, 0.03, 288), 5)
    day = whole((power.string(SKY, taking=0)[0], noise))
    assert kinds(check_array(screened(day), ARRAY, learnt(whole))) == ["pv_outage"]


def test_slight_degradation_needs_a_second_day_without_a_module_thermometer():
    days = [whole(power.string(SKY, ohms=1.6), inputs=ESTIMATED)] * 2
    checks = in_turn(check_array, days, ARRAY, learnt(whole, ESTIMATED))
    assert [kinds(check) for check in checks] == [[], ["degradation"]]


def test_a_storm_that_the_satellite_misses_is_neither_an_outage_nor_curtailment():
    hourly = Series(
        whole(HEALTHY).start + 3600 * np.arange(24), 3600, {"ghi": SKY["ghi"].reshape(24, 60).mean(axis=1)}
    )
    dark = power.string(SKY, light=np.where(np.abs(HOUR - 13) < 1, 0.005, 1))
    check = check_array(screened(whole(dark, 2, ("temp_air",), beside=[hourly])), ARRAY, {})
    assert (check.outcome, check.figures["curtailed_hours"]) == ("ok", 0)


def test_each_string_is_judged_by_its_own_baseline():
    strong, weak = power.string(SKY, light=1.05), power.string(SKY, light=0.94)
    checks = in_turn(check_array, [by_string(strong, weak)] * 10 + [by_string(weak, weak)] * 2, ARRAY)
    assert [[fault.subject for fault in check.findings] for check in checks] == [[]] * 10 + [["string 1"]] * 2
    assert checks[-1].outcome == "fault"


def test_a_lasting_fault_is_never_learnt_and_goes_when_repaired():
    days = [whole(power.string(SKY, light=0.88))] * 25 + [whole(HEALTHY)]
    assert [kinds(check) for check in in_turn(check_array, days, ARRAY, learnt(whole))] == [
        ["pv_soiling"]
    ] * 25 + [[]]


def test_dust_that_gathers_slowly_is_not_learnt():
    days = [whole((HEALTHY[0], HEALTHY[1] * (1 - 0.002 * n))) for n in range(55)]
    assert kinds(in_turn(check_array, days, ARRAY, learnt(whole))[-1]) == ["pv_soiling"]


def test_another_array_starts_a_new_baseline():
    check = check_array(screened(by_string(HEALTHY, HEALTHY)), replace(ARRAY, tilt=40), learnt())
    assert check.figures["baseline_days"] == 0


def test_estimated_inputs_widen_the_band_and_are_named():
    measured, estimated = (
        check_array(screened(whole(HEALTHY, inputs=each)), ARRAY, {}).figures
        for each in (MEASURED, ESTIMATED)
    )
    assert (measured["estimated"], estimated["estimated"]) == ([], ["poa", "temp_module"])
    assert estimated["band_percent"] > measured["band_percent"]


def test_a_satellites_irradiance_finds_an_open_string_and_nothing_else():
    random, start = np.random.default_rng(1), whole(HEALTHY).start + 3600 * np.arange(24)

    def day(strings):
        ghi = SKY["ghi"].reshape(24, 60).mean(axis=1) * random.normal(1, 0.25, 24)
        return whole(HEALTHY, strings, ("temp_air",), beside=[Series(start, 3600, {"ghi": ghi})])

    checks = in_turn(check_array, [day(2) for _ in range(40)] + [day(1) for _ in range(3)], ARRAY)
    assert [kinds(check) for check in checks] == [[]] * 40 + [["open_string"]] * 3


@pytest.mark.parametrize("seconds", [1, 900, 3600])
def test_any_record_length_will_do(seconds):
    values = whole(HEALTHY, 1).records.series[0].values
    for name, each in values.items():
        values[name] = np.repeat(each, 60).reshape(-1, seconds).mean(axis=1)
    assert kinds(check_array(screened(day_of(values, seconds=seconds)), ARRAY, {})) == ["open_string"]


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"poa": SKY["poa"]}, "no pv_current"),
        ({"poa": SKY["poa"], "pv_current": HEALTHY[1]}, "no pv_voltage"),
        ({"pv_voltage": HEALTHY[0], "pv_current": HEALTHY[1]}, "no poa or ghi"),
        (
            {"poa": 0.2 * SKY["poa"], "pv_voltage": HEALTHY[0], "pv_current": 0.4 * HEALTHY[1]},
            "too little sun",
        ),
        ({"poa": SKY["poa"], "pv_voltage": HEALTHY[0], "pv_current": -2 * HEALTHY[1]}, "negative"),
        ({"poa": SKY["poa"], "pv_voltage": HEALTHY[0], "pv_current": 4 * HEALTHY[1]}, "[pv]"),
    ],
)
def test_what_cannot_be_judged_is_not_checked_and_says_why(values, reason):
    check = check_array(screened(day_of(values)), ARRAY, learnt())
    assert (check.outcome, check.baseline) == ("not_checked", learnt())
    assert reason in check.not_checked


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.sampled_from([0, -1, 1e-3, 0.5, 1, 1, 1, 3, 1e6, np.nan]), min_size=18, max_size=18),
    st.booleans(),
)
def test_wild_readings_never_break_the_check(factors, history):
    values = by_string(HEALTHY, HEALTHY).records.series[0].values
    for name, thirds in zip(values, np.reshape(factors, (6, 3)), strict=True):
        values[name] = values[name] * thirds[np.digitize(HOUR, [10, 14])]
    check = check_array(screened(day_of(values)), ARRAY, learnt() if history else {})
    json.dumps([check.baseline, check.figures, [fault.evidence for fault in check.findings]], allow_nan=False)
    quoted = [re.findall(r"(\d+)% of its expected", each.message) for each in check.findings]
    assert all(int(percent) < 100 for each in quoted for percent in each)


def test_the_plotted_band_holds_a_healthy_array_and_not_a_faulty_one():
    healthy, faulty = (
        power_curves(screened(whole(HEALTHY, strings)), ARRAY, learnt(whole)) for strings in (2, 1)
    )
    assert ((healthy.low < healthy.measured) & (healthy.measured < healthy.high)).all()
    assert (faulty.measured < faulty.low).mean() > 0.9


def test_the_healthy_sandia_day_stays_quiet(data):
    day, array = power.sandia_healthy()
    assert check_array(screened(day), array, {}).outcome == "ok"


@pytest.mark.parametrize("name", ["nrel_serf_west", "nrel_rsf2"])
def test_the_dead_day_at_nrel_is_an_outage(data, name):
    checks = in_turn(check_array, *power.nrel(name))
    assert [kinds(check) for check in checks[-3:]] == [[], [], ["pv_outage"]]


def test_snow_is_noticed(data):
    days, array = power.sandia_snow()
    found = {
        day.date.day: kinds(check) for day, check in zip(days, in_turn(check_array, days, array), strict=True)
    }
    assert found[7] == found[8] == found[10] == ["pv_soiling"]


@pytest.mark.parametrize(
    ("label", "kind"),
    [("open_circuit", "open_string"), ("short_circuit",) * 2, ("degradation",) * 2, ("shadowing", "shading")],
)
def test_lazzarettis_faults_get_their_names(data, label, kind):
    normal, array = power.lazzaretti("normal")
    *healthy, faulty = in_turn(check_array, [normal] * 7 + [power.lazzaretti(label)[0]], array)
    assert not any(check.faults for check in healthy)
    assert [(fault.kind, fault.subject) for fault in faulty.findings] == [(kind, "string 2")]
    assert bool(faulty.notices) == (kind == "shading")  # its shade takes about 1 % of the day


GRID = replace(ARRAY, controller="grid")
NAMEPLATE = Array(tilt=32, azimuth=180, peak_watts=480)


def watts(share=1.0, ceiling=np.inf, inputs=MEASURED):
    values = {"pv_power": np.minimum(2 * np.prod(HEALTHY, axis=0) * share, ceiling)}
    return day_of(values | {name: SKY[name] for name in inputs})


def test_an_inverter_that_clips_is_healthy_and_dust_still_shows():
    clipped = np.minimum(1, 140 / np.maximum(np.prod(HEALTHY, axis=0), 1))
    days = [whole(power.string(SKY, taking=clipped))] * 3
    checks = in_turn(check_array, days, GRID)
    assert [(check.findings, check.figures["controller"]) for check in checks] == [((), "grid")] * 3
    assert checks[-1].figures["curtailed_hours"] > 4
    checks = in_turn(check_array, [watts(ceiling=280)] * 10 + [watts(0.8, ceiling=280)], GRID)
    assert [kinds(check) for check in checks] == [[]] * 10 + [["pv_soiling"]]


def test_a_grid_tied_stop_is_reported_with_its_hours():
    day = whole(power.string(SKY, taking=np.where(np.abs(HOUR - 13) < 1, 0, 1)))
    (fault,) = check_array(screened(day), GRID, {}).faults
    assert (fault.kind, fault.severity, fault.evidence["hours"]) == (
        "pv_outage",
        "critical",
        pytest.approx(2, abs=0.1),
    )
    assert fault.start == pytest.approx(day.start + 12 * 3600, abs=300)


@pytest.mark.parametrize("array", [ARRAY, NAMEPLATE, replace(NAMEPLATE, controller="grid")])
@pytest.mark.parametrize(("share", "kind"), [(0.8, "pv_soiling"), (0, "pv_outage")])
def test_power_alone_shows_dust_and_outages(array, share, kind):
    *healthy, faulty = in_turn(check_array, [watts(0.7)] * 10 + [watts(0.7 * share)], array)
    assert {check.outcome for check in healthy} == {"ok"}
    (fault,) = faulty.faults
    assert (fault.kind, fault.evidence["power_ratio"]) == (kind, pytest.approx(share, abs=0.03))
    assert fault.evidence["voltage_ratio"] is None


def test_power_alone_does_not_blame_a_full_battery():
    days = [watts()] * 3 + [watts(FULL_BY_TEN), watts(ceiling=90)] * 3
    assert {check.outcome for check in in_turn(check_array, days, NAMEPLATE)} == {"ok"}


def test_peak_watts_serves_for_volts_and_amperes_too():
    days = [by_string(HEALTHY, HEALTHY)] * 5 + [by_string(HEALTHY, NOTHING)]
    assert [kinds(check) for check in in_turn(check_array, days, NAMEPLATE)] == [[]] * 5 + [["pv_soiling"]]


def shaded(hour, light, hours=2.0, number=0):
    string = HEALTHY[0], HEALTHY[1] * np.where(np.abs(HOUR - hour) < hours / 2, light, 1)
    return whole(string, number=number)


def test_slight_shade_stays_a_notice():
    checks = in_turn(check_array, [shaded(12, 0.85, hours=1)] * 3, ARRAY, learnt(whole))
    assert [(check.outcome, len(check.notices)) for check in checks] == [("ok", 1)] * 3


def test_shade_is_a_notice_when_it_returns_in_its_season_but_not_at_another_hour():
    first_year = [shaded(10, 0.4, number=n) for n in range(3)]
    next_year = [shaded(10, 0.4, number=365), shaded(14, 0.4, number=366)]
    checks = in_turn(check_array, first_year + next_year, ARRAY, learnt(whole))
    assert [check.outcome for check in checks] == ["fault"] * 3 + ["ok", "fault"]
    assert "last year" in checks[3].notices[0].message


def test_an_array_that_never_gave_more_is_reported_and_then_accepted():
    checks = in_turn(check_array, [whole(power.string(SKY, light=0.75))] * 9, ARRAY)
    assert [check.outcome for check in checks] == ["fault"] * 5 + ["ok"] * 4
    assert checks[-1].figures["gain"] == pytest.approx(0.75, abs=0.04)


def test_minutes_with_the_sun_hidden_from_the_sensor_are_left_out():
    day = shaded(16, 0.2)
    behind_a_wall = replace(
        day, site=replace(day.site, horizon=((0, 0), (235, 0), (236, 45), (300, 45), (301, 0)))
    )
    assert kinds(check_array(screened(day), ARRAY, learnt(whole))) == ["shading"]
    assert check_array(screened(behind_a_wall), ARRAY, learnt(whole)).findings == ()


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("taking", [1.0, FULL_BY_TEN], ids=["tracking", "curtailing"])
def test_a_message_quotes_a_ratio_of_its_evidence_that_is_low(kind, taking):
    day = by_string(power.string(SKY, taking=taking), FAULTS[kind](taking=taking))
    (fault,) = check_array(screened(day), ARRAY, learnt()).faults
    percent, quantity = re.search(r"(\d+)% of its expected (\w+)", fault.message).groups()
    assert int(percent) == pytest.approx(100 * fault.evidence[f"{quantity}_ratio"], abs=0.6)
    assert int(percent) < 90


def test_the_first_releases_baseline_carries_on():
    gains = [[10, 0.88, 0.88], [10, 0.99, 0.99], [10, 0.0, 0.0], [0, 1.0, 1.0], [10, 0.01, 0.01]]
    stored = {
        "array": [32, 180, 2, 4, 21.1, 3.8, 17.1, 3.5], "gains": {"poa temp_module array": gains},
        "tracker_votes": 5, "shows_idling": False, "shortfall": 0.0,
        "last_faults": {"array": ["shading", 0.5]},
    }  # fmt: skip
    weak, weaker = (
        check_array(screened(whole(power.string(SKY, light=light))), ARRAY, BASELINE.read(stored))
        for light in (0.88, 0.76)
    )
    assert (weak.findings, weak.figures["baseline_days"], kinds(weaker)) == ((), 10, ["pv_soiling"])
