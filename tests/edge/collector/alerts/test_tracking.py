"""What is told and when, with the clock in the test's hands."""

# ruff: noqa: F811
import json
import time

import pytest

from edge.collector.alerts import tracking
from edge.collector.alerts.tracking import Policy
from edge.collector.fleet import set_retired
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.core.times import from_iso, iso
from edge.mqtt.connection import Received
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import fault

HOUR, DAY = 3600, 86_400
DUSTY = fault("pv_soiling", severity="warning", subject="array", message="It is dusty.", action="Clean it.")
EMPTY = fault("deep_discharge", check="battery", subject="battery")


class Network:
    """Begins at one in the morning, an hour after the station `a` has ended its day."""

    def __init__(self, db):
        self.db, self.policy, self.read, self.sent = db, Policy(), 0, 0
        self.now = from_iso("2026-06-22T01:00:00Z")
        self.listening_since = self.now - DAY

    def send(self, leaf, station="a", retained=False, **fields):
        payload = fields.get("status") or json.dumps({"station": station, **fields})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(time, "time", lambda: self.now)
            assert store(self.db, [Received(f"sunpost/{station}/{leaf}", payload.encode(), retained)]) == 0

    def day(self, *faults, ago=1, revision=1, checked=True, **fields):
        checks = dict.fromkeys(("sensors", "pv", "battery"), "ok" if checked else "not_checked")
        checks |= {each["check"]: "fault" for each in faults}
        date = iso(self.now - ago * DAY)[:10]
        self.send("summary", date=date, revision=revision, checks=checks, faults=faults, **fields)

    def event(self, state, alarm, ago=0):
        self.sent += 1
        when = None if ago is None else iso(self.now - ago * DAY)
        self.send("event", id=str(self.sent), state=state, time=when, **alarm)

    def told(self, seconds=30):
        """The titles of what is queued as this time passes."""
        for step in (0, 10, seconds - 10):
            self.now += step
            tracking.look(self.db, self.policy, self.now, self.listening_since)
        rows = self.db.query(
            "SELECT title, body FROM notifications WHERE number > ? ORDER BY number", [self.read]
        )
        self.read += len(rows)
        self.bodies = [body for _, body in rows]
        return [title for title, _ in rows]


@pytest.fixture
def network(database_target):
    with open_central(database_target, write=True) as db:
        yield Network(db)


def test_a_critical_fault_is_told_once_however_long_it_lasts_and_again_if_it_returns(network):
    network.day(fault(), position={"latitude": 32.38, "longitude": 3.81})
    assert network.told(DAY) == ["a: critical fault open_string (string 2)"]
    assert all(words in network.bodies[0] for words in ("It is open.", "Bring fuses.", "32.38000, 3.81000"))
    for faults, checked in (([fault()], True), ([], False), ([fault()], True), ([], True)):
        network.day(*faults, checked=checked)
        assert network.told(DAY) == []
    network.day(fault())
    assert len(network.told()) == 1


def test_the_summary_does_not_repeat_an_alarm_that_has_ended(network):
    start = iso(network.now)
    network.event("raised", EMPTY)
    assert len(network.told(5 * HOUR)) == 1
    network.event("cleared", EMPTY)
    assert network.told(18 * HOUR) == []
    network.day(EMPTY | {"start": start})
    assert network.told(HOUR) == []
    network.event("raised", EMPTY)  # the next night
    assert network.told() == []


def test_history_notices_and_what_is_already_over_alert_nobody(network):
    network.day(fault(), DUSTY, ago=400)
    network.event("raised", EMPTY, ago=30)
    network.event("notice", fault("serial_changed"))
    assert network.told(DAY) == []
    network.day(notices=[fault("sensor_shaded")])
    network.day(fault(), DUSTY, ago=2)
    network.send("state", time=iso(network.now), faults=[], state_seconds=DAY)
    network.event("raised", fault("overcharge"), ago=None)
    assert network.told() == []
    network.event("raised", fault("device_silent"))
    tracking.look(network.db, network.policy, network.now, network.listening_since)
    network.now += 1
    network.event("cleared", fault("device_silent"))
    assert network.told(DAY) == []


