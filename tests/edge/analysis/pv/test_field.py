"""Slices of the field logs, through the whole summary."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edge.config.station import Config, Station
from edge.summary.summarize import summarize
from sim.rigs.field_arrays import altered, between, dimmed, field_array, power_alone

pytestmark = pytest.mark.usefixtures("data")


def log(name, first, last):
    days, array = field_array(name)
    return between(days, first, last), array


def summaries(days, array):
    site, baselines, found = days[0].site, {}, []
    config = Config(station=Station(site.latitude, site.longitude, site.altitude, id="field"), pv=array)
    for day in days:
        summary, baselines = summarize(day, config, baselines)
        assert "failed" not in summary["not_checked"].get("pv", "")
        found.append(summary)
    return found


def kinds(summary, key="faults"):
    return [each["kind"] for each in summary[key] if each["check"] == "pv"]


def outcomes(found):
    return Counter(summary["checks"]["pv"] for summary in found)


@pytest.mark.parametrize("controller", [None, "grid"])
def test_a_wandering_voltage_is_not_worth_a_drive(controller):
    days, array = log("nicosia", "2014-03-14", "2014-04-12")
    assert outcomes(summaries(days, replace(array, controller=controller))) == {"ok": 30}


def test_winter_shade_is_a_notice():
    found = summaries(*log("bolzano", "2015-10-15", "2015-12-31"))
    assert sum(kinds(summary, "notices") == ["shading"] for summary in found) > 20
    assert outcomes(found)["fault"] <= 1


def test_snow_is_a_loss_of_current_and_never_a_short():
    days, array = log("bolzano", "2018-10-25", "2018-11-14")
    (fault,) = summaries(days, array)[-1]["faults"]
    assert fault["kind"] in ("shading", "pv_soiling")
    assert fault["evidence"]["current_ratio"] < 0.8


def test_evening_shade_is_found_beside_clipping_and_garbage():
    days, array = log("campo_grande", "2019-12-17", "2020-01-05")
    found = summaries(days, replace(array, controller="grid"))
    shade = [each for summary in found for each in summary["notices"] if each["check"] == "pv"]
    assert len(shade) >= 5
    assert all(each["kind"] == "shading" and each["end"][11:16] > "19:40" for each in shade)  # 16:00 solar
    assert outcomes(found)["fault"] <= 1
    assert sum(summary["pv"]["curtailed_hours"] for summary in found) > 5


def test_half_an_array_lost_is_found_from_its_power_and_never_learnt():
    found = summaries(*log("bangkok_array", "2023-07-05", "2023-09-05"))
    assert outcomes(each for each in found if each["date"] < "2023-08-02").keys() == {"ok", "not_checked"}
    assert outcomes(each for each in found if each["date"] > "2023-08-02").keys() == {"fault", "not_checked"}
    assert found[-1]["faults"][-1]["evidence"]["power_ratio"] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("meter", [lambda day: day, power_alone], ids=["volts and amperes", "power"])
@pytest.mark.parametrize(
    ("controller", "hours", "expected"),
    [(None, (0, 24), ["pv_outage"]), ("grid", (11, 13), ["pv_outage"]), (None, (11, 13), [])],
)
def test_a_stop_is_an_outage_unless_a_battery_may_be_full(meter, controller, hours, expected):
    (*days, last), array = log("nicosia", "2014-04-01", "2014-04-06")
    found = summaries(
        [*map(meter, days), meter(dimmed(last, 0, *hours))], replace(array, controller=controller)
    )
    assert (outcomes(found[:-1]), kinds(found[-1])) == ({"ok": 5}, expected)


def frozen(channel, hour):
    def change(values, hours):
        return values | {
            channel: np.where(hours > hour, np.interp(hour, hours, values[channel]), values[channel])
        }

    return lambda day: altered(day, change)


def late(day):
    """Two hours, at a step of fifteen minutes."""
    return altered(day, lambda values, _: {name: np.roll(each, 8) for name, each in values.items()})


SPOILT = {
    "stuck poa": frozen("poa", 12),
    "dead poa": lambda day: altered(day, lambda values, _: values | {"poa": 0 * values["poa"]}),
    "thermometer stuck cold": frozen("temp_module", 5),
    "thermometer stuck hot": frozen("temp_module", 11),
    "late clock": late,
}


@pytest.mark.parametrize("without", ["", "ghi"], ids=["with ghi", "poa alone"])
@pytest.mark.parametrize("trouble", SPOILT)
def test_a_healthy_array_is_not_blamed_for_a_sensor_or_the_clock(trouble, without):
    days, array = log("nicosia", "2014-05-13", "2014-05-26")
    days = [altered(day, lambda values, _: {k: v for k, v in values.items() if k != without}) for day in days]
    found = summaries(days[:10] + list(map(SPOILT[trouble], days[10:])), array)
    blind = (trouble, without) == ("dead poa", "ghi")
    assert outcomes(found[10:]) == {"not_checked" if blind else "ok": 4}


def test_a_late_clock_does_not_shade_an_array_that_goes_by_ghi():
    days, array = log("bangkok_array", "2023-05-16", "2023-05-27")
    found = summaries(days[:8] + list(map(late, days[8:])), replace(array, controller="grid"))
    assert "fault" not in outcomes(found)
