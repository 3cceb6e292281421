import contextlib
import csv
import datetime
import io
import json
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.store import records, summaries
from edge.store.database import open_database, transaction
from edge.store.records import Record
from sim.rigs.commands import sunpost
from tests.support.files import NOON, as_csv, sunny_days, table


class Station:
    def __init__(self, parent):
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.config = self.folder / "station.toml"
        self.config.write_text('[station]\nid = "roof"\nlatitude = 32.38\nlongitude = 3.81\n')

    def database(self):
        return contextlib.closing(open_database(self.folder / "station.db", create=True))

    def take(self, *contents):
        paths = [self.folder / f"{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return sunpost("import", "--config", self.config, *paths)

    def export(self, *flags):
        result = sunpost("export", "--config", self.config, *flags)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def hold(self, rows):
        with self.database() as db, transaction(db):
            for row in rows:
                records.add_channels(db, row.channels)
                records.add_logged(db, row)

    def held(self):
        with self.database() as db:
            return list(records.between(db))


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


def assert_round_trip(parent, rows, *flags):
    source, copy = Station(parent), Station(parent)
    source.hold(rows)
    text = source.export(*flags)
    assert copy.take(text).exit_code == 0
    assert copy.export(*flags) == text
    kept = None if "--statistics" in flags else 1
    assert copy.held() == [
        Record(row.start, row.seconds, {name: cell[:kept] for name, cell in row.channels.items()})
        for row in rows
    ]
    assert "added: 0," in source.take(text).stdout
    return text


def minutes(count, seconds=60, first=NOON, **channels):
    channels = channels or {"ghi": [900.1234567890123, 880.0, 910.5, 2.25, 60]}
    return [Record(first + row * seconds, seconds, channels) for row in range(count)]


def test_export_prints_the_time_and_a_column_per_channel_and_fills_no_gaps(station):
    content = (
        "time_utc,ghi,wind\n2024-06-21T12:00:00Z,1.5,\n2024-06-21T12:10:00Z,,\n2024-06-21T15:00:00Z,2.0,3.0\n"
    )
    assert station.take(content).exit_code == 0
    assert station.export() == content
    assert {row.seconds for row in station.held()} == {600}


def test_a_stations_own_names_for_its_sensors_head_their_columns_plainly(station):
    station.take(table("time_utc,ghi_1,ghi_2", ["1,2", "3,4"]))
    assert station.export().splitlines()[0] == "time_utc,ghi_1,ghi_2"


def test_importing_twice_changes_nothing(station):
    content = as_csv(*sunny_days())
    assert "added: 576, already there: 0, days due for analysis: 3" in station.take(content).stdout
    assert "added: 0, already there: 576, days due for analysis: 0" in station.take(content).stdout
    assert station.export() == content


def test_a_stored_value_is_kept_and_the_user_is_told(station):
    station.take(table("time_utc,ghi", [1, 2]))
    assert "another value, which was kept: 1" in station.take(table("time_utc,ghi", [1, 5])).stderr
    assert station.export().endswith(",2.0\n")


def test_a_failed_import_stores_nothing_of_any_file(station):
    result = station.take(table("time_utc,ghi", [1, 2]), table("time_utc,dni", [1, "oops", 3]))
    assert result.exit_code == 2
    assert "1.csv: line 3" in result.stderr
    assert station.held() == []


def test_a_range_of_station_days_can_be_exported(station):
    station.take(as_csv(*sunny_days(days=3)))
    lines = station.export("--from", "2024-06-21", "--to", "2024-06-21").splitlines()
    assert (lines[1][:20], lines[-1][:20]) == ("2024-06-20T23:45:00Z", "2024-06-21T23:40:00Z")
    assert station.export("--from", "2030-01-01") == "time_utc,ghi\n"


@pytest.mark.parametrize("flags", [(), ("--statistics",), ("--flags",), ("--statistics", "--flags")])
@pytest.mark.parametrize(
    "rows",
    [
        minutes(5),
        minutes(1),
        minutes(1, seconds=600),
        minutes(30)[::10],
        minutes(3, seconds=1, first=NOON + 0.25),
        sorted(minutes(70) + minutes(2, seconds=3600), key=lambda row: (row.start, row.seconds)),
        minutes(3, ghi=[-999.0, -9999.9, 9999.0, 0.0, 999], power=[-7999.0], counter=[3e38]),
    ],
    ids=["minutes", "one row", "one long row", "sparse", "fractions", "two steps", "values like codes"],
)
def test_an_export_imports_again_unchanged(tmp_path, rows, flags):
    assert_round_trip(tmp_path, rows, *flags)


AWKWARD_NAMES = [
    *(
        "ghi",
        "ghi_min",
        "ghi_flag",
        "GHI",
        "ghi_east",
        "ghi_west",
        "Temperature (F)",
        "temperature",
        "time_utc",
    ),
    *(
        "record_seconds",
        "year",
        "index",
        "=1+1",
        "=1+1_max",
        "@x",
        "-y",
        "+z",
        "a,b",
        'a"b',
        "a;b",
        "日射",
        "7",
    ),
    *("2024-01-01", "pv_voltage_1", "#", "solar", "dni [kW/m2]"),
]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(AWKWARD_NAMES), min_size=1, max_size=8, unique=True), st.booleans())
def test_any_channel_keeps_its_name_and_is_no_formula(tmp_path_factory, names, detailed):
    rows = minutes(2, **{name: [float(number), 0.0, 9.0, 1.0, 60] for number, name in enumerate(names)})
    text = assert_round_trip(tmp_path_factory.mktemp("names"), rows, *["--statistics", "--flags"] * detailed)
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in next(csv.reader(io.StringIO(text))))


