import datetime
import math
import struct

import pytest

from drivers.common.channels import measurand
from drivers.common.missing_codes import is_missing
from drivers.common.units import header_unit, unit_of
from drivers.common.zones import time_zone


def test_a_numbered_channel_measures_what_its_plain_name_does():
    assert (measurand("pv_current_2").label, measurand("pv_current_2").unit) == ("String 2 current", "A")
    assert measurand("ghi_2").highest == measurand("ghi").highest
    assert measurand("ghi_sensor_temp") is None


@pytest.mark.parametrize(
    ("channel", "name", "cell", "value", "expected"),
    [
        ("ghi", "SlrkW_Avg", "", 0.812, 812),
        ("ghi_2", "Pyr", "kW/m^2", 0.123, 123),
        ("ghi", "Rs_Tot", "MJ/m^2", 0.48, 800),
        ("pressure", "BP", "mmHg", 750, 999.918),
        ("temp_air", "AirT", "Deg F", 50, 10),
        ("pv_power", "Output (kW)", "", 1.5, 1500),
    ],
)
def test_a_header_names_the_unit_to_convert_from(channel, name, cell, value, expected):
    assert header_unit(channel, name, [cell]).convert(value, 600) == expected


@pytest.mark.parametrize("channel", ["ghi", "pressure", "battery_current", "pv_power", "anything"])
@pytest.mark.parametrize(
    "code",
    [-9999, -6999, -9990, 2147483647, -2.147484e9, -214748400, -21474840, -2147484, math.nan, -math.inf],
)
def test_some_numbers_are_codes_in_every_channel(channel, code):
    assert is_missing(code, channel)


@pytest.mark.parametrize(
    ("value", "failed", "true"),
    [
        (struct.unpack("f", struct.pack("f", 999.9))[0], "wind_speed", "pressure"),
        (999.9, "temp_air", "ghi"),
        (7999, "battery_current", "pv_power"),
        (-99, "battery_voltage", "battery_current"),
        (655.35, "temp_module", "pv_voltage"),
        (99.9, "temp_air", "pressure"),
    ],
)
def test_others_are_codes_only_where_no_reading_can_be_that(value, failed, true):
    assert is_missing(value, failed)
    assert not is_missing(value, true)


def test_what_is_possible_depends_on_the_unit():
    assert not is_missing(99_999, "pressure", unit_of("Pa", "pressure"))
    assert not is_missing(99.9, "temp_air", unit_of("F", "temperature"))
    assert is_missing(999, "ghi", unit_of("kW/m2", "irradiance"))


@pytest.mark.parametrize(
    ("name", "hours"),
    [("UTC", 0), ("+05:30", 5.5), ("UTC-7", -7), ("MST", -7), ("CET", 2), ("Asia/Tokyo", 9)],
)
def test_a_devices_zone_in_july(name, hours):
    assert time_zone(name).utcoffset(datetime.datetime(2026, 7, 1)) == datetime.timedelta(hours=hours)
