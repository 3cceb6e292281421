"""Codes for a failed reading are never stored, and units are converted, whatever the wire."""

import pytest

from drivers.contract import Failure, Logged, Sample
from drivers.sdi12.adapter import crc
from sim.rigs.bus import Fake, Poller, Units, ms_80s, tracer, words
from tests.support.files import read

CODES = [-9999, -6999, 7999, -7999, 2147483647, -2147483648, -214748364.8, -214748400, -21474840, -9990]
EKO = {"profile": "eko-ms-80s", "port": "tty", "address": 62, "timeout_seconds": 5}


def test_codes_in_a_float_register_are_missing_and_their_neighbours_are_not(tmp_path):
    units = Units({62: ms_80s(999.9)})
    with Fake(tmp_path / "tty", units), Poller(tmp_path, EKO | {"missing": [1234.5]}, step=60) as poller:
        poller.poll(4)
        for code in (*CODES, 1234.5):
            units.registers[62] = ms_80s(code)
            assert "error code" in poller.until(Failure).reason
        units.registers[62] = ms_80s(-2.5) | words(8, "f", 999.9)
        poller.poll(2)
    assert set(poller.values("ghi")) == {999.9, -2.5}
    assert set(poller.values("ghi_sensor_temp")) == {31.4}


def test_a_full_register_is_missing_and_costs_no_other_channel(tmp_path):
    registers = tracer() | {0x3100: 0xFFFF, 0x3110: 0x8000} | words(0x331B, "i", 2**31 - 1, low_first=True)
    device = {"profile": "epever-tracer", "port": "tty", "timeout_seconds": 5}
    with Fake(tmp_path / "tty", Units({1: registers})), Poller(tmp_path, device) as poller:
        assert set(poller.until(Sample).values) == {"battery_voltage", "pv_current", "load_current"}


def test_999_9_is_a_failed_wind_speed_but_a_true_pressure(tmp_path):
    data = "0+999.9+999.9-9990+99999"
    replies = {b"0MC!": b"00004\r\n", b"0D0!": f"{data}{crc(data)}\r\n".encode()}
    channels = {"value_1": "wind_speed", "value_2": "pressure", "value_3": "temp_air"}
    channels |= {"value_4": {"channel": "pressure_2", "scale": 0.01}}
    with (
        Fake(tmp_path / "tty", lambda received: [(0, replies.get(received, b""))]),
        Poller(tmp_path, {"profile": "sdi12", "port": "tty", "channels": channels}) as poller,
    ):
        assert poller.until(Sample).values == pytest.approx({"pressure": 999.9, "pressure_2": 999.99})


def test_a_profile_and_a_device_add_their_own_codes(tmp_path):
    (tmp_path / "own.toml").write_text('based_on = "text"\nmissing = [-55]')
    device = {"profile": "own.toml", "port": "tty", "layout": "{ghi},{a},{b},{c}", "missing": [85]}
    with Fake(tmp_path / "tty").repeat(b"-6999,-55,85,84\n"), Poller(tmp_path, device) as poller:
        assert poller.until(Sample).values == {"c": 84}


def test_the_unit_of_a_profile_is_converted(tmp_path):
    quantity = 'irradiance = { register = 2, type = "f32", unit = "kW/m²", channel = "ghi" }'
    (tmp_path / "own.toml").write_text(f"[quantities]\n{quantity}", encoding="utf-8")
    with (
        Fake(tmp_path / "tty", Units({62: ms_80s(0.5)})),
        Poller(tmp_path, EKO | {"profile": "own.toml"}) as poller,
    ):
        assert poller.until(Sample).values == {"ghi": 500}


def table(column, unit, cells, delimiter=","):
    lines = [["TOA5", "site", "CR1000"], ["TIMESTAMP", "RECORD", column], ["TS", "RN", unit], ["", "", "Avg"]]
    lines += [[f"2026-06-21 12:{n}0:00", str(n), cell] for n, cell in enumerate(cells)]
    return "".join(delimiter.join(f'"{cell}"' for cell in line) + "\r\n" for line in lines)


def followed(folder, text, column, target):
    (folder / "Min.dat").write_text(text, encoding="utf-8")
    device = {"profile": "toa5", "port": "Min.dat", "timezone": "UTC", "channels": {column: target}}
    rows = [each for each in Poller(folder, device).poll() if isinstance(each, Logged)]
    return [next(iter(row.values.values()), None) for row in rows]


@pytest.mark.parametrize(
    ("column", "unit", "channel", "cells", "delimiter", "expected"),
    [
        ("SlrkW_Avg", "kW/m^2", "ghi", ["0.812", "7999", "-6999"], ",", [812, None, None]),
        ("SlrkW_Avg", "", "ghi", ["0.812", "1.013", "NAN"], ",", [812, 1013, None]),
        ("SlrMJ_Tot", "MJ/m²", "ghi", ["0.6", "0.3", "-2.147484E+09"], ",", [1000, 500, None]),
        ("BP_mmHg_Avg", "mmHg", "pressure", ["750", "-214748400", "0"], ",", [999.918, None, 0]),
        ("BP", "kPa", "pressure", ["99.9", "101.3", "999.9"], ",", [999, 1013, None]),
        ("AirTF_Avg", "Deg F", "temp_air", ["212", "32", "-21474840"], ",", [100, 0, None]),
        ("WS_mph", "miles/hour", "wind_speed", ["10", "0", "999.9"], ",", [4.4704, 0, None]),
        ("Batt", "mV", "battery_voltage", ["12810", "9999", "-9999"], ",", [12.81, 9.999, None]),
        ("SlrW", "W/m^2", "ghi", ["812,5", "-9.999", "1.013", "1.013,5"], ";", [812.5, None, 1013, 1013.5]),
        ("SlrW", "W/m^2", "ghi", ["812", "-9.999", "1.013"], ";", [812, None, 1013]),
        ("AirTC", "Deg C", "temp_air", ["21.5", "-9.999", "3"], ";", [21.5, None, 3]),
        ("AirTC", "Deg C", "temp_air", ["-9.987", "-9.999", "-10.02"], ";", [-9.987, -9.999, -10.02]),
        ("AirTC", "Deg C", "temp_air", ["-9.98", "-9.999", "-10.02"], ",", [-9.98, -9.999, -10.02]),
    ],
)
def test_a_file_gives_the_same_numbers_followed_as_imported(
    tmp_path, column, unit, channel, cells, delimiter, expected
):
    text = table(column, unit, cells, delimiter)
    assert followed(tmp_path, text, column, channel) == expected
    (series,) = read(text, timezone="UTC", columns=((channel, column),)).records.series
    assert [each for each in series.values[channel] if each == each] == [e for e in expected if e is not None]


@pytest.mark.parametrize(
    ("unit", "target", "expected"),
    [
        ("kW/m^2", {"channel": "ghi", "scale": 1000}, 500),
        ("K", {"channel": "temp_air", "offset": -0.5}, 0),
        ("mA", {"channel": "battery_current", "scale": -1}, -0.0005),
    ],
)
def test_a_conversion_in_the_configuration_is_not_made_twice(tmp_path, unit, target, expected):
    assert followed(tmp_path, table("X", unit, ["0.5"] * 2), "X", target) == [expected] * 2
