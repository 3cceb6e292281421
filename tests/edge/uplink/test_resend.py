# ruff: noqa: F811
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.mqtt.topics import ResendRequest
from edge.store import outbox
from edge.uplink.resend import DAYS_PER_HOUR
from sim.rigs.commands import sunpost, wait_for
from tests.support.uplink import day, publish, summary, uplink  # noqa: F401

TOPIC = "sunpost/one/resend"


def request(first, last):
    return {"from": day(first).isoformat(), "to": day(last).isoformat()}


@pytest.fixture
def listening(mosquitto, uplink):
    """A subscriber, and a connected station with 1,000 delivered days."""
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url)
    station.add_days(range(1000), queued=False)
    publish(mosquitto, (TOPIC, request(50, 60), True))
    station.start()
    wait_for(lambda: subscriber.texts("status"))
    return subscriber, station


def test_a_request_brings_the_latest_revision_of_each_day(mosquitto, listening):
    subscriber, station = listening
    station.add_days([0], revision=2, queued=False)
    publish(mosquitto, (TOPIC, request(-5, 1)))
    wait_for(lambda: subscriber.payloads("summary") == [summary(0, revision=2), summary(1)])


def test_retained_malformed_and_unbounded_requests_are_ignored(mosquitto, listening):
    subscriber, station = listening
    junk = [
        b"",
        b"\xff",
        b"[" * 900,
        b"[]",
        b"7",
        b"x" * 100_000,
        {"from": 1, "to": 2},
        {"from": "2026-06-01"},
    ]
    wrong = [request(3, 2), request(0, 366), {"from": "20260601", "to": "20260602"}]
    publish(mosquitto, *[(TOPIC, each) for each in (junk + wrong) * 3], (TOPIC, request(7, 7), True))
    publish(mosquitto, (TOPIC, request(9, 9)))
    wait_for(lambda: subscriber.payloads("summary"))
    station.wait_steps()
    assert subscriber.payloads("summary") == [summary(9)]
    assert subscriber.texts("status") == ["online"]


def test_a_repeated_request_is_answered_once(mosquitto, listening):
    subscriber, station = listening
    for _ in range(3):
        publish(mosquitto, (TOPIC, request(0, 2)))
        wait_for(lambda: len(subscriber.payloads("summary")) >= 3)
        station.wait_steps(5)
    assert len(subscriber.payloads("summary")) == 3


def test_a_flood_of_requests_cannot_use_up_the_link(mosquitto, listening):
    subscriber, station = listening
    for first in range(0, 900, 100):
        publish(mosquitto, (TOPIC, request(first, first + 99)))
        station.wait_steps(3)
        station.wait_until_sent()
    wait_for(lambda: len(subscriber.texts("summary")) >= DAYS_PER_HOUR)
    assert len(subscriber.texts("summary")) <= DAYS_PER_HOUR + 100


@given(st.binary() | st.text().map(str.encode))
def test_any_payload_is_a_request_or_a_value_error(payload):
    with contextlib.suppress(ValueError):
        assert ResendRequest.decode(payload).first


def test_the_command_queues_days_that_do_not_wait_already(tmp_path, uplink):
    station = uplink("mqtt://127.0.0.1")
    station.add_days([0, 1, 3], queued=False)
    station.add_days([2])
    config = tmp_path / "station.toml"
    config.write_text('[station]\nid = "one"\nlatitude = 0\nlongitude = 0\n')
    assert "Add an [mqtt] table" in sunpost("resend", "--config", config).stderr

    config.write_text(config.read_text() + '[mqtt]\nurl = "mqtt://127.0.0.1"\n')
    result = sunpost("resend", "--config", config, "--from", day(1))
    assert (result.exit_code, result.stdout) == (0, "Queued 3 summaries for mqtt://127.0.0.1:1883.\n")
    assert [row.payload.count(str(day(0))) for row in outbox.rows(station.db)] == [0, 0, 0]
    assert sunpost("resend", "--config", config, "--from", day(2), "--to", day(1)).exit_code == 2
