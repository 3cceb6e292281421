"""Made-up logs of hourly voltage, for what the field logs lack."""

import datetime

import numpy as np
import pytest

from edge.analysis.battery.check import BASELINE, check_battery
from edge.config.battery import Battery
from edge.core.site import Site
from sim.rigs.power import clear_sky, day_of, in_turn, kinds

HOUR = np.arange(24)
DAYTIME = (HOUR >= 9) & (HOUR < 17)
HEALTHY = [(12.6, 14.3)] * 10
QIQIHAR, SVALBARD = Site(47.8, 124.5, 170), Site(78.2, 15.6, 10)


def volts(low, peak):
    """The night falls by 0.1 V to its low. A peak of None is a day with no charge."""
    night = low + 0.1 * ((8 - HOUR) % 24) / 15
    return np.where(DAYTIME, peak or low + 0.05, night)


def run(days, chemistry="agm", blocks=1, others=None, baseline=None, **where):
    """Each day is its low and its peak for 12 V, or all its readings."""
    battery = Battery(chemistry=chemistry, nominal_voltage=12 * blocks, capacity_ah=100)
    readings = (volts(*each) if isinstance(each, tuple) else each for each in days)
    made = [
        day_of({"battery_voltage": blocks * each, **(others or {})}, number, 3600, **where)
        for number, each in enumerate(readings)
    ]
    return in_turn(check_battery, made, battery, baseline)


def severity(check, kind):
    return next((each.severity for each in check.findings if each.kind == kind), None)


def falling(start, end, days, power=1.0, peak=None):
    return [(end + (start - end) * (1 - n / days) ** (1 / power), peak) for n in range(1, days + 1)]


@pytest.mark.parametrize("blocks", [1, 4])
@pytest.mark.parametrize(
    ("chemistry", "full", "empty", "power"),
    [("agm", 12.6, 11.6, 1), ("agm", 12.6, 11.6, 2), ("lifepo4", 13.3, 12.2, 4)],
)
def test_days_left_is_within_a_factor_of_two_and_the_fault_has_no_gap(chemistry, full, empty, power, blocks):
    checks = run([(full, 14.3)] * 10 + falling(full, empty, 35, power), chemistry, blocks)
    assert [check.figures["days_left"] for check in checks[:10]] == [None] * 10
    for left in range(7, 22):
        assert left / 2 <= checks[-1 - left].figures["days_left"] <= 2 * left
    for check in checks[-8:]:
        assert severity(check, "running_down") == (
            "critical" if check.figures["days_left"] < 7 else "warning"
        )
    assert severity(checks[-3], "running_down") == "critical"


def test_a_worn_battery_runs_down_although_every_day_fills_it_and_some_nights_are_better():
    lows = [12.5, 12.4, 12.35, 12.2, 12.1, 12.2, 11.9, 12.0, 11.7, 11.9, 11.4, 11.8, 11.2, 11.7, 10.9]
    checks = run(HEALTHY + [(low, 14.3) for low in lows])
    assert all("running_down" in kinds(check) for check in checks[-11:])


def test_a_charged_battery_ends_the_fault():
    assert [kinds(check) for check in run(HEALTHY + falling(12.6, 11.8, 6) + HEALTHY[:1])[-2:]] == [
        ["running_down"],
        [],
    ]


def test_a_dull_spell_is_waited_out_unless_the_pyranometer_saw_sun():
    spell = HEALTHY + falling(12.6, 12.05, 4, peak=12.9)
    sunny = {"ghi": clear_sky()["ghi"].reshape(24, 60).mean(axis=1)}
    assert severity(run(spell)[-1], "running_down") == "notice"
    assert kinds(run(spell, others=sunny)[-1]) == ["running_down"]


@pytest.mark.parametrize(("month", "day", "expected"), [(12, 1, "warning"), (2, 20, "notice")])
def test_in_a_polar_night_what_matters_is_whether_the_sun_returns_in_time(month, day, expected):
    checks = run(falling(12.4, 12.0, 20), site=SVALBARD, first=datetime.date(2026, month, day))
    assert (severity(checks[-1], "running_down"), severity(checks[-1], "undercharge")) == (expected, "notice")


