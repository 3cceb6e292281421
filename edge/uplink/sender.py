"""The station's end of MQTT. One thread calls `step` for ever; the other methods suit any thread.

A step offers what is due in order of importance, listens to the broker, and then writes down what was
accepted. A database error leaves the step only after the link has been served.
"""

import contextlib
import functools
import sqlite3
import threading
import time
from dataclasses import dataclass
from typing import Any

from edge.config.station import Config
from edge.mqtt import topics
from edge.mqtt.connection import Connection, Session
from edge.mqtt.reconnect import Attempt, Reconnector
from edge.store.database import transaction
from edge.uplink import home_assistant
from edge.uplink.announcer import Announcer
from edge.uplink.comparison import Comparison
from edge.uplink.feeds import OutboxFeed, RecordFeed
from edge.uplink.in_flight import Holds, InFlight, Outgoing
from edge.uplink.resend import Resends
from edge.uplink.time_request import TimeRequest
from edge.uplink.unstored import UnstoredRecords

IDLE_SECONDS = 1.0
MOST_UNSTORED = 100

_GOODBYE_SECONDS = 2.0
WRITE_RETRY_SECONDS = 3.0  # each try at a locked database keeps the link waiting


@dataclass(frozen=True)
class Link:
    connected: bool = False
    protocol: str | None = None  # "5" or "3.1.1"
    problem: str | None = None


