"""Whether the collector hears the broker and stores, judged from another thread in case it hangs.

Mosquitto grants any subscription, and then withholds what its ACL does not allow. From inside, that looks
like a quiet network. So in a lull the watchdog sends itself a message, under the collector's login.
"""

import contextlib
import logging
import os
import threading
import time

from drivers.common.errors import InputError
from edge.collector.subscription import DEFAULT_USERNAME
from edge.config.mqtt import Broker
from edge.mqtt import credentials, topics
from edge.mqtt.connection import Session
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import connect

log = logging.getLogger(__name__)

WATCH_SECONDS = 1.0
STALL_SECONDS = 20.0
LASTING_SECONDS = 60.0  # longer than a restart of the broker or the database
FIRST_ECHO_SECONDS, LULL_SECONDS, ECHO_SECONDS = 5.0, 60.0, 10.0

_ACL_REMEDY = (
    'Its ACL needs "topic read sunpost/#" for the collector\'s user, and "pattern write sunpost/%u/check".'
)


class Watchdog:
    """The collector's thread calls the `note` methods. Any thread may read the properties."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._link_problem: str | None = None
        self._stored = time.monotonic()  # the last turn of the collector's loop
        self._caught_up = self._arrived = 0.0
        self._connected: float | None = None  # seconds since 1970
        self._echo_due = 0.0
        self._echo_works: bool | None = None
        self._withheld = False
        self._trouble: str | None = None
        self._trouble_since = 0.0

    def note_link(self, problem: str | None) -> None:
        """None for a new connection."""
        if self._link_problem:
            self._stored = time.monotonic()  # that wait was not the database's
        self._link_problem, self._connected = problem, None if problem else time.time()
        self._echo_due = time.monotonic() + FIRST_ECHO_SECONDS

    def note_stored(self, messages: int, caught_up: bool) -> None:
        self._stored = now = time.monotonic()
        if caught_up:
            self._caught_up = now
        if messages:
            self._arrived, self._withheld = now, False

    @property
    def listening_since(self) -> float | None:
        """Since when a station would have been heard, or None if it would not be now."""
        current = time.monotonic() - self._caught_up < STALL_SECONDS
        return self._connected if current and self._trouble is None else None

    @property
    def lasting_trouble(self) -> str | None:
        return self._trouble if time.monotonic() - self._trouble_since >= LASTING_SECONDS else None

    def watch(self, stop: threading.Event) -> None:
        while not stop.wait(WATCH_SECONDS):
            now = time.monotonic()
            lull = self._echo_works is None or now - self._arrived >= LULL_SECONDS
            if self._connected and lull and now >= self._echo_due:
                self._try_echo(stop)
                self._echo_due = time.monotonic() + LULL_SECONDS
            self._judge()

    def _judge(self) -> None:
        trouble = self._link_problem
        if trouble is None and time.monotonic() - self._stored >= STALL_SECONDS:
            trouble = (
                "The database does not answer, so nothing is stored. The broker keeps the messages "
                "meanwhile. Check its server and its disk, and look for a lock that someone holds."
            )
        elif trouble is None and self._withheld:
            trouble = (
                f"{self._broker.address}: accepts the subscriptions, but delivers nothing. {_ACL_REMEDY}"
            )
        if trouble and trouble not in (self._trouble, self._link_problem):  # that one is logged already
            log.warning("%s", trouble)
        if trouble and self._trouble is None:
            self._trouble_since = time.monotonic()
        elif self._trouble and not trouble and self._connected:
            self._connected = time.time()
        self._trouble = trouble

    def _try_echo(self, stop: threading.Event) -> None:
        started = time.monotonic()
        try:
            returned = _echo(self._broker, stop)
        except (LinkError, InputError):
            return  # the collector's own connection tells of that
        if stop.is_set():
            return
        # An ACL may leave out only the topic of this test. Then stations are heard, and it never worked.
        self._withheld = (
            not returned and self._arrived < started and bool(self._echo_works or not self._arrived)
        )
        if not returned and not self._withheld and self._echo_works is None:
            doubt = "did not return the collector's test message, so it may withhold others too."
            log.warning("%s: %s %s", self._broker.address, doubt, _ACL_REMEDY)
        self._echo_works = returned or bool(self._echo_works)


def _echo(broker: Broker, stop: threading.Event) -> bool:
    """The example ACL lets every user write to a topic `check` under its own name."""
    user = credentials.login(broker, DEFAULT_USERNAME)[0] or DEFAULT_USERNAME
    topic = topics.topic(DEFAULT_USERNAME if set(user) & set("+#") else user, topics.CHECK)
    session = Session(client_id=f"sunpost-echo-{os.urandom(5).hex()}", default_username=DEFAULT_USERNAME)
    with contextlib.closing(connect(broker, session)) as connection:
        connection.subscribe(topic)
        connection.publish(topic, b"")
        deadline = time.monotonic() + ECHO_SECONDS
        while not (connection.messages or connection.lost or stop.is_set()) and time.monotonic() < deadline:
            connection.poll(WATCH_SECONDS)
        if not (connection.messages or connection.answers):
            raise LinkError(connection.lost or "no answer")
        return bool(connection.messages)
