"""The server exports what the station would."""

# ruff: noqa: F811
import contextlib
import json
from pathlib import Path

import pandas as pd
import pytest

import sunpost as interface
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.core.times import from_iso, iso
from edge.mqtt.connection import Received
from edge.store import outbox, records
from edge.store.database import open_database
from sim.rigs.commands import sunpost
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.files import as_csv

MIDNIGHT = from_iso("2024-06-22")
# Around two midnights, with a fraction of a second and a long gap.
TIMES = [MIDNIGHT + each for each in (-1200, -60, 0, 0.5, 60, 400 * 86_400)]


@pytest.fixture
def server(tmp_path, monkeypatch, database_target):
    monkeypatch.chdir(tmp_path)
    Path("station.toml").write_text('[station]\nid = "roof"\nlatitude = 32.38\nlongitude = 3.81\n')
    cells = [f"{row},{row or ''},60" for row in range(len(TIMES))]
    Path("data.csv").write_text(as_csv(TIMES, cells, "time_utc,ghi,aux,record_seconds"))
    sunpost("import", "data.csv")
    sunpost("reprocess")
    return lambda: deliver(database_target)


def deliver(target):
    with (
        contextlib.closing(open_database(Path("station.db"))) as db,
        open_central(target, write=True) as central,
    ):
        rows = [
            {
                "time": iso(each.start),
                "seconds": each.seconds,
                "channels": {name: {"mean": cell[0]} for name, cell in each.channels.items()},
            }
            for each in records.between(db)
        ]
        messages = [(row.topic, row.payload) for row in outbox.rows(db)]
        messages.append(("records", json.dumps({"schema": 1, "station": "roof", "records": rows})))
        store(central, [Received(f"sunpost/roof/{leaf}", text.encode(), False) for leaf, text in messages])
        store(central, [Received("sunpost/mast/status", b"online", False)])
    return ["--database", target, "--station", "roof"]


def test_both_ends_export_the_same(server):
    source = server()
    for flags in (
        "--flags --statistics",
        "--from 2024-06-22 --to 2024-06-22",
        "--month 2025-07",
        "--summaries",
    ):
        own = sunpost("export", *flags.split()).stdout
        assert own.count("\n") > 1
        assert sunpost("export", *source, *flags.split()).stdout == own
    pd.testing.assert_frame_equal(
        interface.records(source[1], station="roof"), interface.records("station.db")
    )


def test_the_station_must_be_named_rightly(server):
    source = server()[:2]
    assert "mast, roof" in sunpost("export", *source).stderr
    assert 'no station "rof"' in sunpost("export", *source, "--station", "rof").stderr
    assert "Give --lat and --lon" in sunpost("export", *source, "--station", "mast").stderr
    assert 'not "mast"' in sunpost("export", "--database", "station.db", "--station", "mast").stderr
