# ruff: noqa: F811
import gc
import json
import signal
import subprocess
import sys
import tracemalloc

import pytest

from edge.store import outbox, records, state
from edge.store.database import transaction
from edge.uplink.sender import MOST_UNSTORED
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from tests.support.uplink import day, uplink  # noqa: F401

STATE = {"station": "one", "readings": {"ghi": 812.5}, "faults": [], "last_day": None}


def dates(subscriber):
    return [each["date"] for each in subscriber.payloads("summary")]


def days(numbers):
    return [day(number).isoformat() for number in numbers]


def add_records(station, count, first=0):
    with transaction(station.db):
        for minute in range(first, first + count):
            channels = {"ghi": [float(minute), 0.0, 900.0, 1.5, 60], "temp_air": [21.5]}
            records.add_logged(station.db, records.Record(1_780_272_000 + 60 * minute, 60, channels))


def minutes(subscriber):
    batches = subscriber.payloads("records")
    return [each["channels"]["ghi"]["mean"] for batch in batches for each in batch["records"]]


def test_a_summary_arrives_unchanged_under_mqtt_5_and_leaves_the_outbox(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url).start()
    payload = '{"station": "one", "note": "Ghardaïa"}'
    outbox.put(station.db, "summary", payload)
    station.wait_until_sent()
    assert wait_for(lambda: subscriber.texts("summary")) == [payload]
    assert {each.qos for each in subscriber.messages} == {1}
    assert (station.sender.link.protocol, station.sender.link.problem) == ("5", None)


def test_a_station_that_starts_before_the_broker_connects_later(mosquitto, uplink):
    subscriber = mosquitto.subscribe()
    mosquitto.stop()
    station = uplink(mosquitto.url).start()
    station.add_days([0])
    station.wait_for_problem("cannot be reached")
    mosquitto.start()
    assert wait_for(lambda: dates(subscriber)) == days([0])


def test_nothing_counts_as_sent_while_the_broker_is_off_and_all_arrives_after(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url).start()
    wait_for(lambda: subscriber.texts("status"))
    mosquitto.stop()
    station.add_days(range(5))
    station.wait_for_problem("cannot be reached")
    assert station.waiting == 5 and not station.sender.link.connected
    mosquitto.start()
    station.wait_until_sent()
    wait_for(lambda: dates(subscriber) == days(range(5)))


def test_a_frozen_broker_is_noticed_and_has_accepted_nothing(mosquitto, uplink):
    station = uplink(mosquitto.url, keepalive_seconds=1).start()
    wait_for(lambda: station.sender.link.connected)
    mosquitto.process.send_signal(signal.SIGSTOP)
    try:
        station.add_days([0])
        wait_for(lambda: not station.sender.link.connected)
        station.wait_steps()  # they keep turning while it waits for an answer
        assert station.waiting == 1
    finally:
        mosquitto.process.send_signal(signal.SIGCONT)
    station.wait_until_sent()


def test_a_months_backlog_drains_in_order_with_records_last(uplink):
    with Mosquitto("allow_anonymous true\nmax_queued_messages 0") as broker:
        subscriber, station = broker.subscribe(), uplink(broker.url, records=True)
        add_records(station, 30 * 288)
        for number in range(30):
            station.add_days([number], padding="x" * (number * 37 % 500))
            outbox.put(station.db, "event", json.dumps({"id": number}))
        station.start()
        wait_for(lambda: state.get(station.db, "records_sent") == 30 * 288)
        wait_for(lambda: minutes(subscriber) == list(range(30 * 288)))
        leaves = [each.topic.rpartition("/")[2] for each in subscriber.messages]
        assert leaves[:63] == ["check", "status", *["summary", "event"] * 30, "records"]
        assert dates(subscriber) == days(range(30))
        assert subscriber.payloads("records")[0]["records"][0] == {
            "time": "2026-06-01T00:00:00Z",
            "seconds": 60,
            "channels": {
                "ghi": {"mean": 0, "min": 0, "max": 900, "std": 1.5, "count": 60},
                "temp_air": {"mean": 21.5},
            },
        }


def test_a_restart_sends_no_history_again(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url, records=True)
    station.add_days(range(3))
    add_records(station, 10)
    station.start()
    wait_for(lambda: len(minutes(subscriber)) == 10)
    station.stop()
    station = uplink(mosquitto.url, records=True).start()
    station.add_days([3])
    add_records(station, 1, first=10)
    wait_for(lambda: 10 in minutes(subscriber) and days([3])[0] in dates(subscriber))
    assert (dates(subscriber), minutes(subscriber)) == (days(range(4)), list(range(11)))


