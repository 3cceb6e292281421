import numpy as np
import pytest

from tests.support.files import as_csv, listed, notes, read_series, refusal, sunny_days, table


def channels(*headers, step=60, **options):
    """Each channel's first value, where the first column holds 1, the second 2 and so on."""
    header = ",".join(["Time", *(f'"{each}"' for each in headers)])
    row = ",".join(str(number + 1) for number in range(len(headers)))
    series = read_series(table(header, [row, row], step=step), **options)
    return {name: values[0] for name, values in (series.values | series.statistics).items()}


NAMES = {
    "ghi": [
        *("GHI", "GHI_Avg", "Global Horizontal [W/m^2]", "irradiance_ghi__7981", "Solar radiation (W/m2)"),
        *(
            "Global_Wm2_Avg",
            "SlrW_Avg",
            "Sol Rad (W/sq.m)",
            "SWD [W/m**2]",
            "Globalstrahlung",
            "SW_IN",
            "GHIWm2",
        ),
        *(
            "Radiación global (W m-2)",
            "Global CMP22 (vent/cor) [W/m^2]",
            "GHI 10 min avg",
            "Irradiance [W·m⁻²]",
        ),
        *("Solar Radiation, W/m² (LGR S/N: 1234, SEN S/N: 5678)", "Solar Rad - W/m^2", "shortwave_radiation"),
    ],
    "dni": ["DNI", "Direct Normal [W/m^2]", "DIR [W/m**2]", "Direct_Wm2_Avg", "BNI", "Beam normal"],
    "dhi": ["dhi (W/m2)", "Diffuse Horiz [W/m^2]", "DIF", "Radiação difusa"],
    "poa": ["POA [W/m²]", "Plane of array", "GTI", "Global tilted irradiance", "poa_global"],
    "temp_air": [
        "Temp Air",
        "AirTC_Avg",
        "Ambient Temp [C]",
        "Temperature (°C)",
        "T2m",
        "Dry Bulb Temp [deg C]",
    ],
    "temp_module": ["Module Temp [C]", "t_module", "module_temp__1056"],
    "relative_humidity": ["RH", "Rel Humidity [%]", "RH_pct_Avg", "Humidity (%)"],
    "pressure": ["Station Pressure [mBar]", "BP_mbar", "pressure_hpa"],
    "wind_speed": ["Avg Wind Speed @ 3m [m/s]", "WS_ms_Avg", "windspeed"],
    "pv_voltage": ["PV Voltage (V)", "v_dc", "Array Voltage(V)"],
    "pv_current_2": ["pv_current_2", "PV2 Current (A)", "String 2 current"],
    "battery_voltage": ["Battery Voltage (V)", "v_batt", "BattV"],
    "battery_current": ["Battery current [A]", "i_batt"],
}


@pytest.mark.parametrize(
    ("channel", "header"), [(key, each) for key, names in NAMES.items() for each in names]
)
def test_a_channel_is_known_by_its_usual_names(channel, header):
    assert channels(header) == {channel: 1}


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Clearsky GHI",
            "pvlib_clearsky_ghi",
            "ghi_clear",
            "Global PSP (Accumulated) [kWhr/m^2]",
            "GHI source",
        ),
        *(
            "Global_mV_Avg",
            "Global Normal [W/m^2]",
            "Direct Horizontal",
            "Reflected solar",
            "Solar Zenith Angle",
        ),
        *(
            "Solar Energy (Wh)",
            "Solar (kW)",
            "Global_active_power",
            "Net Radiation",
            "Pyranometer Temp",
            "GHI_Max",
        ),
        *(
            "Wind Dir",
            "poa_sky_diffuse",
            "CR1000 Temp [deg C]",
            "Dew point (C)",
            "Sea level pressure",
            "brightness",
        ),
        *(
            "Soil Temp (C)",
            "Pressure (psi)",
            "Inverter 1 DC voltage",
            "Solar radiation [BTU/ft2]",
            "load_voltage",
        ),
    ],
)
def test_a_column_that_is_something_else_keeps_its_own_name(header):
    assert channels(header) == {header: 1}


