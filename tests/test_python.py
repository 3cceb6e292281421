import io
import json
import re
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools

import sunpost
from sim.rigs.commands import sunpost as command
from tests.support.files import DESERT, as_csv, sunny_days, wall_clock

SITE = {"latitude": DESERT.latitude, "longitude": DESERT.longitude, "altitude": DESERT.altitude}
TIMES, GHI = sunny_days()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    local = wall_clock("%F %T", zoneinfo.ZoneInfo("Etc/GMT-1"))
    ghi = np.where((TIMES % 86_400 > 50_000) & (TIMES[288] < TIMES) & (TIMES % 900 == 0), GHI / 3, GHI)
    Path("data.csv").write_text(as_csv(TIMES, np.round(ghi, 1), "Time,Global (W/m2)", local))
    Path("station.toml").write_text(
        '[station]\nid = "roof"\n' + "".join(f"{k} = {v}\n" for k, v in SITE.items())
    )


@pytest.fixture
def frame():
    return sunpost.read("data.csv", timezone="UTC+1")


def exported(*flags):
    return pd.read_csv(io.StringIO(command("export", "data.csv", "--timezone", "UTC+1", *flags).stdout))


def test_the_example_in_the_docs_runs():
    command("import", "data.csv", "--timezone", "UTC+1")
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert names["days"].loc["2024-06-20":"2024-06-21", "sky.verdict"].tolist() == ["clear", "not_clear"]
    assert len(names["clear"]) > 150
    pd.testing.assert_frame_equal(names["stored"], names["frame"].loc["2024-06-21":])


def test_analyze_gives_the_commands_summaries(frame):
    days, table = sunpost.analyze(frame, config="station.toml"), exported("--summaries")
    assert ["station", "date", *days.columns[1:]] == list(table.columns)
    assert days.index.strftime("%F").tolist() == table["date"].tolist()
    np.testing.assert_equal(days["irradiation.ghi"].to_numpy(float), table["irradiation.ghi"].to_numpy())
    assert days["sky.clear_periods"].tolist() == list(map(json.loads, table["sky.clear_periods"]))


def test_flags_are_the_commands_and_keep_the_frames_own_rows(frame):
    flags = sunpost.flags(frame, **SITE)
    assert flags["ghi_flag"].tolist() == exported("--flags")["ghi_flag"].tolist()
    at = flags["clear"].get
    assert [at(f"2024-06-{each}Z") for each in ("20 15:00", "21 09:00", "21 15:00", "20 01:00")] == [
        1,
        1,
        0,
        0,
    ]
    rows = [400, 3, *range(len(frame))][::-1]
    local = frame.tz_convert("Etc/GMT-1").tz_localize(None).shift(freq="5min").iloc[rows]
    again = sunpost.flags(local, timezone="UTC+1", stamp="end", **SITE)
    assert again.index.equals(local.index)
    assert again.to_numpy().tolist() == flags.iloc[rows].to_numpy().tolist()


def test_pvlibs_names_and_units_and_a_missing_code_are_understood_and_the_frame_is_left_alone(frame):
    theirs = frame.assign(poa_global=frame.ghi, pressure=96_000.0, remark="dusty")
    theirs.iloc[150, 0] = -9999
    ours = frame.assign(poa=frame.ghi, pressure=960.0)
    ours.iloc[150, 0] = np.nan
    before = theirs.copy()
    pd.testing.assert_frame_equal(sunpost.analyze(theirs, **SITE), sunpost.analyze(ours, **SITE))
    pd.testing.assert_frame_equal(theirs, before)


def test_a_file_read_by_pvlib_gives_the_same_day_as_read_here(data):
    path = data / "files/tbl17005.dat"
    own = sunpost.read(path)
    site = {key: own.attrs[key] for key in SITE}
    theirs = sunpost.analyze(iotools.read_surfrad(path)[0], stamp="end", **site)
    columns = ["irradiation.ghi", "irradiation.dni", "sky.verdict"]
    pd.testing.assert_frame_equal(sunpost.analyze(own)[columns], theirs[columns])


def test_records_of_two_lengths_keep_them(frame):
    Path("battery.csv").write_text(as_csv(TIMES[::12], [12.5] * 48, "time_utc,battery_voltage"))
    both = sunpost.read(["data.csv", "battery.csv"], timezone="UTC+1")
    assert both["record_seconds"].value_counts().to_dict() == {300: 576, 3600: 48}
    flags = sunpost.flags(both, **SITE)
    assert (
        flags["ghi_flag"][both["record_seconds"] == 300].tolist()
        == sunpost.flags(frame, **SITE)["ghi_flag"].tolist()
    )


def test_a_wrong_zone_is_warned_of(frame):
    with pytest.warns(UserWarning, match="does not match the sun"):
        sunpost.analyze(frame.shift(freq="5h"), **SITE)


BAD_CALLS = {
    "no zone": lambda frame: sunpost.analyze(frame.tz_localize(None), **SITE),
    "DatetimeIndex": lambda frame: sunpost.flags(frame.reset_index(), **SITE),
    "a time": lambda frame: sunpost.analyze(frame.iloc[:0], **SITE),
    "not a DataFrame": lambda frame: sunpost.analyze(frame.ghi, **SITE),
    "not all numbers": lambda frame: sunpost.analyze(frame.assign(ghi="dark"), **SITE),
    "none of its columns": lambda frame: sunpost.analyze(frame.rename(columns={"ghi": "x"}), **SITE),
    '"longitude" is missing': lambda frame: sunpost.analyze(frame, latitude=3),
    "out of range": lambda frame: sunpost.analyze(frame, latitude=300, longitude=0),
    "must be a number": lambda frame: sunpost.analyze(frame, latitude=float("nan"), longitude=0),
    "not known": lambda frame: sunpost.analyze(frame, stamp="left", **SITE),
    "no such file": lambda frame: sunpost.analyze(frame, config="other.toml"),
    "name no zone": lambda _: sunpost.read("data.csv"),
    "cannot be read": lambda _: sunpost.read("other.csv"),
    "no such database": lambda _: sunpost.records("other.db"),
    "not a SQLite database": lambda _: sunpost.records("data.csv"),
    "is not a time": lambda _: sunpost.records("station.db", start="soon"),
}


@pytest.mark.parametrize("words", BAD_CALLS)
def test_bad_input_raises_the_one_error(frame, words):
    with pytest.raises(sunpost.InputError, match=words):
        BAD_CALLS[words](frame)
