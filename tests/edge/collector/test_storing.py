# ruff: noqa: F811
import itertools
import json
import sqlite3

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drivers.common.errors import InputError
from edge.collector.database import DatabaseError
from edge.collector.opening import is_central, is_postgres, open_central
from edge.collector.storing import MOST_REJECTED, store
from edge.mqtt.connection import Received
from edge.store.database import open_database
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.uplink import summary

FIGURES = {
    "position": {"latitude": 32.38, "longitude": 3.81, "altitude": 450},
    "coverage": 0.998,
    "irradiation": {"ghi": 8123.0, "dni": 8710, "dhi": None},
    "sunshine_hours": 12.9,
    "sky": {"verdict": "clear", "clearness": {"kt": 0.74}},
    "turbidity": {"linke": 3.6},
    "checks": {"sensors": "ok", "pv": "fault", "battery": "not_checked"},
    "faults": [{"kind": "open_string", "start": "2026-06-01T09:00:00+01:00", "end": "...", "action": "Go."}],
    "from_a_newer_station": {"albedo": [0.31, "tab\t back\\slash 100% ? é ☀"]},
}


@pytest.fixture
def db(database_target):
    with open_central(database_target, write=True) as db:
        yield db


def message(leaf, payload, station="one", replayed=False):
    text = json.dumps(payload) if isinstance(payload, dict) else payload
    return Received(f"sunpost/{station}/{leaf}", text.encode() if isinstance(text, str) else text, replayed)


def test_a_summary_becomes_columns_beside_its_whole_payload(db):
    store(db, [message("summary", summary(**FIGURES))])
    ((*key, _, latitude, longitude, altitude, coverage, ghi, dni, dhi),) = db.query(
        "SELECT station, date, revision, received, latitude, longitude, altitude, coverage, ghi, dni, dhi "
        "FROM summaries"
    )
    assert (key, latitude, longitude, altitude) == (["one", "2026-06-01", 1], 32.38, 3.81, 450)
    assert (coverage, ghi, dni, dhi) == (0.998, 8123, 8710, None)
    assert db.query("SELECT sunshine_hours, verdict, kt, linke, pv, fault_count, payload FROM summaries") == [
        (12.9, "clear", 0.74, 3.6, "fault", 1, json.dumps(summary(**FIGURES)))
    ]
    assert db.query("SELECT kind, start_time, end_time, action FROM faults") == [
        ("open_string", "2026-06-01T08:00:00Z", None, "Go.")
    ]


@pytest.mark.parametrize("together", [True, False])
def test_the_highest_revision_and_its_faults_stay_whatever_the_order(db, together):
    faults = {1: [{"kind": "a"}, {"kind": "b"}], 2: [], 3: [{"kind": "c"}]}
    for number, order in enumerate(itertools.permutations([1, 2, 3])):
        messages = [message("summary", summary(number, each, faults=faults[each])) for each in order * 2]
        for batch in [messages] if together else [[each] for each in messages]:
            store(db, batch)
    assert db.query("SELECT revision, count(*) FROM summaries GROUP BY revision") == [(3, 6)]
    assert db.query("SELECT kind, count(*) FROM faults GROUP BY kind") == [("c", 6)]


def test_values_that_a_database_cannot_hold_are_mended_and_the_day_is_kept(db, database_target):
    odd = ["NaN", "-Infinity", "1e999", "9" * 400, "9" * 5000, "true", '"7"', "[]", '"\\u0000"', '"\\ud800"']
    for number, value in enumerate(odd):
        text = json.dumps(summary(number, coverage="?", sky={"verdict": "?"}, faults=[{"kind": "?"}, "?"]))
        assert store(db, [message("summary", text.replace('"?"', value))]) == 0
    rows = db.query("SELECT coverage, verdict, payload FROM summaries ORDER BY date")
    assert [row[:2] for row in rows] == [
        (None, each) for each in [*[None] * 6, "7", None, "\ufffd", "\ufffd"]
    ]
    valid = "payload::jsonb IS NOT NULL" if is_postgres(database_target) else "json_valid(payload)"
    assert db.query(f"SELECT count(*) FROM summaries WHERE {valid}") == [(len(odd),)]


def test_junk_is_set_aside_with_its_reason_and_spoils_nothing(db):
    junk = {
        "not JSON": ["", "{", b"\xff\x00", '{"station": "one\0"}'],
        "not a JSON object": ["[]", "null"],
        "nested more than": ["[" * 50_000, summary(deep=json.loads("[" * 70 + "]" * 70))],
        "larger than": [summary(padding="x" * 100_000)],
        "differs from the topic": [summary(station="two"), {"date": "2026-06-01", "revision": 1}],
        '"date"': [summary() | {"date": each} for each in ("2026-02-30", "20260601", "2026-W23-1", 5, None)],
        '"revision"': [summary(revision=each) for each in (0, "1", 1.5, True, None, 2**63)],
    }
    for reason, payloads in junk.items():
        store(db, [message("summary", each) for each in payloads] + [message("summary", summary(5))])
        assert [reason in each for (each,) in db.query("SELECT reason FROM rejected")] == [True] * len(
            payloads
        )
        db.query("DELETE FROM rejected")
    others = [
        message("summary", summary(station="<b>"), station="<b>"),
        message("status", "asleep"),
        message("event", {"station": "one"}),
        message("records", {"records": [{"time": "noon", "seconds": 60, "channels": {}}]}),
        message("state", {"station": "two"}),
    ]
    assert store(db, others) == len(others)
    assert db.query("SELECT station, date FROM summaries") == [("one", "2026-06-06")]