def test_the_mean_is_preferred_and_its_statistics_are_kept():
    assert channels("GHI_Max", "GHI_Min", "GHI_Avg", "GHI_Std") == {
        "ghi": 3,
        ("ghi", "max"): 1,
        ("ghi", "min"): 2,
        ("ghi", "std"): 4,
    }


def test_power_is_preferred_to_energy_and_a_definite_name_to_a_vague_one():
    assert channels("SlrMJ_Tot", "SlrW_Avg")["ghi"] == 2
    assert channels("Solar radiation", "Global horizontal")["ghi"] == 2


def test_two_columns_that_could_be_one_irradiance_are_refused_with_the_flag():
    message = refusal(table("Time,GHI east,GHI west,DNI,DNI", ["1,2,3,4"]))
    assert '--column "ghi=GHI east"' in message
    assert "--column dni=4" in message


def test_two_columns_of_another_channel_are_kept_apart_and_pointed_out():
    assert channels("ghi", "Temp 1", "Temp 2") == {"ghi": 1, "Temp 1": 2, "Temp 2": 3}
    assert "could be temp_air" in notes(table("Time,Temp 1,Temp 2", ["1,2"]))


@pytest.mark.parametrize("wanted", ["a=b, (c) [kW/m2]", " A=B, (C) [KW/M2]", "3"])
def test_the_user_may_take_any_column_by_its_header_or_number(wanted):
    assert channels("ghi", "a=b, (c) [kW/m2]", columns=(("ghi", wanted),)) == {"ghi": 2000, "ghi (2)": 1}


def test_the_user_may_say_that_no_column_is_a_channel():
    assert channels("Direct 1", "Direct 2", columns=(("dni", ""),)) == {"Direct 1": 1, "Direct 2": 2}


def test_a_header_that_no_file_has_is_refused_with_the_nearest():
    assert 'Did you mean "roof"' in refusal(table("Time,roof", [1, 2]), columns=(("ghi", "rof"),))


def test_a_chosen_header_need_be_in_only_one_of_the_files():
    series = read_series(table("Time,roof", [1, 2]), table("Time,dni", [3, 4]), columns=(("ghi", "roof"),))
    assert {name: listed(each) for name, each in series.values.items()} == {"ghi": [1, 2], "dni": [3, 4]}


def test_in_the_plain_format_names_mean_themselves():
    series = read_series(table("time_utc,ghi,ghi_tilt,dni_spare,temperature", ["1,2,3,4"]))
    assert list(series.values) == ["ghi", "ghi_tilt", "dni_spare", "temperature"]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("ghi [kW/m²]", 1000),
        ("ghi_kw_m2", 1000),
        ("SlrkW_Avg", 1000),
        ("ghi (mW/cm2)", 10),
        ("ghi (0.1 W/m2)", 0.1),
        ("ghi [Wh/m2]", 6),
        ("GHI_Whm2", 6),
        ("ghi [kWh/m^2]", 6000),
        ("ghi (Kj/m²)", 1000 / 600),
        ("Solar_MJ_Tot", 1e6 / 600),
        ("ghi [MJ m-2]", 1e6 / 600),
        ("ghi [J/cm2]", 1e4 / 600),
        ("ghi [MJ/m2/h]", 1e6 / 3600),
        ("Sol Rad (Ly/day)", 41_840 / 86_400),
        ("Air Temp (F)", -31 / 1.8),
        ("temp_air [K]", -272.15),
        ("Pressure (kPa)", 10),
        ("Pressure [Pa]", 0.01),
        ("Wind Speed (km/h)", 1 / 3.6),
        ("Battery voltage (mV)", 0.001),
    ],
)
def test_a_unit_in_the_header_is_converted(header, expected):
    assert list(channels(header, step=600).values()) == [pytest.approx(expected, abs=1e-6)]


