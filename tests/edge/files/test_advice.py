"""Advice works when followed: each flag is taken from the message itself, and given in a second call."""

import re
import shlex
import zoneinfo

import click
import numpy as np
import pytest
from click.testing import CliRunner

from drivers.common.errors import InputError
from edge.cli.main import main
from edge.cli.source import source_options
from edge.core.site import Site
from edge.core.times import iso
from tests.support.files import DESERT, NOON, as_csv, read_series, refusal, sunny_days, table, wall_clock

SITE = f"--lat {DESERT.latitude} --lon {DESERT.longitude}"
TIMES, GHI = sunny_days()
FLAG = re.compile(r'--[a-z-]+(?: "[^"]+"| (?:UTC\S*|[\w/]*[=/]\S*|-?\d\S*|dmy|mdy|ymd)(?<![.,:]))?')


def weather(header, cells):
    return as_csv(TIMES, (f"{each},{cells}" for each in GHI), f"time,ghi,{header}")


def clock(pattern, zone="UTC", times=TIMES):
    return as_csv(times, GHI, "time,ghi", wall_clock(pattern, zoneinfo.ZoneInfo(zone)))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The records that a command gets from a file with some flags, and all that the user is told."""
    monkeypatch.chdir(tmp_path)

    def run(content, flags):
        (tmp_path / "data.csv").write_text(content)
        found = []
        command = click.command()(source_options()(lambda source: found.append(source.records())))
        result = CliRunner().invoke(command, ["data.csv", *shlex.split(flags)])
        if isinstance(result.exception, InputError):
            return None, str(result.exception)
        assert result.exit_code == 0, result.output
        return found[0], "\n".join(re.findall(r"Warning.*|.*\b[Gg]ive --.*|.*as in --.*", result.stderr))

    return run


# The file, the first call's flags, how the flags to follow begin, and a channel's value at noon.
NOON_GHI = ("ghi", GHI[TIMES == NOON][0])
LEVEL_BEAM = [f"{each},{round(each * 0.85)}" for each in GHI]
CASES = {
    "no zone": (clock("%F %T"), "", "--timezone UTC", NOON_GHI),
    "wrong zone": (clock("%F %T", "Etc/GMT+7"), "--timezone UTC", "--timezone UTC", NOON_GHI),
    "wrong half-hour zone": (clock("%F %T", "Asia/Kolkata"), "--timezone UTC", "--timezone UTC", NOON_GHI),
    "ambiguous zone": (clock("%F %T", "Etc/GMT+7"), "--timezone IST", "--timezone UTC-7", NOON_GHI),
    "wrong latitude": (as_csv(TIMES, GHI), f"--lat {-DESERT.latitude}", "--lat", NOON_GHI),
    "twin columns": (weather("x", 1).replace("ghi,x", "GHI roof,GHI mast"), "", "--column", NOON_GHI),
    "twins of one name": (weather("x", 1).replace("ghi,x", "Solar Rad,Solar Rad"), "", "--column", NOON_GHI),
    "twins of long names": (
        weather("x", 1).replace("ghi,x", f"GHI $roof {'a' * 80},GHI mast"), "", "--column", NOON_GHI),
    "twin thermometers": (weather("Air temp 1,Air temp 2", "20,30"), "", "--column", ("temp_air", 20)),
    "a unit of no irradiance": (as_csv(TIMES, GHI, "time,ghi (mV)"), "", "--unit", NOON_GHI),
    "kW": (as_csv(TIMES, np.round(GHI / 1000, 4)), "", "--unit ghi=kW", NOON_GHI),
    "a header's wrong unit": (as_csv(TIMES, GHI, "time,ghi (kW/m2)"), "", "--unit ghi=W", NOON_GHI),
    "MJ": (as_csv(TIMES, np.round(GHI * 300e-6, 6)), "", "--unit ghi=MJ", NOON_GHI),
    "J": (as_csv(TIMES, np.round(GHI * 300)), "", "--unit ghi=J/m2", NOON_GHI),
    "inHg": (weather("pressure", 30.12), "", "--unit", ("pressure", 1020)),
    "inHg taken for kPa": (weather("pressure", 30.12), "--unit pressure=kPa", "--unit", ("pressure", 1020)),
    "kPa": (weather("pressure", 96), "", "--unit", ("pressure", 960)),
    "Pa": (weather("pressure", 96_000), "", "--unit", ("pressure", 960)),
    "mmHg": (weather("pressure", 750), "--alt 50", "--unit", ("pressure", 999.9)),
    "kelvin": (weather("temp_air", 293.15), "", "--unit", ("temp_air", 20)),
    "fahrenheit": (weather("temp_air", 68), "", "--unit", ("temp_air", 20)),
    "a cold day beside inHg": (weather("temp_air,pressure (inHg)", "41,30"), "", "--unit", ("temp_air", 5)),
    "fraction": (weather("relative_humidity", 0.4), "", "--unit", ("relative_humidity", 40)),
    "millivolts": (weather("battery_voltage", 12_800), "", "--unit", ("battery_voltage", 12.8)),
    "a bad line": (as_csv(TIMES, GHI).replace(",0.0\n", ",oops\n", 1), "", "--skip-bad-lines", NOON_GHI),
    "a bad column": (weather("Air temp", "20 deg"), "", "--column", NOON_GHI),
    "a level beam named dni": (as_csv(TIMES, LEVEL_BEAM, "time,ghi,dni"), "", "--column", NOON_GHI),
    "an unknown name of the time": (
        "ghi,when\n" + "".join(f"{value},{time:.0f}\n" for time, value in zip(TIMES, GHI, strict=True)),
        "", "--column", NOON_GHI),
    "an unknown name of the hour": (
        clock("%F,%H%M").replace("time,", "date,klokke,"), "--timezone UTC", "--column", NOON_GHI),
    "an unknown hour beside a date's parts": (
        clock("%Y,%j,%H%M").replace("time,", "year,doy,klokke,"), "--timezone UTC", "--column", NOON_GHI),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_the_flag_that_a_message_names_gives_the_right_value_and_no_further_message(run, name):
    content, flags, wanted, (channel, value) = CASES[name]
    message = run(content, f"{SITE} {flags}")[1].replace("such as UTC", "--timezone UTC")
    advised = next(each for each in FLAG.findall(message) if each.startswith(wanted) and each != "--timezone")
    records, message = run(content, f"{SITE} {flags} {advised}")
    assert message == ""
    (series,) = records.series
    assert series.values[channel][series.start == NOON] == pytest.approx([value], abs=0.06)


def test_both_advised_date_orders_give_the_dates_that_they_promise(run):
    content = "time_utc,ghi\n01/02/2024 00:00,0\n01/02/2024 00:01,0\n"
    promises = re.findall(r"(--date-order \w+) for (\S+)", run(content, SITE)[1])
    assert len(promises) == 2
    for flag, date in promises:
        assert iso(run(content, f"{SITE} {flag}")[0].series[0].start[0]).startswith(date)


def test_the_fixed_offset_advised_for_a_clock_without_summer_time_reads_it(run):
    times, ghi = sunny_days(first="2024-03-30T12:00:00Z")
    content = as_csv(times, ghi, "time,ghi", wall_clock("%F %T", zoneinfo.ZoneInfo("Etc/GMT-1")))
    (flag,) = FLAG.findall(run(content, f"{SITE} --timezone Europe/Madrid")[1])
    assert run(content, f"{SITE} {flag}")[0].series[0].start.tolist() == times.tolist()
    assert "--timezone" not in run("Time zone: Europe/Madrid\n" + content, SITE)[1]


def test_a_region_advised_for_a_repeated_hour_keeps_both_passes(run):
    times = np.arange(1_729_980_000, 1_730_001_600, 600)
    content = as_csv(times, np.arange(36) / 10, "time,ghi", wall_clock("%F %T", zoneinfo.ZoneInfo("CET")))
    assert "give --timezone a region" in run(content, f"{SITE} --timezone UTC+1")[1]
    assert run(content, f"{SITE} --timezone Europe/Madrid")[0].series[0].start.tolist() == times.tolist()


def test_the_beam_that_was_set_aside_is_taken_with_the_advised_flag(run):
    content = as_csv(TIMES, LEVEL_BEAM, "time,ghi,Direct")
    records, message = run(content, SITE)
    assert not records.has("dni")
    assert run(content, f"{SITE} {FLAG.findall(message)[0]}")[0].has("dni")


def test_a_column_of_unknown_name_becomes_ghi_as_advised(run):
    content = as_csv(TIMES, GHI, "time,CMP11")
    (flag,) = FLAG.findall(run(content, SITE)[1])
    assert run(content, f"{SITE} {flag.replace('HEADER', 'CMP11')}")[0].has("ghi")


def test_the_stamp_advised_for_hourly_light_that_comes_late_ends_the_warning(run):
    times, ghi = sunny_days(step=3600)
    content = as_csv(times + 3600, ghi, "time,ghi")
    assert "--stamp" in run(content, SITE)[1]
    assert run(content, f"{SITE} --stamp end")[1] == ""


def test_a_flag_that_would_change_nothing_is_not_advised(run):
    assert "--timezone" not in run(as_csv(TIMES + 7 * 3600, GHI), SITE)[1]
    assert "--skip-bad-lines" not in refusal(table("time_utc,ghi", ["1,2"] * 3))
    assert "--column" not in refusal("month,ghi\nJan,4\nFeb,5\n")


@pytest.mark.parametrize("write_time", [iso, lambda time: iso(time)[:10]])
def test_daily_readings_of_a_battery_are_read_with_the_advised_column(write_time):
    times = NOON + np.arange(6) * 86_400
    content = as_csv(times, [12.5] * 6, "time_utc,battery_voltage", write_time)
    assert "record_seconds that holds 60" in refusal(content)
    assert len(read_series(content.replace("\n", ",60\n").replace("60", "record_seconds", 1))) == 6


def test_the_longitude_said_to_match_ends_the_warning(run):
    times, ghi = sunny_days(Site(35, -106))
    longitude = re.search(r"match at longitude (\S+)\.", run(as_csv(times, ghi), "--lat 35 --lon 106")[1])[1]
    assert run(as_csv(times, ghi), f"--lat 35 --lon {longitude}")[1] == ""


def test_a_site_is_asked_for_with_the_flags_that_give_it(run):
    assert "Give --lat and --lon" in run(as_csv(TIMES, GHI), "")[1]
    assert run(as_csv(TIMES, GHI), SITE)[1] == ""


def test_of_columns_with_one_name_the_advised_number_chooses(run):
    content = weather("x", 1).replace("ghi,x", "Sun,Sun")
    number = re.search(
        r"columns (\d) and .* --column the number", run(content, f"{SITE} --column ghi=Sun")[1]
    )[1]
    assert run(content, f"{SITE} --column ghi={number}")[0].series[0].values["ghi"].max() == GHI.max()


def test_a_column_in_an_unknown_unit_is_done_without_as_advised(run):
    content = weather("dni (mV)", 5)
    records, message = run(content, f"{SITE} {FLAG.findall(run(content, SITE)[1])[-1]}")
    assert (message, records.has("ghi"), records.has("dni")) == ("", True, False)


def test_a_damaged_bsrn_minute_is_left_out_as_advised(run):
    minute = "1 {} 900 1.0 899 901 800 1.0 799 801\n100 1.0 99 101 -999 -99.9 -999 -999 20 40 990\n".format
    content = "*U0001\n 99  6 2024  1\n*U0100\n" + minute(720) + "oops\n" + minute(721) + minute(722)
    (flag,) = FLAG.findall(run(content, SITE)[1])
    assert len(run(content, f"{SITE} {flag}")[0].series[0]) == 3


@pytest.mark.parametrize("channel", ["ghi", "pv_power", "battery_voltage"])
def test_analyze_takes_a_file_whose_one_column_is_named_as_advised(tmp_path, monkeypatch, channel):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text(table("time_utc,value", ["12.5"] * 3))
    arguments = ["analyze", "data.csv", *SITE.split()]
    assert f"{channel}=HEADER" in CliRunner().invoke(main, arguments).stderr.splitlines()[-1]
    assert CliRunner().invoke(main, [*arguments, "--column", f"{channel}=value"]).exit_code == 0
