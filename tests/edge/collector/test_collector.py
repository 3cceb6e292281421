# ruff: noqa: F811
import contextlib
import logging
import signal
import subprocess
import threading
import types

import pytest

from edge.collector import collector, gaps, handover
from edge.collector.opening import is_postgres, open_central
from edge.config.mqtt import Broker
from edge.store import records
from sim.fleet import Fleet, play
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST, sunpost, wait_for
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.uplink import EXAMPLE_ACL, Certificates, day, logins, publish, summary, uplink  # noqa: F401

SETTINGS = "allow_anonymous true\nlog_type subscribe\nlog_type unsubscribe\nlog_type notice\n"


@pytest.fixture
def broker():
    with Mosquitto(SETTINGS) as broker:
        yield broker


@pytest.fixture
def network(database_target, monkeypatch, uplink):
    """Starts collectors, as processes or with shortened waits in threads, and reads their database."""
    monkeypatch.setattr(collector, "CHORE_SECONDS", 0.03)
    monkeypatch.setattr(collector, "VACANCY_SECONDS", 0.2)
    monkeypatch.setattr(handover, "_QUIET_SECONDS", 0.03)
    monkeypatch.setattr(gaps, "SETTLING_SECONDS", 0.1)
    open_central(database_target, write=True).close()
    stop = threading.Event()

    def query(sql):
        with open_central(database_target) as db:
            return db.query(sql)

    def subscribed(broker, start):
        before = logged(broker, " 1 sunpost/+/state")
        started = start()
        wait_for(lambda: logged(broker, " 1 sunpost/+/state") > before)
        return started

    def thread(broker, **settings):
        arguments = [Broker(**{"url": broker.url} | settings), database_target, stop]
        running = threading.Thread(target=collector.collect, args=arguments)
        cleanup.callback(running.join)
        cleanup.callback(stop.set)
        subscribed(broker, running.start)

    def process(broker, *flags):
        def start():
            command = [SUNPOST, "collect", "--url", broker.url, "--database", database_target, *flags]
            running = cleanup.enter_context(subprocess.Popen(command))
            cleanup.callback(running.kill)
            return running

        return subscribed(broker, start)

    def wait_for_days(count):
        wait_for(lambda: query("SELECT count(*) FROM summaries") == [(count,)])

    with contextlib.ExitStack() as cleanup:
        yield types.SimpleNamespace(query=query, thread=thread, process=process, wait_for_days=wait_for_days)


def logged(broker, words):
    return (broker.folder / "log").read_text().count(words)


def send_days(broker, numbers):
    publish(broker, *[("sunpost/one/summary", summary(number)) for number in numbers])


def test_everything_a_real_sender_publishes_is_stored_and_lost_days_are_fetched(broker, network, uplink):
    network.thread(broker)
    station = uplink(broker.url, records=True)
    station.add_days([0, 3, 6], queued=False)  # the broker took these, and dropped them
    station.add_days([1, 2, 4, 5])
    records.add_logged(station.db, records.Record(0, 60, {"ghi": [1.0, 0.0, 2.0, 0.5, 60]}))
    station.sender.send_unstored({"station": "one", "id": "a", "kind": "disk_full"})
    station.sender.offer_state({"station": "one", "last_day": {"date": str(day(6))}})
    station.start()
    network.wait_for_days(7)
    assert network.query("SELECT kind FROM events") == [("disk_full",)]
    assert network.query("SELECT mean, min, max, std, count FROM records") == [(1, 0, 2, 0.5, 60)]
    station.stop()
    wait_for(lambda: network.query("SELECT status FROM stations") == [("offline",)])
    assert network.query("SELECT * FROM rejected") == []


def test_a_killed_collector_loses_nothing_and_a_stopped_one_exits_cleanly(broker, network, database_target):
    first = network.process(broker)
    with open_central(database_target, write=True) as db, db.transaction():
        if is_postgres(database_target):
            db.query("LOCK TABLE summaries")
        send_days(broker, range(50))  # received, but they cannot be committed
        first.kill()
        first.wait()
    send_days(broker, range(50, 100))
    wait_for(lambda: seat_is_free(database_target))
    second = network.process(broker)
    network.wait_for_days(100)
    second.send_signal(signal.SIGTERM)
    assert second.wait() == 0
    assert network.query("SELECT seat FROM collectors") == [(1,)]


def seat_is_free(target):
    with open_central(target) as db:
        return db.try_lock(1)


