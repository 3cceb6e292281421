"""From a real broker to a real webhook, and the collector's own troubles."""

# ruff: noqa: F811
import contextlib
import logging
import os
import signal
import subprocess
import threading
import time
import types

import pytest

from edge.collector import collector, watchdog
from edge.collector import postgres as postgres_module
from edge.collector import sqlite as sqlite_module
from edge.collector.alerts import notifier, tracking
from edge.collector.opening import is_postgres, open_central
from edge.config.mqtt import Broker
from edge.core.times import iso
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST, sunpost, wait_for
from sim.rigs.network import Station, short_waits
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import fault
from tests.support.uplink import EXAMPLE_ACL, logins, publish, summary, uplink  # noqa: F401
from tests.support.webhook import SECRET, webhooks  # noqa: F401

pytest.importorskip("apprise")
sqlite_only = pytest.mark.parametrize("database_target", ["sqlite"], indirect=True)


def alarm(station):
    event = {"id": station, "state": "raised", "time": iso(time.time()), **fault()}
    return f"sunpost/{station}/event", event


def title(station):
    return f"{station}: critical fault open_string (string 2)"


@pytest.fixture
def network(database_target, monkeypatch, uplink, caplog):
    """Starts collectors in threads, with short waits. `start` returns a function that stops that one."""
    for module, waits in {
        collector: {"CHORE_SECONDS": 0.05, "VACANCY_SECONDS": 0.2},
        notifier: {"LOOK_SECONDS": 0.1, "DELIVERY_SECONDS": 0.05},
        tracking: {"SETTLING_SECONDS": 0, "RECONNECT_SECONDS": 0},
        watchdog: {"WATCH_SECONDS": 0.05, "LASTING_SECONDS": 1.5, "FIRST_ECHO_SECONDS": 0.1},
    }.items():
        for name, seconds in waits.items():
            monkeypatch.setattr(module, name, seconds)
    caplog.set_level(logging.DEBUG)
    open_central(database_target, write=True).close()

    def start(broker, *hooks, **settings):
        stop, alerts, dogs = (
            threading.Event(),
            notifier.Notifier([e.url for e in hooks], tracking.Policy()),
            [],
        )

        def on_start(dog):
            dogs.append(dog)
            alerts.start(database_target, dog, stop)

        arguments = [Broker(url=broker.url, **settings), database_target, stop, on_start]
        thread = threading.Thread(target=collector.collect, args=arguments)
        thread.start()

        def end():
            stop.set()
            thread.join()
            alerts.finish()

        cleanup.callback(end)
        wait_for(lambda: dogs and dogs[0].listening_since)
        return end

    def count(table):
        with open_central(database_target) as db:
            return db.query(f"SELECT count(*) FROM {table}")[0][0]

    def written_down():
        return not count("recipients WHERE sent < (SELECT max(number) FROM notifications)")

    with contextlib.ExitStack() as cleanup:
        yield types.SimpleNamespace(start=start, count=count, written_down=written_down)
    assert SECRET not in "".join(each.getMessage() for each in caplog.get_records("call"))


def test_each_fault_is_sent_once_with_several_collectors_and_restarts(mosquitto, webhooks, network):
    hook = webhooks[0]
    running = [network.start(mosquitto, hook), network.start(mosquitto, hook)]
    sent = []
    for station in "abcd":
        sent.append(alarm(station))
        publish(mosquitto, *sent)
        wait_for(lambda: len(hook.messages) >= len(sent) and network.written_down())
        running.pop(0)()
        running.append(network.start(mosquitto, hook))
    assert hook.titles == [title(station) for station in "abcd"]
    assert hook.messages[0]["type"] == "failure" and "Bring fuses." in hook.messages[0]["message"]


def test_a_failing_url_is_retried_after_a_restart_and_delays_nothing_else(
    mosquitto, webhooks, network, database_target, caplog
):
    bad, good = webhooks
    bad.status = 500
    stop = network.start(mosquitto, bad, good)
    publish(mosquitto, alarm("a"))
    wait_for(lambda: good.messages and bad.calls >= 3)
    assert caplog.text.count("URL 1 (JSON) failed") == 1
    assert "not yet delivered: 1" in sunpost("fleet", "--database", database_target).stdout
    stop()
    bad.status = 200
    network.start(mosquitto, bad, good)
    wait_for(lambda: bad.messages and network.written_down())
    assert bad.titles == good.titles == [title("a")]
    assert "not yet delivered" not in sunpost("fleet", "--database", database_target).stdout