class Sender:
    def __init__(self, config: Config) -> None:
        if config.mqtt is None:
            raise ValueError("a Sender needs the [mqtt] table")
        self.link = Link()
        self._mqtt, self._station = config.mqtt, config.station.id
        will = (topics.topic(self._station, topics.STATUS), topics.OFFLINE)
        session = Session(client_id=f"sunpost-{self._station}", default_username=self._station, will=will)
        self._reconnector = Reconnector(self._mqtt, session)
        self._attempt: Attempt | None = None
        self._holds = Holds()
        self._in_flight: InFlight | None = None
        self._announcer = Announcer(self._mqtt, self._station)
        self._outbox = OutboxFeed(self._station, self._holds)
        self._records = RecordFeed(self._station, self._holds)
        self._resends = Resends()
        self.unstored_records = UnstoredRecords(self._station)
        self.time_request = TimeRequest(self._station)
        self._comparison = Comparison(config)
        self._unstored: dict[object, Outgoing] = {}
        self._write_due = 0.0
        self._stepping = threading.Lock()
        self._closed = threading.Event()

    def step(self, db: sqlite3.Connection | None) -> None:
        """Waits about a second when there is nothing to do. sqlite3.Error passes through."""
        if self._closed.is_set():
            time.sleep(IDLE_SECONDS / 10)
            return
        with self._stepping:
            try:
                if self._in_flight is None:
                    self._connect()
                else:
                    self._exchange(db, self._in_flight)
            finally:
                self._show_link()
            if db is not None and time.monotonic() >= self._write_due:
                self._settle(db)

    def send_unstored(self, payload: dict[str, Any]) -> None:
        """Sends an event from memory. Of too many, the oldest is dropped."""
        key, topic = object(), topics.topic(self._station, topics.EVENT)
        accepted = functools.partial(self._unstored.pop, key, None)
        self._unstored[key] = Outgoing(
            topics.EVENT, topic, topics.to_json(payload).encode(), accepted, key=key
        )
        for oldest in list(self._unstored)[:-MOST_UNSTORED]:
            self._unstored.pop(oldest, None)

    @property
    def has_twin(self) -> bool | None:
        """Whether another computer uses this station's id. None until a collector has said."""
        return self._comparison.twin

    def offer_state(self, state: dict[str, Any]) -> None:
        self._announcer.state = state

    def close(self, db: sqlite3.Connection | None = None) -> None:
        """Says `offline`. Given the calling thread's `db`, it also writes down the last answers."""
        self._closed.set()
        # A step that takes longer is stuck in the database, and the will speaks for it.
        if not self._stepping.acquire(timeout=_GOODBYE_SECONDS + IDLE_SECONDS):
            return
        try:
            if self._in_flight is not None:
                self._say_goodbye(self._in_flight)
            self._in_flight, self.link = None, Link()
            if db is not None:
                with contextlib.suppress(sqlite3.Error):  # at worst those messages are sent again
                    self._settle(db)
        finally:
            self._stepping.release()

    def _connect(self) -> None:
        if self._attempt is None and (wait := self._reconnector.seconds_to_wait):
            self._closed.wait(min(wait, IDLE_SECONDS))
            return
        attempt = self._attempt = self._attempt or Attempt(self._reconnector)
        attempt.join(IDLE_SECONDS)
        if attempt.is_alive():
            return
        self._attempt = None
        if (connection := attempt.result()) is None:
            self._holds.clear()
        else:
            connection.subscribe(topics.topic(self._station, topics.RESEND), keep_retain_flag=True)
            if self._mqtt.home_assistant:
                connection.subscribe(home_assistant.birth_topic(self._mqtt))
            self._announcer.start_again()
            self._comparison.start_again()
            self._in_flight = InFlight(connection, self._holds)

    def _exchange(self, db: sqlite3.Connection | None, in_flight: InFlight) -> None:
        self._holds.release_due()
        try:
            introduced = self._comparison.greet(in_flight) and self._announcer.send_status(in_flight)
            if introduced and not self._comparison.must_wait and self._send_unstored(in_flight):
                self.time_request.send(in_flight)
                self.unstored_records.send(in_flight)
                self._send_stored(db, in_flight)
        finally:
            self._listen(in_flight)

    def _send_unstored(self, in_flight: InFlight) -> bool:
        return all(in_flight.offer(each) for each in list(self._unstored.values()))

    def _send_stored(self, db: sqlite3.Connection | None, in_flight: InFlight) -> None:
        try:
            drained = db is None or self._outbox.send(db, in_flight)
            if drained and db is not None:
                self._announcer.look_up_first_day(db)
        except sqlite3.Error:
            self._announcer.send_state(in_flight)
            raise
        if drained and self._announcer.send_state(in_flight) and db is not None:
            if self._mqtt.records is True:
                self._records.send(db, in_flight)
            self._comparison.send(db, in_flight)

    def _listen(self, in_flight: InFlight) -> None:
        connection = in_flight.connection
        connection.poll(IDLE_SECONDS)
        in_flight.take_answers()
        self._take_messages(connection)
        # Keep-alive notices a dead link sooner. This is for a broker that answers nothing but pings.
        if connection.pace.seconds_overdue > 3 * self._mqtt.keepalive_seconds:
            connection.drop("the broker stopped answering messages")
        if connection.lost:
            connection.drop(connection.lost)
            self._in_flight = None
            self._reconnector.note_loss(connection.lost)
            if in_flight.blame_loss():
                self._reconnector.hurry()

    def _take_messages(self, connection: Connection) -> None:
        for message in connection.take_messages():
            if message.topic == topics.topic(self._station, topics.RESEND):
                if not (self.time_request.receive(message) or self._comparison.receive(message)):
                    self._resends.receive(message)
            elif message.topic == home_assistant.birth_topic(self._mqtt) and message.payload == b"online":
                self._announcer.start_again()

    def _settle(self, db: sqlite3.Connection) -> None:
        parts = [
            each for each in (self._outbox, self._records, self._resends, self._comparison) if each.unsettled
        ]
        if not parts:
            return
        try:
            with transaction(db):
                for part in parts:
                    part.write(db)
        except sqlite3.Error:
            self._write_due = time.monotonic() + WRITE_RETRY_SECONDS
            raise
        for part in parts:
            part.note_written()

    def _show_link(self) -> None:
        if self._in_flight is None:
            self.link = Link(problem=self._holds.problem or self._reconnector.problem)
            return
        connection = self._in_flight.connection
        problem = self._holds.problem or self._comparison.problem
        if problem is None and connection.refused_subscriptions:
            problem = (
                f"{connection.refused_subscriptions[0]}: the broker's ACL does not let the station read it."
            )
        self.link = Link(True, connection.protocol, problem)

    def _say_goodbye(self, in_flight: InFlight) -> None:
        connection, deadline = in_flight.connection, time.monotonic() + _GOODBYE_SECONDS
        self._announcer.set_status(topics.OFFLINE)
        while not connection.lost and time.monotonic() < deadline:
            if (
                self._send_unstored(in_flight)
                and self._announcer.send_status(in_flight)
                and not len(in_flight)
            ):
                break
            connection.poll(IDLE_SECONDS / 10)
            in_flight.take_answers()
        if self._announcer.status_accepted:
            connection.close()
        else:
            connection.drop("closed")