def test_the_space_for_junk_is_bounded(db):
    store(db, [message("summary", f"{number}{'x' * 9000}") for number in range(MOST_REJECTED + 50)])
    assert db.query("SELECT count(*), max(length(payload)) FROM rejected") == [(MOST_REJECTED, 2000)]


def test_a_row_that_the_database_refuses_is_set_aside_alone(db):
    db.query("CREATE UNIQUE INDEX owners_rule ON summaries (ghi)")
    days = [summary(number, irradiation={"ghi": ghi}) for number, ghi in enumerate([1, 2, 3, 1, 4])]
    assert store(db, [message("summary", each) for each in days]) == 1
    assert db.query("SELECT count(*) FROM summaries") == [(4,)]


TEXTS = st.text(st.characters(codec=None, exclude_categories=()), max_size=8)
VALUES = st.recursive(
    st.none()
    | st.integers()
    | st.floats()
    | TEXTS
    | st.sampled_from(["0001-01-01T00:00+14:00", "9999-12-31"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["ghi", "kind", "start", "verdict", "date", "mean"]) | TEXTS, inner, max_size=3
        )
    ),
    max_leaves=5,
)


@settings(suppress_health_check=list(HealthCheck), max_examples=40)
@given(VALUES)
def test_only_what_identifies_a_row_matters(db, value):
    fields = dict.fromkeys([*FIGURES, "id", "time", "state", "last_day", "first_day"], value)
    record = {"time": "2026-06-01T00:00:00Z", "seconds": 60, "channels": {"a": value, "b": {"mean": value}}}
    messages = [
        message("summary", summary(**fields)),
        message("event", fields | {"kind": "x"}),
        message("state", fields),
        message("records", {"records": [record]}),
    ]
    db.query("DELETE FROM summaries")
    assert store(db, messages) == 0


def test_events_are_kept_once_each(db):
    event = {"station": "one", "time": None, "state": "raised", "kind": "device_silent", "subject": "global"}
    for _ in range(2):
        store(db, [message("event", event | id) for id in ({"id": "a"}, {"id": "b"}, {"id": "a"}, {})])
    assert db.query("SELECT time, state, kind FROM events") == [(None, "raised", "device_silent")] * 3


def test_a_record_sent_again_with_more_samples_wins(db):
    for count in (20, 60, 20):
        channels = {"ghi": {"mean": count / 2, "count": count}, "temp_air": {"mean": 5e-324}}
        record = {"time": "2026-06-01T00:00:00Z", "seconds": 60, "channels": channels}
        store(db, [message("records", {"station": "one", "records": [record]})])
    assert db.query("SELECT channel, time, mean, count FROM records ORDER BY channel") == [
        ("ghi", "2026-06-01T00:00:00Z", 30, 60),
        ("temp_air", "2026-06-01T00:00:00Z", 5e-324, None),
    ]


def test_a_will_or_a_replayed_message_is_no_sign_of_life(db):
    state = {"station": "one", "first_day": "2026-01-01", "last_day": {"date": "2026-06-01"}}
    store(db, [message("state", state, replayed=True), message("status", "offline"), message("state", "")])
    sql = "SELECT status, last_heard IS NOT NULL, first_day, last_day, state FROM stations"
    assert db.query(sql) == [("offline", False, "2026-01-01", "2026-06-01", json.dumps(state))]
    store(db, [message("status", "online")])
    assert db.query(sql) == [("online", True, "2026-01-01", "2026-06-01", json.dumps(state))]


def test_a_reader_cannot_write_and_a_newer_database_is_refused(db, database_target):
    with open_central(database_target) as reader, pytest.raises(DatabaseError):
        reader.query("DELETE FROM summaries")
    db.query("UPDATE sunpost_network SET version = 99")
    with pytest.raises(InputError, match="newer Sunpost"):
        open_central(database_target, write=True)


def test_other_files_are_not_taken_for_a_collectors_database(tmp_path):
    open_database(tmp_path / "station.db", create=True).close()
    (tmp_path / "notes.txt").write_text("Not a database. " * 100)
    for name, words in {"station.db": "of its own", "notes.txt": "not a SQLite", "no/x.db": "folder"}.items():
        assert not is_central(tmp_path / name)
        with pytest.raises(InputError, match=words):
            open_central(tmp_path / name, write=True)
    assert sqlite3.connect(tmp_path / "station.db").execute("PRAGMA user_version").fetchone()[0] > 0


@pytest.mark.parametrize("password", ["hunter2", "a@hunter2", "a/hunter2", "%hunter2", "1/hunter2?x"])
def test_a_database_password_is_never_shown(postgres, password):
    with pytest.raises((InputError, DatabaseError)) as error:
        open_central(f"postgresql://sunpost:{password}@127.0.0.1:{postgres.port}/absent")
    assert "hunter2" not in str(error.value)
