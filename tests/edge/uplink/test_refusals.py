# ruff: noqa: F811
import json
import signal

import pytest

from edge.store import outbox, records, state
from edge.store.database import transaction
from edge.uplink.probe import try_broker
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from tests.support.uplink import EXAMPLE_ACL, logins, publish, summary, uplink  # noqa: F401

# The last is the case in which Mosquitto names no limit and gives no reason.
LIMITS = [("max_packet_size 3000", "5"), ("message_size_limit 3000", "5"), ("max_packet_size 3000", "3.1.1")]


def as_user(name):
    return {"prepare": lambda client: client.username_pw_set(name, "secret")}


def numbers(subscriber):
    return [int(each["date"][-2:]) - 1 for each in subscriber.payloads("summary")]


def test_a_denied_topic_stays_queued_says_why_and_drains_in_order_once_allowed(tmp_path, uplink, caplog):
    acl = tmp_path / "acl"
    acl.write_text("topic read #\ntopic write sunpost/one/status\ntopic write sunpost/one/event\n")
    with Mosquitto(f"allow_anonymous true\nacl_file {acl}") as broker:
        subscriber, station = broker.subscribe(), uplink(broker.url)
        station.add_days(range(25))
        outbox.put(station.db, "event", "{}")
        problem = station.start().wait_for_problem("sunpost/one/summary")
        assert "Not authorized" in problem and "ACL" in problem
        wait_for(lambda: outbox.backlog(station.db) == outbox.Backlog(25, problem))
        assert wait_for(lambda: subscriber.texts("event")) == ["{}"]
        station.wait_steps(20)
        assert caplog.text.count("summary: refused") == 1

        acl.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        station.wait_until_sent()
        wait_for(lambda: numbers(subscriber) == list(range(25)))
        assert station.sender.link.problem is None


def test_denied_records_do_not_move_the_cursor(tmp_path, uplink):
    (tmp_path / "acl").write_text("topic write sunpost/one/status\n")
    with Mosquitto(f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker:
        station = uplink(broker.url, records=True)
        records.add_logged(station.db, records.Record(0, 60, {"ghi": [1.0]}))
        station.start().wait_for_problem("sunpost/one/records")
        station.stop()
        assert state.get(station.db, "records_sent") is None


@pytest.mark.parametrize(("limit", "protocol"), LIMITS)
def test_an_oversized_message_stays_queued_and_blocks_nothing(uplink, limit, protocol):
    with Mosquitto(f"allow_anonymous true\n{limit}") as broker:
        subscriber, station = broker.subscribe(), uplink(broker.url, protocol=protocol)
        for number in range(6):
            station.add_days([number], padding="x" * {1: 5000, 3: 4000}.get(number, 10))
        station.start()
        wait_for(
            lambda: station.waiting == 2 and "max_packet_size" in (outbox.backlog(station.db).problem or "")
        )
        wait_for(lambda: numbers(subscriber) == [0, 2, 4, 5])

        broker.stop()
        broker.settings = "allow_anonymous true"
        broker.start()
        station.wait_until_sent()
        wait_for(lambda: set(numbers(subscriber)) == set(range(6)))


@pytest.mark.parametrize(("limit", "protocol"), LIMITS)
def test_batches_of_records_shrink_to_what_the_broker_takes(uplink, limit, protocol):
    with Mosquitto(f"allow_anonymous true\n{limit}") as broker:
        subscriber, station = broker.subscribe(), uplink(broker.url, protocol=protocol, records=True)
        with transaction(station.db):
            for minute in range(300):
                records.add_logged(station.db, records.Record(60 * minute, 60, {"ghi": [1.0]}))
        station.start()
        wait_for(lambda: sum(len(batch["records"]) for batch in subscriber.payloads("records")) == 300)
        wait_for(lambda: station.sender.link.problem is None)


def test_the_example_acl_admits_all_a_station_sends_and_nothing_for_another(tmp_path, uplink):
    users = logins(tmp_path, one="secret", two="secret", collector="secret")
    with Mosquitto(f"{users}acl_file {EXAMPLE_ACL}") as broker:
        collector = broker.subscribe(**as_user("collector"))
        neighbour = broker.subscribe(**as_user("two"))
        forged = json.dumps(summary(9))
        publish(broker, ("sunpost/one/summary", forged), auth={"username": "two", "password": "secret"})
        station = uplink(broker.url.replace("//", "//one:secret@"), records=True, home_assistant=True)
        station.add_days([0])
        outbox.put(station.db, "event", "{}")
        records.add_logged(station.db, records.Record(0, 60, {"ghi": [1.0]}))
        station.sender.offer_state({"readings": {"ghi": 1.0}})
        station.start()
        wait_for(lambda: collector.texts("records") and collector.texts("state"))
        assert station.sender.link.problem is None and try_broker(station.config).problem is None
        assert numbers(collector) == [0] and not neighbour.messages

        impostor = uplink(broker.url.replace("//", "//two:secret@"))
        assert "denies the topics sunpost/one/#" in try_broker(impostor.config).problem


def test_the_probe_leaves_a_running_station_and_its_status_alone(mosquitto, uplink):
    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url).start()
    wait_for(lambda: subscriber.texts("status"))
    assert try_broker(station.config).problem is None
    station.add_days([0])
    wait_for(lambda: subscriber.texts("summary"))
    assert subscriber.texts("status") == ["online"]


def test_the_probe_reports_a_broker_too_small_for_a_summary(uplink):
    with Mosquitto("allow_anonymous true\nmax_packet_size 3000") as broker:
        assert "Raise its max_packet_size" in try_broker(uplink(broker.url).config).problem