def test_records_and_state_stay_home_unless_wanted(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url, state_seconds=0).start()
    add_records(station, 3)
    station.sender.offer_state(STATE)
    wait_for(lambda: subscriber.messages)
    station.wait_steps()
    assert {each.topic for each in subscriber.messages} == {"sunpost/one/status", "sunpost/one/check"}


def test_closing_leaves_a_retained_offline(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url).start()
    wait_for(lambda: subscriber.texts("status"))
    station.sender.close()
    latecomer = mosquitto.subscribe()
    assert wait_for(lambda: latecomer.texts("status")) == ["offline"]
    wait_for(lambda: subscriber.texts("status") == ["online", "offline"])


def test_a_killed_station_leaves_a_retained_offline(mosquitto):
    subscriber = mosquitto.subscribe()
    script = f"""
from edge.config.station import Config, Mqtt, Station
from edge.uplink.sender import Sender
sender = Sender(Config(station=Station(0, 0, id="one"), mqtt=Mqtt(url="{mosquitto.url}")))
while True:
    sender.step(None)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        try:
            wait_for(lambda: subscriber.texts("status"))
        finally:
            process.kill()
    wait_for(lambda: subscriber.texts("status") == ["online", "offline"])
    latecomer = mosquitto.subscribe()
    assert wait_for(lambda: latecomer.texts("status")) == ["offline"]


@pytest.mark.parametrize("broker_is_up", [False, True])
def test_memory_does_not_grow_with_the_backlog(mosquitto, uplink, broker_is_up):
    if not broker_is_up:
        mosquitto.stop()
    station = uplink(mosquitto.url)
    station.add_days(range(1500), padding="x" * 4000)
    gc.collect()
    tracemalloc.start()
    try:
        station.start()
        for number in range(1500):
            station.sender.send_unstored({"id": number, "padding": "x" * 2000})
            station.sender.offer_state(STATE)
        station.wait_until_sent() if broker_is_up else station.wait_steps(30)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2_000_000  # of 9 MB


def test_a_locked_database_neither_drops_the_link_nor_repeats_messages(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url, records=True)
    station.add_days(range(40))
    add_records(station, 500)
    with transaction(station.db):
        station.start()
        wait_for(lambda: len(station.errors) >= 3 and len(minutes(subscriber)) >= 500)
        station.sender.send_unstored({"kind": "database_locked"})
        wait_for(lambda: subscriber.payloads("event"))
    station.wait_until_sent()
    assert state.get(station.db, "records_sent") == 500
    assert (dates(subscriber), minutes(subscriber)) == (days(range(40)), list(range(500)))
    assert subscriber.texts("status") == ["online"]


@pytest.mark.parametrize("trouble", ["absent", "unreadable"])
def test_events_and_state_go_out_with_no_usable_database(mosquitto, uplink, trouble):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url)
    station.has_database = trouble == "unreadable"
    station.db.execute("DROP TABLE outbox")
    for number in range(MOST_UNSTORED + 5):
        station.sender.send_unstored({"id": number, "value": float("nan")})
    station.sender.offer_state(STATE)
    station.start()
    wait_for(lambda: subscriber.payloads("state"))
    assert subscriber.payloads("event") == [{"id": id, "value": None} for id in range(5, MOST_UNSTORED + 5)]
    assert bool(station.errors) == (trouble == "unreadable")


def test_an_answer_never_removes_another_message_from_a_replaced_database(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url)
    outbox.put(station.db, "summary", "old")
    with transaction(station.db):
        station.start()
        wait_for(lambda: station.errors)
        station.db.execute("UPDATE outbox SET payload = 'new'")
    outbox.put(station.db, "summary", "next")
    station.wait_until_sent()
    wait_for(lambda: subscriber.texts("summary") == ["old", "new", "next"])


def test_state_is_retained_and_waits_for_its_interval_unless_there_is_news(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url)
    station.add_days([4, 2], queued=False)
    station.start().sender.offer_state(STATE)
    wait_for(lambda: subscriber.payloads("state"))
    station.sender.offer_state(STATE | {"readings": {"ghi": 1.0}})
    station.wait_steps()
    added = {"schema": 1, "first_day": "2026-06-03", "state_seconds": 300, "copy": {}}
    assert subscriber.payloads("state") == [STATE | added]
    station.sender.offer_state(STATE | {"faults": [{"kind": "device_silent", "subject": "global"}]})
    wait_for(lambda: len(subscriber.payloads("state")) == 2)
    latecomer = mosquitto.subscribe()
    assert wait_for(lambda: latecomer.payloads("state"))[0]["faults"]


def test_state_repeats_at_its_interval(mosquitto, uplink):
    subscriber = mosquitto.subscribe()
    uplink(mosquitto.url, state_seconds=0.05).start().sender.offer_state(STATE)
    wait_for(lambda: len(subscriber.payloads("state")) >= 3)