def test_an_alarm_in_the_state_is_told_although_the_stations_clock_is_wrong(network):
    network.send("state", time="1999-01-01T00:00:00Z", faults=[EMPTY])
    assert len(network.told()) == 1


def test_warnings_come_in_one_digest_and_only_once(network):
    network.day(DUSTY)
    network.day(DUSTY, station="b")
    network.event("raised", fault("disk_low", severity="warning"))
    assert network.told(HOUR) == []
    network.event("cleared", fault("disk_low"))
    assert network.told(3 * HOUR) == []
    assert network.told(HOUR) == ["Daily digest: 3 new warnings"]
    assert all(words in network.bodies[0] for words in ("b\npv_soiling", "soft brush", "(Ended since.) disk"))
    network.day(DUSTY, station="c")
    assert network.told(18 * HOUR) == []
    for station in "abc":
        network.day(DUSTY, station=station)
    assert network.told(7 * HOUR) == ["Daily digest: 1 new warning"]
    assert network.told(DAY) == []


def test_a_warning_that_becomes_critical_is_told_at_once(network):
    network.day(DUSTY)
    assert network.told(DAY) == ["Daily digest: 1 new warning"]
    network.day(DUSTY | {"severity": "critical"})
    assert network.told() == ["a: critical fault pv_soiling (array)"]


def test_a_kind_from_a_newer_station_gets_advice_and_its_text_stays_on_its_line(network):
    network.event("raised", {"kind": "mast\r\nfallen", "severity": "critical"})
    assert network.told() == ["a: critical fault mast  fallen"]
    assert "sunpost status" in network.bodies[0] and "Bring the usual kit" in network.bodies[0]


def outage(network, seconds):
    network.send("status", status="offline")
    told = network.told(40) + network.told(20) + network.told(seconds - 60)
    network.send("status", status="online")
    return told + network.told()


def test_silence_and_return_are_told_but_not_a_restart(network):
    network.send("status", status="online")
    network.send("status", status="offline")
    assert network.told(40) == []
    network.send("status", status="online")
    assert network.told() == []
    network.send("status", status="offline")
    assert network.told(50) == ["a is silent"]
    assert network.told(9 * DAY) == []
    network.send("status", status="online", retained=True)
    assert network.told() == []
    network.send("status", status="online")
    assert network.told() == ["a is back"]


def test_a_link_that_often_drops_is_told_only_when_it_stays_down_longer(network):
    network.send("status", status="online")
    assert [len(outage(network, minutes * 60)) for minutes in (10, 10, 10, 15, 60)] == [2, 2, 0, 0, 2]


def test_an_operator_may_ask_for_more_patience(network):
    network.policy = Policy(silent_seconds=HOUR)
    assert [len(outage(network, minutes * 60)) for minutes in (50, 70)] == [0, 2]


@pytest.mark.parametrize(("stated", "minutes"), [({"state_seconds": 300}, 15), ({}, 180)])
def test_a_station_that_died_with_the_broker_does_not_stay_online(network, stated, minutes):
    network.send("state", **stated)
    network.send("status", status="online", retained=True)
    assert network.told(minutes * 60) == []
    assert network.told(60) == ["a is silent"]


def test_no_station_is_blamed_for_the_servers_own_outage(network):
    for station in "ab":
        network.send("status", station, status="online")
        network.send("status", station, status="offline")  # as the broker shuts down
    network.listening_since = None
    assert network.told(HOUR) == []
    network.listening_since = network.now
    assert network.told(60) == []
    network.send("status", "a", status="online")
    assert network.told() == ["b is silent"]


def test_a_retired_station_alerts_nobody_even_if_it_speaks_again(network):
    network.day(DUSTY)
    network.told()
    set_retired(network.db, "a", True, network.now)
    network.event("raised", EMPTY)
    assert outage(network, DAY) == []


def test_two_stations_with_one_id_are_told_once_whoever_notices(network):
    network.send("status", status="online")
    network.db.query(
        "INSERT INTO senders (station, run, computer, role, since, heard, number) "
        "VALUES ('a', 'r', 'c', 'twin', ?, ?, 1)",
        [network.now, network.now],
    )
    assert network.told() == ["a: critical fault duplicate_id"]
    network.event("raised", fault("duplicate_id", subject="station"))
    assert network.told() == []
