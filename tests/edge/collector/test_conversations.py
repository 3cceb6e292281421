# ruff: noqa: F811
"""The collector's side of the comparison, with messages handed to it directly."""

import itertools
import json
import time

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge.collector import senders
from edge.collector.conversations import Conversations
from edge.collector.copies import Copy, read_copies
from edge.collector.opening import open_central
from edge.mqtt import transfers
from edge.mqtt.connection import Received
from edge.store import digests
from edge.store.records import Record
from sim.rigs.postgres import database_target, postgres  # noqa: F401

DATE, MIDNIGHT = "2026-06-01", 1_780_272_000
ENTRY = f"{'0' * 16} {MIDNIGHT} {MIDNIGHT + 86_400} 0"
INDEX = digests.listing([(DATE, "records", ENTRY)], "")


class Talk:
    def __init__(self, db):
        self.db, self.conversations, self.numbers = db, Conversations(db), itertools.count(1)

    def send(self, *messages):
        received = [Received(f"sunpost/one/{leaf}", json.dumps(fields).encode()) for leaf, fields in messages]
        return next((json.loads(payload)["copy"] for _, payload in self.conversations.take(received)), None)

    def say(self, *words):
        return self.send(*(("check", {"copy": each}) for each in words))

    def hello(self, run="a1", **more):
        """A run's first letter names its computer."""
        return self.say({"hello": next(self.numbers), "run": run, "computer": run[0], **more})

    def standing(self, run):
        reply = self.hello(run)
        return reply["wait"], reply["twin"]

    def means(self, table="records"):
        return [mean for (mean,) in self.db.query(f"SELECT mean FROM {table} ORDER BY time, mean")]


@pytest.fixture
def talk(database_target):
    with open_central(database_target, write=True) as db:
        yield Talk(db)


@pytest.fixture
def later(monkeypatch):
    def later(seconds):
        now = time.time() + seconds
        monkeypatch.setattr(time, "time", lambda: now)

    return later


def pieces(records, withdrawn=(), transfer="t"):
    lines = [transfers.block_line(block, flag) for block, flag in ((withdrawn, True), (records, False))]
    for number, (data, is_last) in enumerate(transfers.pack(lines)):
        ending = {"date": DATE, "part": "records", "entry": ENTRY} if is_last else {}
        yield {"transfer": transfer, "piece": number, "data": data, **ending}


def ghi(*statistics, start=MIDNIGHT + 0.5):
    return Record(start, 600, {"ghi": list(statistics)})


def test_a_day_is_merged_whole_or_not_at_all(talk):
    assert talk.hello(index=INDEX)["send"] == [["listing", "2026"]]
    talk.say({"listing": "2026", "index": digests.listing([(DATE, "records", ENTRY)], "2026")})
    assert talk.hello(index=INDEX)["send"] == [["listing", "2026-06"]]
    talk.say({"listing": "2026-06", "index": {f"{DATE} records": ENTRY}})
    day = [ghi(minute**0.5, start=MIDNIGHT + 60 * minute) for minute in range(1440)]
    first, second, *rest = pieces(day)

    talk.say(first, *rest)  # the broker dropped one
    talk.say(first, second | {"data": first["data"]}, *rest)
    assert talk.hello(index=INDEX)["send"] == [["records", DATE]]
    assert (talk.means(), read_copies(talk.db)) == ([], {"one": Copy(days=1, wanted=1)})
    assert len(talk.db.query("SELECT * FROM rejected")) == 1

    first, *rest = pieces(day, transfer="u")
    talk.say(first, first, *rest, rest[-1])  # or repeated some
    assert talk.hello(index=INDEX)["holds"] == INDEX
    assert len(talk.means()) == 1440

    late = {"time": f"{DATE}T12:00:30Z", "seconds": 60, "channels": {"ghi": {"mean": 1}}}
    talk.send(("records", {"records": [late]}))  # it may have been withdrawn since
    assert talk.hello(index=INDEX)["send"] == [["records", DATE]]
    assert talk.hello(index={})["holds"] == {} and len(talk.means()) == 1441


def test_an_unfinished_record_is_no_value_of_its_own(talk):
    part, whole = ghi(5, 4, 6, 1, 60), ghi(7, 4, 9, 2, 600)
    talk.say(*pieces([part]), *pieces([whole]), *pieces([part]))
    assert (talk.means(), talk.means("other_records")) == ([7], [])
    talk.say(*pieces([], [whole]), *pieces([part]), *pieces([], [whole]))
    assert (talk.means(), talk.means("other_records")) == ([], [5, 7])


def test_a_withdrawal_spares_another_value_and_a_record_that_is_back(talk):
    talk.say(*pieces([ghi(1)]), *pieces([], [ghi(2)]))
    assert talk.means() == [1]
    talk.say(*pieces([ghi(1)], [ghi(1)]))
    assert talk.means() == [1]


def test_restarts_and_repeated_hellos_make_no_twin(talk):
    hellos = [{"hello": 1, "run": f"a{number}", "computer": "a"} for number in range(4)]
    talk.say(*hellos)
    assert not talk.say(*hellos)["twin"]
    for number in range(4, 20):
        assert talk.standing(f"a{number}") == (False, False)
    assert len(talk.db.query("SELECT * FROM senders")) == 6


