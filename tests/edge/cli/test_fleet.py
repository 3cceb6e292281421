# ruff: noqa: F811
import json

import pytest

from edge.collector.opening import open_central
from sim.rigs.commands import sunpost
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import fault, receive, summary


@pytest.fixture
def database(database_target):
    dusty = fault("pv_soiling", severity="warning", action=None, message="\x1b[2JDusty.")
    days = [summary("a"), summary("b", faults=[dusty]), summary("c", faults=[fault()]), summary("gone", 9)]
    with open_central(receive(database_target, days), write=True) as db:
        for station, date, held in (("a", "2025-07-30", 1), ("b", "2025-07-30", 1), ("b", "2025-07-31", 0)):
            db.query(
                "INSERT INTO copies (station, date, part, entry, held, asked) VALUES (?, ?, 'x', '', ?, 0)",
                [station, date, held],
            )
        db.query("INSERT INTO gaps VALUES ('gone', '2025-07-01', '2025-07-03', 0, NULL)")
    return database_target


def shown(database):
    return json.loads(sunpost("fleet", "--database", database, "--json").stdout)


def test_it_shows_the_urgent_first_with_what_to_bring_and_how_complete_each_copy_is(database):
    table, now, later, silent = sunpost("fleet", "--database", database).stdout.split("\n\n")
    assert [(row.split()[:2], row.rpartition("  ")[2]) for row in table.splitlines()[1:]] == [
        (["c", "critical"], "not compared"),
        (["b", "warning"], "incomplete: 1 of 2 days"),
        (["gone", "silent"], "incomplete: 3 days missing"),
        (["a", "ok"], "complete: 1 of 1 days"),
    ]
    assert now == "Visit now\n  c: open_string (string 2)\n    It is open.\n    To do: Bring fuses."
    assert "Bring water and a soft brush." in later and "\x1b" not in later
    assert "no day since 2025-07-22" in silent
    stations = shown(database)["stations"]
    assert [each["copy"]["complete"] for each in stations] == [None, False, False, True]
    assert stations[0]["faults"][0].items() >= {"kind": "open_string", "bring": "fuses"}.items()


def test_a_retired_station_stays_out_whatever_it_sends_until_that_is_undone(database, tmp_path):
    assert sunpost("fleet", "retire", "gone", "--database", database).exit_code == 0
    receive(
        database, [summary("gone", faults=[fault()]), ("status", {"station": "gone", "status": "online"})]
    )
    fleet = shown(database)
    assert list(fleet["retired"]) == ["gone"] and len(fleet["stations"]) == 3
    sunpost("report", "--database", database, "--output", tmp_path)
    assert (tmp_path / "index.html").read_text().count("gone<") == 0
    assert sunpost("fleet", "--database", database, "retire", "--undo", "gone").exit_code == 0
    assert [each["condition"] for each in shown(database)["stations"]].count("critical") == 2


def test_a_wrong_call_is_named_and_makes_nothing(tmp_path):
    path = tmp_path / "network.db"
    assert "--database" in sunpost("fleet").stderr
    assert "no such database" in sunpost("fleet", "retire", "a", "--database", path).stderr
    assert not path.exists()
    assert "No station has reported yet" in sunpost("fleet", "--database", receive(path, [])).stdout
    result = sunpost("fleet", "retire", "typo", "--database", path)
    assert result.exit_code == 2 and 'has no station "typo"' in result.stderr