@pytest.mark.parametrize(
    "top",
    [
        "Time,ghi\n,kW/m2",
        "Time,ghi\n[-],[kW/m²]",
        "Units: kW/m2\nTime,ghi",
        "# GHI - global [kW/m2]\nTime,GHI",
    ],
)
def test_a_unit_may_stand_below_or_above_the_header(top):
    assert listed(read_series(table(top, [0.123, 0.5])).values["ghi"]) == [123, 500]


def test_a_row_of_units_may_hold_a_number_and_name_its_interval():
    series = read_series(table("Time,ghi,kt\nUTC,kJ/m2 per 1 min,1", ["6,0.5", "12,0.5"]))
    assert listed(series.values["ghi"]) == [100, 200]


def test_the_flag_gives_the_unit_of_silent_headers_or_overrules_one_channel():
    headers = "ghi", "dni [W/m2]", "temp_air"
    assert channels(*headers, units=((None, "kW/m2"),)) == {"ghi": 1000, "dni": 2, "temp_air": 3}
    overruled = channels(*headers, units=(("dni", "Wh/m2"), ("temp_air", "K")))
    assert overruled == {"ghi": 1, "dni": 120, "temp_air": -270.15}


def test_an_unknown_unit_is_refused_with_the_flag():
    assert "--unit ghi=W/m2" in refusal(table("Time,GHI (mV)", [1, 2]))
    assert "kJ/m2" in refusal(table("Time,ghi", [1, 2]), units=((None, "furlongs"),))


def test_the_user_is_told_what_was_understood():
    content = "Datum;Zeit;Global [kJ/m2];Regen\n21.06.2024;12:00;1,5;0\n21.06.2024;12:10;2,5;0\n"
    said = notes(content, timezone="Europe/Berlin", stamp="end")
    for fact in (
        "CSV, semicolons, decimal commas, 2 records",
        '"Datum" + "Zeit", day first',
        "zone: Europe/Berlin",
        "step: 600 s; stamp: end",
        'ghi: "Global [kJ/m2]", kJ/m² per interval turned into W/m²',
        '"Regen"',
    ):
        assert fact in said


@pytest.mark.parametrize("header", ["pv_power (kW)", "PV Power [kW]", "DC power kW", "Pdc (kW)"])
def test_an_arrays_power_is_read_in_watts(header):
    assert listed(read_series(table(f"time,{header}", [1.5, 2])).values["pv_power"]) == [1500, 2000]


def test_a_loggers_supply_is_the_battery_only_where_it_has_nothing_else_to_tell():
    assert read_series("TOA5,x\n" + table("TIMESTAMP,BattV", [12.5, 12.6])).has("battery_voltage")
    assert not read_series("TOA5,x\n" + table("TIMESTAMP,BattV,GHI", ["12,1", "12,2"])).has("battery_voltage")


@pytest.mark.parametrize(("name", "is_level"), [("Direct", True), ("Direct", False), ("DNI", True)])
def test_a_vaguely_named_beam_is_dni_only_if_it_can_be(name, is_level):
    times, ghi = sunny_days()
    beam = np.round(ghi * 0.85 if is_level else 900 * (ghi / 1050) ** 0.2)
    series = read_series(as_csv(times, map("{},{}".format, ghi, beam), f"time,GHI,{name}"))
    assert series.has("dni") == (name == "DNI" or not is_level)


@pytest.mark.parametrize(
    ("above", "wind"),
    [(",W/m2,km/h", 5), ("Unit,W/m2,km/h\n,Roof,Mast", 5), (",A,B", 18), ("Speed limit,5,km/h", 18)],
)
def test_a_row_of_units_may_stand_above_the_names(above, wind):
    series = read_series(above + "\n" + table("time,GHI,Wind speed", ["900,18"] * 2))
    assert {name: values[0] for name, values in series.values.items()} == {"ghi": 900, "wind_speed": wind}


def test_a_controllers_extremes_of_the_day_are_not_the_records():
    header = "time,Battery Voltage,Battery Max Voltage"
    assert not read_series(table(header, [f"13.{row},14.4" for row in range(9)])).statistics
    assert read_series(table(header, [f"13.{row},13.{row}5" for row in range(9)])).statistics
