import contextlib
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sunpost as interface
from edge.cli.source import Source
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.files.options import ReadOptions
from edge.mqtt.connection import Received
from edge.store import outbox
from edge.store.database import open_database
from sim.rigs.commands import sunpost
from tests.support.files import as_csv, sunny_days

TIMES, GHI = sunny_days(first="2024-06-20T00:00:00Z", days=3)
TEXT = "=1+1 <script>alert('x')</script> {{ 7 * 7 }}'; DROP TABLE events; \x1b[2J é"


@pytest.fixture(autouse=True)
def station(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.toml").write_text('[station]\nid = "roof"\nlatitude = 32.38\nlongitude = 0\n')
    cells = [f"{each},{each + 1},20" for each in GHI]
    Path("data.csv").write_text(as_csv(TIMES, cells, "time_utc,ghi,ghi_max,temp_air"))
    run("import data.csv")
    run("reprocess")


def run(line, *more):
    result = sunpost(*shlex.split(line), *more)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def exported(flags=""):
    return pd.read_csv(io.StringIO(run(f"export --statistics {flags}")), index_col=0)


def summaries():
    run("reprocess")
    return [json.loads(line) for line in run("export --summaries --json").splitlines()]


def test_a_calibration_is_published_and_its_removal_undoes_it():
    raw, before = exported(), summaries()
    id = run("log add calibrated --subject GHI --factor 1.05 --from 2024-06-21").split()[1].rstrip(",")
    after = summaries()
    ratios = [
        new["irradiation"]["ghi"] / old["irradiation"]["ghi"] for old, new in zip(before, after, strict=True)
    ]
    assert (ratios, [day["revision"] for day in after]) == (
        pytest.approx([1, 1.05, 1.05], abs=1e-3),
        [1, 2, 2],
    )
    assert exported().equals(raw)
    run(f"log remove {id}")
    assert [day | {"revision": 1} for day in summaries()] == before
    assert (exported("--corrected").equals(raw), run("log list --json")) == (True, "")


def test_a_corrected_export_is_the_same_on_both_ends():
    run("log add calibrated --subject ghi --factor 2 --from 2024-06-20T13:00+01:00 --to 2024-06-20")
    run("log add bad --subject station --from 2024-06-22T10:02 --to '2024-06-22 10:10'")
    run("log add cleaned --from 2024-06-21T12:00")
    run("log remove " + run("log add bad --subject ghi --from 2024-06-20").split()[1].rstrip(","))
    expected = exported()
    expected.loc["2024-06-20T12:00:00Z":"2024-06-20T23:55:00Z", ["ghi", "ghi_max"]] *= 2
    expected.loc["2024-06-22T10:00:00Z":"2024-06-22T10:05:00Z", :"temp_air"] = np.nan
    pd.testing.assert_frame_equal(exported("--corrected"), expected)

    rows = [
        {
            "time": time,
            "seconds": 300,
            "channels": {"ghi": {"mean": row.ghi, "max": row.ghi_max}, "temp_air": {"mean": 20}},
        }
        for time, row in exported().iterrows()
    ]
    with (
        contextlib.closing(open_database(Path("station.db"))) as db,
        open_central("all.db", write=True) as central,
    ):
        messages = [(row.topic, row.payload) for row in outbox.rows(db)][::-1]
        messages.append(("records", json.dumps({"schema": 1, "records": rows})))
        store(central, [Received(f"sunpost/roof/{leaf}", text.encode(), False) for leaf, text in messages])
    pd.testing.assert_frame_equal(exported("--corrected --database all.db"), expected)


def test_a_notes_text_stays_text_in_the_list_and_on_the_days_page():
    run("log add note --from 2024-06-21T10:00 --note", TEXT)
    assert json.loads(run("log list --json"))["note"] == TEXT
    assert ("\x1b" in run("log list"), run("log list --from 2024-06-22 --json")) == (False, "")
    run("report --output pages")
    page = Path("pages/2024-06-21.html").read_text()
    assert "&lt;script&gt;alert" in page
    assert ("<script>alert" in page, "{{ 7 * 7 }}" in page, 'class="spans logbook"' in page) == (
        False,
        True,
        True,
    )
    assert "Logbook" not in Path("pages/2024-06-20.html").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("add calibrated --subject ghi", "--factor"),
        ("add bad --subject ghi --factor 2", "--factor"),
        ("add calibrated --subject ghi --factor nan", "not a number"),
        ("add calibrated --subject ghi --factor 0", "range"),
        ("add bad", "--subject ghi"),
        ("add bad --subject gih", 'Did you mean "ghi"'),
        ("add cleaned --from 21/06/2024", "is not a time"),
        ("add cleaned --from 0001-01-01", "is not a time"),
        ("add cleaned --from 2024-06-21T10:00 --to 2024-06-21T09:00", "is not after"),
        ("add note", "needs its text"),
        ("add note --note " + "x" * 501, "500 characters"),
        ("remove 12345678", "has no entry"),
    ],
    ids=lambda each: each[:50],
)
def test_a_wrong_entry_is_refused(line, words):
    result = sunpost("log", *line.split())
    assert (result.exit_code, words in result.stderr, run("log list --json")) == (2, True, "")


def test_python_and_the_planning_commands_get_corrected_records():
    run("log add calibrated --subject ghi --factor 2 --from 2024-06-01")
    assert interface.records("station.db").ghi.max() == GHI.max()
    assert interface.records("station.db", corrected=True).ghi.max() == 2 * GHI.max()
    planned = Source((), ReadOptions(), None, {}).records()
    assert (planned.series[0].values["ghi"].max(), planned.logbook) == (2 * GHI.max(), ())