def test_a_spare_board_takes_over_and_the_mended_one_later_returns(talk, later):
    talk.hello("a1")
    assert talk.standing("b1") == (True, False)
    later(20)
    assert talk.standing("b1") == (False, False)
    talk.conversations.take([Received("sunpost/one/status", b"offline")])
    later(20)
    assert talk.standing("a2") == (False, False)


def test_the_first_computer_keeps_the_id_even_if_it_was_off_while_its_card_was_cloned(talk, later):
    talk.hello("a1")
    talk.hello("b1")
    later(20)
    talk.hello("b1")
    talk.hello("a2")
    assert [talk.standing(run) for run in ("b1", "a2", "b2")] == [(True, True), (False, True), (True, True)]
    assert senders.twins(talk.db, time.time()) == {"one"}
    later(400)
    assert talk.standing("a2") == (False, False)
    later(3600)
    assert talk.standing("b2") == (True, True)
    later(86_400)  # the first is gone for good
    assert talk.standing("b2") == (False, False)


def test_twins_that_look_like_one_computer_are_found_too(talk):
    assert [talk.standing(run) for run in ("a1", "a2", "a1", "a2")][2:] == [(False, True), (True, True)]


def test_a_twins_data_are_left_out_also_of_a_queue(talk):
    def turn(number, run):
        hello = {"copy": {"hello": number, "run": run, "computer": run[0]}}
        return ("check", hello), ("event", {"kind": "x", "id": f"{run}-{number}"})

    talk.send(*turn(1, "a1"), *turn(1, "b1"), *turn(2, "a1"), *turn(2, "b1"))
    assert talk.db.query("SELECT id FROM events ORDER BY id") == [("a1-1",), ("a1-2",)]


def test_a_month_is_asked_for_until_its_listing_comes(talk):
    """A station ignores a reply that its next hello has crossed, and lists a year only three times."""
    talk.hello(index=INDEX)
    talk.say({"listing": "2026", "index": digests.listing([(DATE, "records", ENTRY)], "2026")})
    assert [talk.hello(index=INDEX)["send"] for _ in range(2)] == [[["listing", "2026-06"]]] * 2
    talk.say({"listing": "2026-06", "index": {f"{DATE} records": ENTRY}})
    assert talk.hello(index=INDEX)["send"] == [["records", DATE]]


def test_a_station_is_asked_for_a_hello_when_its_state_ends_a_silence(talk):
    assert [talk.send(("state", {"copy": {}})) for _ in range(2)] == [{}, None]
    assert talk.conversations.take([Received("sunpost/old/state", b"{}")]) == []


def test_a_station_is_asked_for_a_hello_when_its_records_skip(talk):
    def minutes(*numbers):
        times = (f"{DATE}T12:{number:02}:00Z" for number in numbers)
        records = ({"time": each, "seconds": 60, "channels": {"ghi": {"mean": 1}}} for each in times)
        return talk.send(*(("records", {"records": [each]}) for each in records))

    assert minutes(0) is None  # it may be of release 0.1
    talk.hello()
    assert [minutes(1), minutes(2, 3), minutes(5), minutes(6), minutes(7, 9)] == [None, None, {}, None, {}]


def test_other_uses_of_the_topic_leave_no_trace(talk):
    payloads = [b"", b"\xff", b"[]", b'{"time_request": "a"}', b'{"copy": 1}']
    assert talk.conversations.take([Received("sunpost/one/check", each) for each in payloads]) == []
    assert talk.db.query("SELECT station FROM stations UNION SELECT id FROM rejected") == []


VALUES = st.sampled_from(
    [
        *(
            None,
            True,
            -1,
            0,
            2**70,
            1.5,
            "",
            "x",
            "x" * 9000,
            "2026",
            "0000",
            "2026-13",
            "2026-06",
            DATE,
            ENTRY,
        ),
        *(
            [],
            "records",
            f"{DATE} records",
            f"{DATE} summary",
            f"{DATE} events",
            "2026-06-31 events",
            "0" * 16,
        ),
    ]
)
TREES = VALUES | st.dictionaries(VALUES.filter(lambda each: isinstance(each, str)), VALUES, max_size=2)


@settings(suppress_health_check=list(HealthCheck), max_examples=120)
@given(st.data())
def test_no_word_stops_the_collector(talk, data):
    line = {"withdrawn": False, "steps": [1], "seconds": [60], "channels": {"ghi": [[1]]}}
    key, value = data.draw(st.sampled_from(list(line))), data.draw(TREES)
    line[key] = data.draw(st.sampled_from([value, [value], {"ghi": [[value]]}]))
    ((packed, _),) = transfers.pack([json.dumps(line)])
    words = data.draw(
        st.sampled_from(
            [
                {"hello": next(talk.numbers), "run": "a1", "computer": "a", "index": INDEX},
                {"listing": "2026-06", "index": {f"{DATE} records": ENTRY}},
                {"listing": "2026", "index": {"2026-06": "x"}},
                {
                    "transfer": "t",
                    "piece": 0,
                    "data": packed,
                    "date": DATE,
                    "part": "records",
                    "entry": ENTRY,
                },
            ]
        )
    )
    talk.say(words, words | {data.draw(st.sampled_from(list(words))): data.draw(TREES)})
    assert talk.hello(index=INDEX)["hello"]