def test_statistics_and_flags_open_in_pandas_with_one_line(station):
    station.hold(minutes(1) + minutes(1, first=NOON + 60, ghi=[-999.0]))
    frame = pd.read_csv(io.StringIO(station.export("--statistics", "--flags")), index_col=0, parse_dates=True)
    assert list(frame) == ["ghi", "ghi_min", "ghi_max", "ghi_std", "ghi_count", "ghi_flag", "record_seconds"]
    assert frame.index[0] == pd.Timestamp("2024-06-21T12:00:00Z")
    assert frame.ghi.tolist() == pytest.approx([900.1234567890123, -999])
    assert frame.ghi_flag.tolist() == ["ok", "impossible"]


def test_times_with_and_without_fractions_open_in_pandas(station):
    station.take("time_utc,ghi\n2024-06-21T12:00:00Z,1\n2024-06-21T12:00:01.02Z,2\n")
    frame = pd.read_csv(io.StringIO(station.export()), index_col=0, parse_dates=True)
    assert frame.index.microsecond.tolist() == [0, 20_000]


def test_summaries_come_as_csv_or_as_the_json_that_was_published(station):
    days = [
        {"station": "roof", "date": "2024-06-20", "turbidity": None, "faults": [], "reason": "=HYPERLINK(1)"},
        {
            "station": "roof",
            "date": "2024-06-21",
            "turbidity": {"linke": -3.5},
            "faults": [{"kind": "shading"}],
        },
    ]
    with station.database() as db:
        for day in days:
            summaries.add(db, datetime.date.fromisoformat(day["date"]), 1, json.dumps(day))
    assert list(map(json.loads, station.export("--summaries", "--json").splitlines())) == days
    assert list(csv.reader(io.StringIO(station.export("--summaries")))) == [
        ["station", "date", "faults", "reason", "turbidity.linke"],
        ["roof", "2024-06-20", "[]", "'=HYPERLINK(1)", ""],
        ["roof", "2024-06-21", '[{"kind": "shading"}]', "", "-3.5"],
    ]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ((), "sunpost import"),
        (("--json",), "Add --summaries"),
        (("--summaries", "--flags"), "describe records"),
        (("--from", "2024-02-01", "--to", "2024-01-01"), "Swap"),
    ],
)
def test_a_wrong_export_gives_its_remedy_and_status_2(station, flags, remedy):
    result = sunpost("export", "--config", station.config, *flags)
    assert result.exit_code == 2
    assert remedy in result.stderr
