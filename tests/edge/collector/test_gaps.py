# ruff: noqa: F811
import json
import time

import pytest

from edge.collector import gaps
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.mqtt.connection import Received
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.uplink import FIRST_DAY, day, summary


class Network:
    """One station's messages going in, and the requests that come out as time passes."""

    def __init__(self, db):
        self.db, self.now = db, time.time()

    def send(self, leaf, *payloads):
        texts = [each if isinstance(each, str) else json.dumps(each) for each in payloads]
        store(self.db, [Received(f"sunpost/one/{leaf}", text.encode()) for text in texts])

    def send_days(self, numbers):
        self.send("summary", *map(summary, numbers))

    def requests_after(self, seconds):
        self.now += seconds
        gaps.look_for_gaps(self.db, self.now)
        self.now += gaps.SETTLING_SECONDS
        due = gaps.due_requests(self.db, self.now)
        return [((each.first - FIRST_DAY).days, (each.last - FIRST_DAY).days) for _, each in due]


@pytest.fixture
def network(database_target):
    with open_central(database_target, write=True) as db:
        yield Network(db)


def test_a_hole_is_asked_for_until_it_fills(network):
    network.send_days([0, 1, 4, 5])
    assert network.requests_after(60) == [(2, 3)]
    assert network.requests_after(10) == []
    network.send_days([2])
    assert network.requests_after(60) == [(3, 3)]
    network.send_days([3])
    assert network.requests_after(10**6) == network.db.query("SELECT * FROM gaps") == []


def test_lost_first_and_last_days_are_noticed_from_the_state(network):
    network.send_days([40, 41])
    assert network.requests_after(60) == []
    network.send("state", {"first_day": str(day(0)), "last_day": {"date": str(day(42))}})
    assert network.requests_after(60) == [(0, 42)]


def test_a_station_of_which_only_the_state_is_known_is_asked_for_its_days(network):
    network.send("state", {"last_day": {"date": str(day(7))}})
    assert network.requests_after(60) == [(7, 7)]


def test_years_that_a_station_never_had_are_given_up(network):
    network.send_days([-4000, 0])
    asked = []
    for number in range(1, 30):
        network.send_days([number])
        asked += network.requests_after(86_400)
    assert asked == asked[:11] * 5
    assert sorted(day for first, last in asked[:11] for day in range(first, last + 1)) == [*range(-3999, 0)]


def test_a_station_is_not_asked_while_it_is_offline(network):
    network.send_days([0, 2])
    network.send("status", "offline")
    assert network.requests_after(10**6) == []
    network.send("status", "online")
    assert network.requests_after(1) == [(1, 1)]


def test_many_holes_are_asked_for_in_few_requests_and_none_is_forgotten(network):
    holes = set(range(1, 100, 2)) | set(range(120, 700, 20))
    network.send_days(set(range(701)) - holes)
    for _ in range(3):
        requests = network.requests_after(3600)
        assert len(requests) <= 12
        answered = {each for first, last in requests for each in range(first, last + 1)}
        network.send_days(answered)
        holes -= answered
    assert not holes


def test_the_ends_of_the_calendar_do_no_harm(network):
    network.send("summary", *(summary() | {"date": date} for date in ("0001-01-01", "9999-12-31")))
    assert [last - first + 1 for first, last in network.requests_after(60)][:11] == [366] * 11


def test_a_station_that_gives_an_index_is_left_to_the_comparison(network):
    network.db.query("INSERT INTO copies VALUES ('one', '2026-06-01', 'summary', '', NULL, NULL, 1, 0)")
    network.send_days([0, 2])
    assert network.requests_after(60) == []
