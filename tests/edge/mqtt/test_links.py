"""WebSockets, slow links, brokers that retain nothing, and certificates that run out."""

# ruff: noqa: F811
import datetime
import logging
import os

import pytest
import trustme

from edge.config.mqtt import Broker
from edge.mqtt import pace
from edge.mqtt.connection import Session
from edge.mqtt.reconnect import connect
from edge.uplink.probe import try_broker
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import free_port, sunpost, wait_for
from sim.rigs.relay import relay
from tests.support.uplink import EXAMPLE_ACL, Certificates, logins, publish, uplink  # noqa: F401


def test_a_backlog_drains_although_each_message_outlasts_the_keep_alive(
    mosquitto, uplink, caplog, monkeypatch
):
    """Thirty times as fast as 32 kB at 200 bytes a second, with the default keep-alive."""
    monkeypatch.setattr(pace, "SLOWEST_BYTES_PER_SECOND", 30 * pace.SLOWEST_BYTES_PER_SECOND)
    monkeypatch.setattr(pace, "_QUEUE_SECONDS", pace._QUEUE_SECONDS / 30)
    subscriber = mosquitto.subscribe()
    with relay(mosquitto, 30 * 200) as link, caplog.at_level(logging.WARNING):
        station = uplink(link.url, keepalive_seconds=2)
        station.add_days(range(2), padding="x" * 32_000)
        station.start().wait_until_sent()
        assert "lost the link" not in caplog.text and subscriber.texts("status") == ["online"]


def test_an_alarm_does_not_wait_behind_a_backlog_on_a_slow_link(mosquitto, uplink, monkeypatch):
    monkeypatch.setattr(pace, "_QUEUE_SECONDS", pace._QUEUE_SECONDS / 30)
    subscriber = mosquitto.subscribe()
    with relay(mosquitto, 30 * 200) as link:
        station = uplink(link.url)
        station.add_days(range(30), padding="x" * 2000)
        station.start()
        wait_for(lambda: len(subscriber.texts("summary")) >= 2)
        before = len(subscriber.messages)
        station.sender.send_unstored({"kind": "storage_failed"})
        wait_for(lambda: subscriber.texts("event"))
        overtaken_by = [each.topic for each in subscriber.messages[before:]].index("sunpost/one/event")
        assert overtaken_by <= 5  # 50 s at the true speed


@pytest.fixture
def websockets(tmp_path):
    """A broker with a second listener, and the settings that reach that one."""
    files, port = Certificates(tmp_path / "tls"), free_port()
    listener = f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n{files.settings}"
    with Mosquitto(f"allow_anonymous true\n{listener}") as broker:
        wait_for(lambda: " running" in (broker.folder / "log").read_text())
        yield broker, {"url": f"wss://127.0.0.1:{port}", "ca_file": files.ca}


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_a_station_delivers_small_and_large_messages_through_a_websocket(websockets, uplink, protocol):
    broker, settings = websockets
    subscriber, station = broker.subscribe(), uplink(**settings, protocol=protocol)
    assert try_broker(station.config).problem is None
    for number, size in enumerate([10, 40_000, 10, 900_000, 10, 17_000]):
        station.add_days([number], padding="x" * size)
    station.start().wait_until_sent()
    wait_for(lambda: len(subscriber.texts("summary")) >= 6)
    sizes = [len(each["padding"]) for each in subscriber.payloads("summary")]
    assert sizes == [10, 40_000, 10, 900_000, 10, 17_000] and subscriber.texts("status") == ["online"]


def test_large_messages_arrive_through_a_websocket(websockets):
    broker, settings = websockets
    connection = connect(
        Broker(**settings), Session(client_id="a", default_username="a", receive_bytes=2**20)
    )
    connection.subscribe("x")
    wait_for(lambda: connection.poll(0.1) or not connection.subscribing)
    sent = [os.urandom(size) for size in (5, 60_000, 5)]
    publish(broker, *[("x", each) for each in sent])
    wait_for(lambda: [connection.poll(0) for _ in range(50)] and len(connection.messages) == 3)
    assert [each.payload for each in connection.messages] == sent
    connection.close()


def test_a_websocket_verifies_the_certificate_and_a_wrong_scheme_is_named(websockets, uplink, tmp_path):
    _, settings = websockets
    assert "not trusted" in try_broker(uplink(settings["url"]).config).problem
    files = Certificates(tmp_path / "other")
    with Mosquitto(f"{files.settings}allow_anonymous true") as plain:
        station = uplink(plain.url.replace("mqtt:", "wss:"), ca_file=files.ca)
        assert "does not open a WebSocket" in try_broker(station.config).problem


def checked(folder, url, **files):
    lines = "".join(f'{key} = "{value}"\n' for key, value in files.items())
    path = folder / "station.toml"
    path.write_text(f'[station]\nid = "one"\nlatitude = 32\nlongitude = 3\n[mqtt]\nurl = "{url}"\n{lines}')
    return sunpost("check", "--config", path)


def test_a_broker_without_retained_messages_is_a_warning_and_still_gets_the_data(tmp_path, uplink):
    with Mosquitto("allow_anonymous true\nretain_available false") as broker:
        result = checked(tmp_path, broker.url)
        assert result.exit_code == 0 and "WARN  broker: it keeps no retained messages" in result.stdout
        result = checked(tmp_path, broker.url, protocol="3.1.1")
        assert result.exit_code == 1 and "hangs up on retained messages" in result.stdout
        subscriber, station = broker.subscribe(), uplink(broker.url)
        station.add_days([0])
        station.start()
        wait_for(lambda: subscriber.texts("summary") and subscriber.texts("status"))


@pytest.mark.parametrize("days", [10, 40, 20_000])
def test_check_warns_of_certificates_near_their_end(tmp_path, days):
    end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=days)
    files = Certificates(tmp_path, not_after=end)
    trustme.CA().issue_cert("one", not_after=end).private_key_and_cert_chain_pem.write_to_path(files.cert)
    with Mosquitto(f"{files.settings}allow_anonymous true") as broker:
        result = checked(tmp_path, broker.url.replace("mqtt:", "mqtts:"), ca_file="ca", cert_file="cert")
    warned = [line.partition(" certificate")[0] for line in result.stdout.splitlines() if "WARN" in line]
    assert warned == ["WARN  broker: the broker's", "WARN  broker: the client"] * (days == 10)
    assert result.exit_code == 0 and result.stdout.count(f"expires on {end.date()}") == len(warned)


def test_check_names_the_line_that_the_acl_lacks(tmp_path):
    line = "pattern write sunpost/%u/check"
    (tmp_path / "acl").write_text(EXAMPLE_ACL.read_text().replace(line, ""))
    with Mosquitto(f"{logins(tmp_path, one='secret')}acl_file {tmp_path / 'acl'}") as broker:
        result = checked(tmp_path, broker.url.replace("//", "//one:secret@"))
    assert result.exit_code == 1 and line in result.stdout
