"""A station's sender in a thread, as the service runs it, and brokers with logins and TLS."""

import contextlib
import datetime
import json
import sqlite3
import subprocess
import threading
import types
from pathlib import Path

import pytest
from paho.mqtt import publish as paho_publish

from edge.config.mqtt import Mqtt
from edge.config.station import Config, Station
from edge.mqtt import reconnect
from edge.store import outbox, summaries
from edge.store.database import connect, open_database, transaction
from edge.uplink import sender
from sim.rigs.commands import program, wait_for

EXAMPLE_ACL = Path(__file__).resolve().parents[2] / "systemd" / "mosquitto.acl"
FIRST_DAY = datetime.date(2026, 6, 1)


def day(number):
    return FIRST_DAY + datetime.timedelta(days=number)


def summary(number=0, revision=1, station="one", **fields):
    return {"schema": 1, "station": station, "date": day(number).isoformat(), "revision": revision, **fields}


def publish(broker, *messages, **options):
    """Each message is a topic, a payload and perhaps True to retain it. A dictionary goes as JSON."""
    packets = [
        (topic, json.dumps(payload) if isinstance(payload, dict) else payload, 1, any(retain))
        for topic, payload, *retain in messages
    ]
    paho_publish.multiple(packets, "127.0.0.1", broker.port, **options)


def logins(folder, **passwords):
    """The lines of mosquitto.conf that admit only these users."""
    path = folder / "passwords"
    path.write_text("".join(f"{user}:{password}\n" for user, password in passwords.items()))
    subprocess.run([program("mosquitto_passwd"), "-U", path], check=True, capture_output=True)
    return f"allow_anonymous false\npassword_file {path}\n"


class Certificates:
    """A private CA, with certificates for the broker and for the client `one`."""

    def __init__(self, folder, host="127.0.0.1", **validity):
        trustme = pytest.importorskip("trustme")
        folder.mkdir(exist_ok=True)
        authority = trustme.CA()
        self.ca, self.broker, self.cert, self.key = (
            folder / name for name in ("ca", "broker", "cert", "key")
        )
        authority.cert_pem.write_to_path(self.ca)
        authority.issue_cert(host, **validity).private_key_and_cert_chain_pem.write_to_path(self.broker)
        client = authority.issue_cert("one.example.org", common_name="one")
        client.cert_chain_pems[0].write_to_path(self.cert)
        client.private_key_pem.write_to_path(self.key)
        self.settings = f"cafile {self.ca}\ncertfile {self.broker}\nkeyfile {self.broker}\n"


class Uplink:
    """The station `one`. `db` is the test's own connection, and `errors` are those that steps raised."""

    def __init__(self, folder, url, **mqtt):
        station = Station(32.4, 3.8, id="one", database=folder / "station.db")
        self.config = Config(station=station, mqtt=Mqtt(url=url, **mqtt))
        self.db = open_database(station.database, create=True)
        self.db.execute("PRAGMA synchronous = OFF")
        self.errors = []
        self.steps = 0
        self.has_database = True
        self.sender = sender.Sender(self.config)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def start(self):
        self._thread.start()
        return self

    def stop(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def add_days(self, numbers, queued=True, **fields):
        with transaction(self.db):
            for number in numbers:
                payload = json.dumps(summary(number, **fields))
                summaries.add(self.db, day(number), fields.get("revision", 1), payload)
                if queued:
                    outbox.put(self.db, "summary", payload)

    @property
    def waiting(self):
        return outbox.backlog(self.db).waiting

    def wait_until_sent(self):
        wait_for(lambda: self.waiting == 0)

    def wait_for_problem(self, words):
        return wait_for(lambda: words in (problem := self.sender.link.problem or "") and problem)

    def wait_steps(self, count=10):
        """Time enough for something that must not happen."""
        target = self.steps + count
        wait_for(lambda: self.steps >= target)

    def _run(self):
        with contextlib.closing(connect(self.config.station.database, patience=0.05)) as db:
            db.execute("PRAGMA synchronous = OFF")
            while not self._stop.is_set():
                try:
                    self.sender.step(db if self.has_database else None)
                except sqlite3.Error as error:
                    self.errors.append(error)
                self.steps += 1
            self.sender.close(db)


@pytest.fixture
def uplink(tmp_path, monkeypatch):
    """Makes an `Uplink`, not yet started, whose waits are a fiftieth of the real ones."""
    monkeypatch.setattr(sender, "IDLE_SECONDS", 0.02)
    monkeypatch.setattr(sender, "WRITE_RETRY_SECONDS", 0.06)
    monkeypatch.setattr(reconnect, "random", types.SimpleNamespace(uniform=lambda low, high: high / 50))
    made = []

    def make(url, **mqtt):
        made.append(Uplink(tmp_path, url, **mqtt))
        return made[-1]

    yield make
    for each in made:
        each.stop()
        each.db.close()