def test_a_new_load_that_lowers_the_nights_once_is_no_run_down():
    assert not any(map(kinds, run(HEALTHY + [(12.25, 14.3)] * 20)))


@pytest.mark.parametrize(("hour", "wild"), [(5, 9.0), (12, 17.0)])
def test_one_sample_is_only_a_notice(hour, wild):
    check = run([*HEALTHY, np.where(hour == HOUR, wild, volts(12.6, 14.3))])[-1]
    assert (check.outcome, len(check.notices), check.figures["days_left"]) == ("ok", 1, None)


def test_one_sample_does_not_make_a_slow_fall_critical():
    checks = run([*falling(12.5, 12.2, 15), np.where(HOUR == 5, 9.0, volts(12.18, None))])
    assert "critical" not in [fault.severity for fault in checks[-1].faults]


def test_one_low_reading_on_each_of_two_nights_is_a_warning():
    dip = np.where(HOUR == 8, 11.3, volts(12.3, 14.3))
    assert [severity(check, "deep_discharge") for check in run([dip, dip])] == ["notice", "warning"]


@pytest.mark.parametrize("blocks", [1, 2, 4])
@pytest.mark.parametrize(("chemistry", "low", "cell"), [("agm", 12.6, 2.1), ("lifepo4", 13.3, 3.3)])
def test_a_failed_cell_is_named_alone_never_learnt_and_gone_with_a_new_battery(chemistry, low, cell, blocks):
    sound, failed = [(low, 14.3)], [(low - cell / blocks, 14.3)]
    found = [kinds(check) for check in run(sound * 10 + failed * 35 + sound, chemistry, blocks)]
    assert found[12:] == [["failed_cell"]] * 33 + [[]]


@pytest.mark.parametrize("days", [HEALTHY + [(10.5, 12.2)] * 3, [(10.5, 14.3)] * 3])
def test_a_failed_cell_is_named_under_a_small_array_and_with_no_history(days):
    assert kinds(run(days)[-1]) == ["failed_cell"]


@pytest.mark.parametrize(("blocks", "low"), [(1, 10.5), (4, 12.1)])
def test_a_drop_with_no_charge_is_not_a_failed_cell(blocks, low):
    assert not any("failed_cell" in kinds(check) for check in run(HEALTHY + [(low, None)] * 5, blocks=blocks))


def test_a_regulator_is_judged_by_its_own_plateau():
    assert not any(map(kinds, run([(12.55, 13.2)] * 15)))
    assert kinds(run(HEALTHY + [(12.55, 13.2)] * 7)[-1]) == ["undercharge"]


def test_a_cold_battery_with_no_thermometer_is_quiet_until_its_voltage_leaps():
    winter = [(12.5, 13.9)] + [(12.6, 15.3 + 0.15 * np.sin(n)) for n in range(20)]
    checks = run([*winter, (12.6, 16.1)], site=QIQIHAR, first=datetime.date(2026, 1, 3))
    assert [kinds(check) for check in checks] == [[]] * 21 + [["overcharge"]]


def test_a_few_readings_by_day_are_not_ok():
    check = run([*HEALTHY, np.where(np.abs(HOUR - 12) < 2, 13.0, np.nan)])[-1]
    assert check.outcome == "not_checked"
    assert {"running_down", "deep_discharge", "undercharge"} <= check.figures["not_checked"].keys()


def test_the_first_releases_count_of_unfilled_days_raises_no_alarm():
    stored = {"battery": ["agm", 12, 100], "unfilled_days": 12, "closes": [[0, 12.6]], "float_days": 9}
    (check,) = run([(12.3, 12.8)], baseline=BASELINE.read(stored))
    assert (check.outcome, check.baseline["float_days"]) == ("ok", 9)