@sqlite_only
def test_a_mended_url_gets_what_nobody_got_and_a_flood_as_one_message(mosquitto, webhooks, network):
    wrong, mended = webhooks
    stop = network.start(mosquitto, wrong)
    publish(mosquitto, alarm("told"))
    wait_for(lambda: wrong.messages)
    wrong.status = 401
    publish(mosquitto, *map(alarm, "abcdefgh"))
    wait_for(lambda: network.count("notifications") == 9)
    stop()
    network.start(mosquitto, mended)
    assert wait_for(lambda: mended.titles) == ["8 alerts from the network"]
    assert title("h") in mended.messages[0]["message"]


@sqlite_only
def test_a_station_that_dies_with_the_broker_is_silent_and_then_back(
    mosquitto, webhooks, network, uplink, monkeypatch
):
    monkeypatch.setattr("edge.mqtt.topics.state_lifetime", lambda seconds: 20 * seconds)
    monkeypatch.setattr(watchdog, "LASTING_SECONDS", 600)
    hook, state = webhooks[0], {"station": "one", "faults": []}
    network.start(mosquitto, hook)
    station = uplink(mosquitto.url, state_seconds=0.2).start()
    station.sender.offer_state(state)
    wait_for(lambda: network.count("stations WHERE state IS NOT NULL"))
    mosquitto.process.send_signal(signal.SIGUSR1)  # saves the retained `online`
    wait_for((mosquitto.folder / "mosquitto.db").exists)
    mosquitto.process.kill()
    station.stop()
    mosquitto.stop()
    mosquitto.start()
    assert wait_for(lambda: hook.titles) == ["one is silent"]
    assert network.count("stations WHERE status = 'online'") == 1
    uplink(mosquitto.url, state_seconds=0.2).start().sender.offer_state(state)
    wait_for(lambda: hook.titles == ["one is silent", "one is back"])


@sqlite_only
def test_a_cloned_card_is_told_once_and_the_fleet_shows_the_first_ones_copy(
    mosquitto, webhooks, network, database_target, tmp_path
):
    hook = webhooks[0]

    def shown():
        return sunpost("fleet", "--database", database_target).stdout

    with short_waits(), contextlib.ExitStack() as stations:
        first, clone = (
            stations.enter_context(contextlib.closing(Station(tmp_path / name, mosquitto.url)))
            for name in "ab"
        )
        first.import_file(first.write_file("day.csv", 1_750_032_000, 1_750_100_000))
        first.analyse()
        network.start(mosquitto, hook)
        first.start()
        wait_for(lambda: " complete: 1 of 1 days" in shown())
        clone.start()
        wait_for(lambda: hook.titles and network.count("senders WHERE number > 5") == 2)
        assert hook.titles == ["one: critical fault duplicate_id"]
        assert "Visit now\n  one: duplicate_id" in shown() and " complete: 1 of 1 days" in shown()


@sqlite_only
def test_an_acl_that_delivers_nothing_is_found_out(tmp_path, webhooks, network, monkeypatch, caplog):
    monkeypatch.setattr(watchdog, "ECHO_SECONDS", 1.5)
    monkeypatch.setattr(watchdog, "LULL_SECONDS", 0.2)
    hook, acl = webhooks[0], tmp_path / "acl"
    acl.write_text(EXAMPLE_ACL.read_text().replace("topic read sunpost/#", ""))
    (tmp_path / "password").write_text("secret")
    with Mosquitto(f"{logins(tmp_path, collector='secret')}acl_file {acl}") as broker:
        stop = network.start(broker, hook, password_file=tmp_path / "password")
        assert wait_for(lambda: hook.titles) == ["The collector is storing nothing"]
        assert "topic read sunpost/#" in hook.messages[0]["message"] and "delivers nothing" in caplog.text
        acl.write_text(EXAMPLE_ACL.read_text())
        broker.process.send_signal(signal.SIGHUP)
        wait_for(lambda: hook.titles[1:] == ["The collector is storing again"])
        stop()
    assert network.count("stations") == network.count("rejected") == 0


