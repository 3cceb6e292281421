import math

import numpy as np
import pytest

from edge.analysis.battery.live_alarms import BatteryWatch
from edge.analysis.battery.load_steps import STEP_AMPS, STEP_VOLTS, LoadSteps
from edge.config.battery import Battery
from edge.core.findings import Cleared
from edge.core.site import Site
from edge.core.times import from_iso


def events(stages, chemistry="agm", raised=(), step=10):
    """Each stage is minutes and then the samples of one or more devices."""
    watch = BatteryWatch(Battery(chemistry=chemistry, nominal_voltage=12, capacity_ah=100), set(raised))
    now, seen = 0, []
    for minutes, *samples in stages:
        for _ in range(minutes * 60 // step):
            now += step
            seen += [change for sample in samples for change in watch.see(now, 1e9 + now, sample)]
    return [("cleared " if isinstance(change, Cleared) else "") + change.kind for change in seen]


def volts(value, **others):
    return {"battery_voltage": value, **others}


@pytest.mark.parametrize("step", [1, 600])
@pytest.mark.parametrize(
    ("kind", "bad", "borderline", "good"),
    [
        ("overcharge", volts(15.4), volts(14.9), volts(13.7)),
        ("deep_discharge", volts(11.2), volts(11.9), volts(12.8)),
        ("battery_temperature", {"temp_battery": 50}, {"temp_battery": 44}, {"temp_battery": 35}),
    ],
)
def test_an_alarm_is_raised_once_and_cleared_once(kind, bad, borderline, good, step):
    hovering = [(30, bad), (30, borderline)] * 3
    assert events([*hovering, (60, good)], step=step) == [kind, f"cleared {kind}"]


def test_a_restart_neither_repeats_an_alarm_nor_forgets_to_clear_it():
    assert events([(30, volts(15.4)), (30, volts(13.5))], raised=["overcharge"]) == ["cleared overcharge"]


def test_a_brief_excursion_raises_nothing():
    assert events([(1, volts(16)), (5, volts(13)), (1, volts(10.5)), (5, volts(13))] * 5) == []


def test_another_devices_thermometer_compensates_the_limit():
    assert events([(30, volts(15.0), {"temp_battery": 0})]) == []
    assert events([(30, volts(14.7), {"temp_battery": 40})]) == ["overcharge"]


def test_equalising_is_normal_only_for_a_flooded_battery_and_only_for_a_while():
    equalising = volts(15.3, temp_battery=25)
    assert events([(180, equalising)], "flooded") == []
    assert events([(240, equalising)], "flooded") == events([(10, equalising)], "gel") == ["overcharge"]


def test_a_heavy_load_is_not_an_empty_battery():
    assert events([(30, volts(11.4, battery_current=-30))]) == []


def test_lithium_may_freeze_but_not_be_charged_frozen():
    resting, charging = ({"temp_battery": -5, "battery_current": amps} for amps in (-1, 10))
    assert events([(60, resting)], "lifepo4") == []
    assert events([(30, charging), (30, resting)] * 3, "lifepo4") == ["battery_temperature"]


def test_a_loose_lead_or_missing_probe_raises_nothing():
    assert events([(30, volts(0, temp_battery=-127)), (30, volts(math.nan, temp_battery=math.nan))]) == []


def steps(amps, lag=0, seconds=1):
    finder, readings = LoadSteps(), 12.6 + 0.02 * np.roll(amps, lag)
    samples = (volts(v, battery_current=i) for v, i in zip(readings, amps, strict=True))
    return [found for n, sample in enumerate(samples) if (found := finder.see(n * seconds, sample))]


@pytest.mark.parametrize("lag", [0, 1])
def test_each_load_step_gives_the_resistance_once_even_if_the_voltage_lags(lag):
    found = steps(np.repeat([-1.0, -3.0, -1.0], 20), lag)
    assert [each[STEP_VOLTS] / each[STEP_AMPS] for each in found] == pytest.approx([0.02, 0.02])


def test_charging_spikes_and_slow_samples_give_no_steps():
    assert steps(np.repeat([5.0, 2.0], 20)) == []
    assert steps(np.repeat([-1.0, -3.0, -1.0], [20, 1, 20])) == []
    assert steps(np.repeat([-1.0, -3.0], 20), seconds=60) == []


@pytest.mark.parametrize(
    ("step", "readings", "raised"), [(600, 2, 0), (600, 3, 1), (3600, 1, 0), (3600, 2, 1)]
)
def test_a_slow_loggers_spikes_are_not_overcharge(step, readings, raised):
    stages = [(60, volts(14.2)), (readings * step // 60, volts(15.9)), (step // 60, volts(14.2))]
    assert events(stages, step=step) == ["overcharge"] * raised


@pytest.mark.parametrize(("date", "raised"), [("2026-01-15", False), ("2026-07-15", True)])
def test_with_no_thermometer_the_limit_follows_the_season(date, raised):
    watch = BatteryWatch(
        Battery(chemistry="agm", nominal_voltage=12, capacity_ah=100), set(), Site(47.8, 124.5)
    )
    noon = from_iso(f"{date}T04:00:00Z")
    assert any(watch.see(now, noon + now, volts(15.5)) for now in range(0, 3600, 60)) == raised
