"""The standard formats, read back by xarray and pvlib."""

import contextlib
import datetime
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from pvlib import iotools

from drivers.contract import Identity
from edge.store import devices
from edge.store.database import open_database
from edge.store.devices import Installation
from sim.rigs.commands import sunpost
from tests.support.files import NOON, table

STATION = '[station]\nid = "roof"\nlatitude = 32.38\nlongitude = 3.81\naltitude = 450\nbsrn_number = 7\n'
HEADER = (
    "time_utc,ghi,ghi_min,ghi_max,ghi_std,ghi_count,dni,dhi,temp_air,relative_humidity,pressure,=a/b,'GHI"
)
ROWS = ["900.4,890,910,2.25,60,800,100,20,40,960,1,5", "3000,890,3000,2,60,,100,-0.04,40,960,2,5"]
BSRN = ("--format", "bsrn", "--month", "2024-06", "--output")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.toml").write_text(STATION)
    Path("data.csv").write_text(table(HEADER, ROWS))


def export(*flags):
    result = sunpost("export", *flags)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def import_with_a_swap():
    sunpost("import", "data.csv")
    first = Identity("global", "A1", datetime.date(2023, 2, 14), 9.41)
    swaps = [(Identity("global"), 0), (first, 1), (Identity("global", "B2"), NOON + 60)]
    with contextlib.closing(open_database(Path("station.db"))) as db:
        devices.add(db, [Installation(identity, ("ghi",), since) for identity, since in swaps])


@pytest.mark.parametrize("flags", [[], ["--statistics", "--flags"]])
def test_a_file_exports_as_it_would_once_imported(flags):
    direct = export("data.csv", *flags)
    assert not Path("station.db").exists()
    sunpost("import", "data.csv")
    assert direct == export(*flags)


def test_netcdf_has_the_site_units_flags_and_instruments():
    import_with_a_swap()
    export("--format", "netcdf", "--output", "out.nc")
    with xarray.open_dataset("out.nc") as found:
        assert [found[each].item() for each in ("latitude", "elevation", "station_name")] == [
            32.38,
            450,
            "roof",
        ]
        assert list(found.time_bounds[0].values) == list(pd.to_datetime([NOON, NOON + 60], unit="s"))
        first = {name: (each.values[0], each.attrs.get("units")) for name, each in found.data_vars.items()}
        assert first["GHI"] == (900.4, "W m-2")
        assert (first["T2"], first["RH"], first["P"]) == ((293.15, "K"), (0.4, "1"), (96_000, "Pa"))
        assert (first["GHI_max"][0], first["a_b"][0], first["GHI_"][0]) == (910, 1, 5)
        np.testing.assert_equal(found.BNI.values, [800, np.nan])
        bits = dict(zip(found.GHI_flag.flag_meanings.split(), found.GHI_flag.flag_masks, strict=True))
        assert [bool(each & bits["impossible"]) for each in found.GHI_flag.values] == [False, True]
        old, new = found.GHI.instrument.splitlines()
        assert ("A1, calibrated 2023-02-14" in old, "B2, since 2024-06-21T12:01" in new) == (True, True)


def test_netcdf_keeps_records_of_two_lengths_apart():
    Path("hours.csv").write_text(
        table("time_utc,ghi", [700], step=3600)
        .replace("ghi", "ghi,record_seconds")
        .replace("700", "700,3600")
    )
    export("data.csv", "hours.csv", "--format", "netcdf", "--output", "out.nc")
    with xarray.open_dataset("out.nc") as found:
        assert (found.GHI.values.tolist(), found.GHI_3600s.values.tolist()) == ([900.4, 3000], [700])


def test_pvlib_reads_a_bsrn_month_back():
    import_with_a_swap()
    Path("station.toml").write_text(
        STATION
        + 'horizon = [[90, 5], [270, 2]]\n[bsrn]\nsurface_type = 11\naddress = "*Ghardaïa\\nAlgérie"\n'
    )
    export(*BSRN, "out.dat.gz")
    frame, facts = iotools.read_bsrn("out.dat.gz")
    assert (facts["station identification number"], facts["surface type"]) == (7, 11)
    assert (facts["latitude"], facts["longitude"], facts["altitude"]) == pytest.approx((32.38, 3.81, 450))
    assert (facts["address"], facts["horizon"].to_dict()) == ("Ghardaia Algerie", {90: 5, 270: 2})
    assert (len(frame), frame.ghi.count()) == (30 * 1440, 2)
    assert frame.loc["2024-06-21 12:00"].dropna().to_dict() == {
        "ghi": 900, "ghi_std": 2.2, "ghi_min": 890, "ghi_max": 910, "dni": 800, "dhi": 100,
        "temp_air": 20, "relative_humidity": 40, "pressure": 960,
    }  # fmt: skip
    lines = gzip.decompress(Path("out.dat.gz").read_bytes()).decode("ascii").splitlines()
    assert max(map(len, lines)) == 80
    assert lines[lines.index("*U0009") + 1 :][:2] == [
        " -1 -1 -1         2  7001 -1",
        " 21 12  1         2  7002 -1",
    ]


def test_short_records_are_pooled_into_minutes():
    Path("data.csv").write_text(table("time_utc,ghi", [100, 200, 300, 400, 500, 600], step=20))
    export("data.csv", *BSRN, "out.dat")
    minutes = iotools.read_bsrn("out.dat")[0].dropna(subset="ghi")[["ghi", "ghi_std", "ghi_min", "ghi_max"]]
    assert minutes.to_numpy().tolist() == [[200, 81.6, 100, 300], [500, 81.6, 400, 600]]


def test_a_real_bsrn_month_is_written_again_as_it_was(data):
    path = data / "files/qiq0124.dat.gz"
    Path("station.toml").write_text(
        '[station]\nid = "qiq"\nlatitude = 47.796\nlongitude = 124.485\naltitude = 170\nbsrn_number = 94\n'
    )
    ours = export(path, "--format", "bsrn", "--month", "2024-01")
    theirs = gzip.decompress(path.read_bytes()).decode().partition("*C4000")[0]
    assert ours.splitlines()[:3] == theirs.splitlines()[:3]
    assert ours.partition("*C0100")[2].splitlines() == theirs.partition("*C0100")[2].splitlines()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--format bsrn", "--month 2026-06"),
        ("--format netcdf", "--output station.nc"),
        ("--format bsrn --month 2024-05 --output old", "holds no GHI"),
        ("--format netcdf --from 2025-01-01 --output old", "holds no records"),
        ("--month 2024-06 --from 2024-06-02", "Leave one out"),
        ("--output data.csv", "would overwrite"),
        ("--output nowhere/out.csv", "folder that exists"),
        ("--station roof", "Add --database"),
    ],
)
def test_a_wrong_call_is_refused_and_touches_no_file(flags, words):
    Path("old").write_text("kept")
    result = sunpost("export", "data.csv", *flags.split())
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert (Path("old").read_text(), Path("data.csv").read_text()) == ("kept", table(HEADER, ROWS))


def test_bsrn_needs_the_stations_number():
    Path("station.toml").write_text(STATION.replace("bsrn_number = 7\n", ""))
    assert "Add bsrn_number" in sunpost("export", "data.csv", *BSRN, "out.dat").stderr