@sqlite_only
def test_a_broker_that_stays_away_is_told_once_and_no_station_is_blamed(mosquitto, webhooks, network):
    hook = webhooks[0]
    network.start(mosquitto, hook)
    network.start(mosquitto, hook)
    mosquitto.stop()
    assert mosquitto.url in wait_for(lambda: hook.messages)[0]["message"]
    mosquitto.start()
    wait_for(lambda: len(hook.titles) > 1)
    assert hook.titles == ["The collector is storing nothing", "The collector is storing again"]


def test_a_lock_on_the_database_is_told_and_nothing_is_lost(
    mosquitto, webhooks, network, database_target, monkeypatch, caplog
):
    monkeypatch.setattr(postgres_module, "LOCK_TIMEOUT", "200ms")
    monkeypatch.setattr(sqlite_module, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(watchdog, "STALL_SECONDS", 2.0)
    hook = webhooks[0]
    network.start(mosquitto, hook)
    wait_for(lambda: network.count("recipients"))
    with open_central(database_target, write=True) as db, db.transaction():
        if is_postgres(database_target):
            db.query("LOCK TABLE summaries")
        publish(mosquitto, ("sunpost/one/summary", summary()))
        assert "database does not answer" in wait_for(lambda: hook.messages)[0]["message"]
        assert "holds a lock" in caplog.text or "is locked" in caplog.text
    wait_for(lambda: network.count("summaries") and "The collector is storing again" in hook.titles)


@contextlib.contextmanager
def command(broker, database, log, *flags, **variables):
    arguments = [SUNPOST, "collect", "--url", broker.url, "--database", database, *flags]
    with (
        log.open("w") as file,
        subprocess.Popen(arguments, stderr=file, env=os.environ | variables) as process,
    ):
        try:
            wait_for(lambda: "connected with MQTT" in log.read_text())
            yield process
        finally:
            process.kill()


def test_the_command_alerts_stores_and_stops_while_one_webhook_hangs(mosquitto, webhooks, tmp_path):
    hanging, good = webhooks
    hanging.status = None
    database, log = tmp_path / "network.db", tmp_path / "log"
    with command(mosquitto, database, log, SUNPOST_NOTIFY=f"{hanging.url}?rto=600 {good.url}") as process:
        for station in "ab":
            wait_for(lambda s=station: publish(mosquitto, alarm(s)) or title(s) in good.titles)
        assert hanging.calls == 1
        process.terminate()
        assert process.wait(30) == 0
    assert SECRET not in log.read_text()
    assert not any(SECRET.encode() in each.read_bytes() for each in tmp_path.glob("network.db*"))


def test_the_command_stops_although_its_database_hangs(mosquitto, postgres, tmp_path):
    database, log = postgres.new_database(), tmp_path / "log"
    with command(mosquitto, database, log) as process, open_central(database) as db:
        servers = db.query(
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid != pg_backend_pid() "
            "AND backend_type = 'client backend'"
        )
        with contextlib.ExitStack() as frozen:
            for (pid,) in servers:
                os.kill(pid, signal.SIGSTOP)
                frozen.callback(os.kill, pid, signal.SIGCONT)
            time.sleep(4 * collector.CHORE_SECONDS)
            process.terminate()
            assert process.wait(30) == 0
    postgres.drop_database(database)


@pytest.mark.parametrize("url", [f"nothing://{SECRET}", SECRET, f"json://user:{SECRET}@", ""])
def test_a_wrong_url_ends_the_command_without_being_shown(mosquitto, tmp_path, monkeypatch, caplog, url):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    result = sunpost("collect", "--url", mosquitto.url, "--database", tmp_path / "db", "--notify", url)
    assert result.exit_code == 2 and "URL 1 is not one" in result.stderr
    assert SECRET not in result.output + caplog.text
