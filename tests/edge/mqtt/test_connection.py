# ruff: noqa: F811
import asyncio
import contextlib
import datetime
import logging
import select
import socket
import socketserver

import pytest

from edge.mqtt.reconnect import backoff
from edge.uplink.probe import try_broker
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import free_port, wait_for
from sim.rigs.relay import serving
from tests.support.uplink import Certificates, logins, uplink  # noqa: F401

PASSWORD = "s3cr/et#p@ss"


def tls(broker):
    return broker.url.replace("mqtt:", "mqtts:")


def delivers(station):
    station.add_days([0])
    station.start().wait_until_sent()
    return station.sender.link


def gateway(broker, answer):
    """Stands before a broker. `answer(version)` gives bytes to send before hanging up, or None to relay."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            greeting = self.request.recv(4096)
            if (reply := answer(greeting.partition(b"MQTT")[2][0])) is not None:
                self.request.sendall(reply)
                return
            with socket.create_connection(("127.0.0.1", broker.port)) as behind, contextlib.suppress(OSError):
                behind.sendall(greeting)
                other = {behind: self.request, self.request: behind}
                while data := (source := select.select(list(other), [], [])[0][0]).recv(4096):
                    other[source].sendall(data)

    return serving(Relay)


def test_it_falls_back_to_3_1_1_for_the_demos_broker_and_says_what_that_costs(uplink, caplog):
    amqtt = pytest.importorskip("amqtt.broker")
    port = free_port()
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    station = uplink(f"mqtt://127.0.0.1:{port}")
    station.add_days(range(20))

    async def serve():
        broker = amqtt.Broker(settings)
        await broker.start()
        station.start()
        async with asyncio.timeout(60):
            while station.waiting:
                await asyncio.sleep(0.02)
        link = station.sender.link
        await asyncio.to_thread(station.stop)
        await broker.shutdown()
        return link

    with caplog.at_level(logging.INFO, "edge"):
        assert asyncio.run(serve()).protocol == "3.1.1"
    assert "reports success even for a message that it denies" in caplog.text


@pytest.mark.parametrize("reply", [b"", b"\x20\x02\x00\x01"], ids=["hangs up", "says so"])
def test_it_falls_back_for_a_broker_that_refuses_mqtt_5(mosquitto, uplink, reply):
    with gateway(mosquitto, lambda version: reply if version == 5 else None) as url:
        assert delivers(uplink(url)).protocol == "3.1.1"


@pytest.mark.parametrize("hang_ups", [1, 2, 3])
def test_an_outage_that_ends_between_two_attempts_causes_no_downgrade(mosquitto, uplink, hang_ups):
    replies = iter([b""] * hang_ups)
    with gateway(mosquitto, lambda version: next(replies, None)) as url:
        assert delivers(uplink(url)).protocol == "5"


@pytest.mark.parametrize("reply", [b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20\x03\x00\x63\x00", b"\xff" * 9])
def test_something_that_is_no_broker_is_a_problem_and_not_a_crash(mosquitto, uplink, reply):
    with gateway(mosquitto, lambda version: reply) as url:
        assert url in try_broker(uplink(url).config).problem


def test_a_refused_password_is_retried_without_a_downgrade_until_it_is_mended(tmp_path, uplink, caplog):
    path = tmp_path / "password"
    path.write_text("wrong-one\n")
    with Mosquitto(logins(tmp_path, one=PASSWORD)) as broker:
        station = uplink(broker.url, password_file=path).start()
        problem = station.wait_for_problem("refused the login")
        wait_for(lambda: (broker.folder / "log").read_text().count("not authorised") >= 3)
        assert caplog.text.count("refused the login") == 1
        path.write_text(PASSWORD)
        assert wait_for(lambda: station.sender.link.protocol) == "5"
        assert "wrong-one" not in problem + caplog.text


@pytest.mark.parametrize("source", ["file", "notepad", "variable", "credential", "url", "encoded url"])
def test_a_password_may_come_from_anywhere_and_is_shown_nowhere(
    tmp_path, uplink, monkeypatch, caplog, source
):
    path = tmp_path / "mqtt-password"
    path.write_text(PASSWORD + "\r\n", encoding="utf-16" if source == "notepad" else "utf-8")
    if source == "variable":
        monkeypatch.setenv("SUNPOST_MQTT_PASSWORD", PASSWORD)
    if source == "credential":
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    login = {"url": f"one:{PASSWORD}@", "encoded url": "one:s3cr%2Fet%23p%40ss@"}.get(source, "")
    with Mosquitto(logins(tmp_path, one=PASSWORD)) as broker, caplog.at_level(logging.DEBUG):
        file = path if source in ("file", "notepad") else None
        station = uplink(broker.url.replace("//", "//" + login), password_file=file)
        assert delivers(station).connected
    assert "s3cr" not in f"{station.config} {station.config.mqtt.address!r} {caplog.text}"


@pytest.mark.parametrize("content", [None, "", "one\ntwo\n"])
def test_a_wrong_password_file_is_named(tmp_path, mosquitto, uplink, content):
    if content is not None:
        (tmp_path / "password").write_text(content)
    station = uplink(mosquitto.url, password_file=tmp_path / "password").start()
    station.wait_for_problem(f"{tmp_path / 'password'}: ")


def test_tls_with_a_private_ca_and_a_client_certificate(tmp_path, uplink):
    ours, theirs = Certificates(tmp_path / "ours"), Certificates(tmp_path / "theirs")
    with Mosquitto(f"{ours.settings}require_certificate true\nuse_identity_as_username true") as broker:

        def problem(**files):
            return try_broker(uplink(tls(broker), **files).config).problem

        assert "certificate is not trusted" in problem()
        assert "certificate is not trusted" in problem(ca_file=theirs.ca)
        assert "client certificate" in problem(ca_file=ours.ca)
        assert "client certificate" in problem(ca_file=ours.ca, cert_file=theirs.cert, key_file=theirs.key)
        assert "matching key" in problem(ca_file=ours.ca, cert_file=ours.cert, key_file=theirs.key)
        assert "holds no certificate" in problem(ca_file=ours.key)
        assert "absent: cannot be read" in problem(ca_file=tmp_path / "absent")
        assert "use mqtts://" in try_broker(uplink(broker.url).config).problem
        station = uplink(tls(broker), ca_file=ours.ca, cert_file=ours.cert, key_file=ours.key)
        assert delivers(station).protocol == "5"


def test_tls_trusts_the_systems_authorities_by_default(tmp_path, uplink, monkeypatch):
    certificates = Certificates(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificates.ca))
    with Mosquitto(f"{certificates.settings}allow_anonymous true") as broker:
        assert delivers(uplink(tls(broker))).connected


@pytest.mark.parametrize(
    ("flaw", "words"),
    [({"host": "other.example.org"}, "mismatch"), ({"not_after": datetime.datetime(2020, 1, 1)}, "expired")],
)
def test_a_certificate_for_another_host_or_out_of_date_is_refused(tmp_path, uplink, flaw, words):
    certificates = Certificates(tmp_path, **flaw)
    with Mosquitto(f"{certificates.settings}allow_anonymous true") as broker:
        assert words in try_broker(uplink(tls(broker), ca_file=certificates.ca).config).problem


def test_tls_never_falls_back_to_a_plain_connection(mosquitto, uplink):
    assert "speaks TLS" in try_broker(uplink(tls(mosquitto)).config).problem


def test_retries_are_jittered_and_at_most_a_minute_apart():
    waits = [backoff(failures) for failures in range(1, 3000)]
    assert waits[0] <= 1 and 30 <= min(waits[10:]) < 35 and 55 < max(waits) <= 60