def test_a_database_that_is_away_for_more_than_the_brokers_queue_loses_nothing(
    broker, network, database_target, request, monkeypatch, caplog
):
    monkeypatch.setattr("edge.collector.sqlite._PATIENCE_SECONDS", 0.05)
    network.thread(broker)
    with contextlib.ExitStack() as outage:
        if is_postgres(database_target):
            server = request.getfixturevalue("postgres")
            server.stop()
            outage.callback(server.start)
        else:
            outage.enter_context(
                outage.enter_context(open_central(database_target, write=True)).transaction()
            )
        send_days(broker, range(1500))
        wait_for(lambda: "The broker keeps the messages" in caplog.text)
    network.wait_for_days(1500)


def test_a_collector_that_falls_well_behind_loses_nothing(broker, network):
    process = network.process(broker)
    process.send_signal(signal.SIGSTOP)
    # Far more than the sockets hold, so that packets wait inside the broker.
    publish(
        broker, *[("sunpost/one/summary", summary(number, padding="x" * 16_000)) for number in range(1450)]
    )
    process.send_signal(signal.SIGCONT)
    network.wait_for_days(1450)


def test_a_broker_that_restarts_loses_nothing(broker, network):
    process = network.process(broker)
    process.send_signal(signal.SIGSTOP)
    broker.stop()
    broker.start()
    send_days(broker, range(10))
    process.send_signal(signal.SIGCONT)
    network.wait_for_days(10)


def test_junk_never_stops_it(broker, network):
    network.thread(broker)
    junk = [b"\xff", b"[" * 60_000, b"x" * 3_000_000, summary(station="two")]
    publish(broker, *[("sunpost/one/summary", each) for each in junk], ("sunpost//summary", b"{}"))
    send_days(broker, [0])
    network.wait_for_days(1)
    assert network.query("SELECT count(*) FROM rejected") == [(5,)]


def test_two_collectors_share_and_the_survivor_stores_the_dead_ones_queue(broker, network, caplog):
    caplog.set_level(logging.INFO)
    network.thread(broker)
    second = network.process(broker)
    wait_for(lambda: logged(broker, " 1 $share/") == 6 and logged(broker, "-1 sunpost/+/records"))
    second.send_signal(signal.SIGSTOP)
    send_days(broker, range(100))
    publish(broker, *[("sunpost/one/event", {"kind": "x", "id": str(id)}) for id in range(10)])
    network.wait_for_days(50)

    second.kill()
    wait_for(lambda: network.query("SELECT seat FROM collectors") == [(1,)])
    assert network.query("SELECT count(*) FROM events") == [(10,)]
    wait_for(lambda: "Stored its 55 queued messages" in caplog.text)
    send_days(broker, range(100, 120))
    network.wait_for_days(120)
    assert not logged(broker, "already connected")


def test_collectors_of_different_databases_each_get_everything(broker, network, tmp_path):
    network.thread(broker)
    network.process(broker, "--database", tmp_path / "other.db")
    send_days(broker, range(10))
    network.wait_for_days(10)
    with open_central(tmp_path / "other.db") as other:
        wait_for(lambda: other.query("SELECT count(*) FROM summaries") == [(10,)])


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_fleet_with_repeats_and_losses_ends_complete(broker, network, protocol):
    network.thread(broker, protocol=protocol)
    fleet = Fleet(stations=20, days=15, last_day=day(14), repeats=0.2, losses=0.2)
    play(fleet, Broker(url=broker.url), lambda: network.query("SELECT count(*) FROM summaries") != [(300,)])
    stored = network.query("SELECT ghi FROM summaries WHERE station = 'sim-0007' ORDER BY date")
    assert stored == [(fleet.summary("sim-0007", date)["irradiation"]["ghi"],) for date in fleet.dates]


def test_it_works_with_tls_a_password_and_the_example_acl(network, tmp_path):
    files = Certificates(tmp_path / "tls")
    (tmp_path / "password").write_text("secret\n")
    access = logins(tmp_path, collector="secret", one="other") + f"acl_file {EXAMPLE_ACL}\n"
    with Mosquitto(SETTINGS.partition("\n")[2] + files.settings + access) as broker:
        url = broker.url.replace("mqtt:", "mqtts:")
        network.process(broker, "--url", url, "--ca-file", files.ca, "--password-file", tmp_path / "password")
        options = {"auth": {"username": "one", "password": "other"}, "tls": {"ca_certs": str(files.ca)}}
        publish(broker, ("sunpost/one/summary", summary()), **options)
        network.wait_for_days(1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--url", "127.0.0.1"], "Write it as mqtts://"),
        (["--password-file", "absent"], "absent: cannot be read"),
        (["--database", "mysql://me:hunter2@127.0.0.1/x"], "begins with postgresql://"),
    ],
)
def test_a_wrong_call_ends_with_one_message(tmp_path, broker, monkeypatch, flags, words):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    result = sunpost("collect", "--url", broker.url, "--database", tmp_path / "network.db", *flags)
    assert result.exit_code == 2 and words in result.stderr and "hunter2" not in result.stderr
