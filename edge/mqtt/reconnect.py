"""When to connect again, and with which version of MQTT.

Every round begins with MQTT 5, because under 3.1.1 a broker that discards a message reports success.
An old broker either says that it needs 3.1.1 or just hangs up. So does one that is restarting, so
hanging up counts only if it happens again straight after 3.1.1 has been seen to work.
"""

import dataclasses
import logging
import random
import threading
import time

from drivers.common.errors import InputError
from drivers.common.log_throttle import LogThrottle
from edge.config.mqtt import Broker
from edge.mqtt.connection import V5, V311, Connection, Session
from edge.mqtt.failures import HungUpError, LinkError, RetainRefusedError, VersionRefusedError

log = logging.getLogger(__name__)

LONGEST_WAIT_SECONDS = 60.0
OLD_PROTOCOL_COST = (
    "Under MQTT 3.1.1 a broker reports success even for a message that it denies and discards."
)

# A connection that ends sooner, as when two clients share an id, does not earn a quick retry.
_STEADY_SECONDS = 10.0


def backoff(failures: int, first: float = 1.0, longest: float = LONGEST_WAIT_SECONDS) -> float:
    """Seconds to wait. Jitter keeps a fleet from returning all at once."""
    return min(first * 2 ** min(failures - 1, 20), longest) * random.uniform(0.5, 1.0)


def connect(broker: Broker, session: Session) -> Connection:
    """One round. Raises LinkError, or InputError for a wrong password or certificate file."""
    try:
        return _negotiate(broker, session)
    except RetainRefusedError:
        return _negotiate(broker, dataclasses.replace(session, retain_will=False))


def _negotiate(broker: Broker, session: Session) -> Connection:
    if broker.protocol != "auto":
        return Connection(broker, session, broker.protocol)
    try:
        return Connection(broker, session, V5, if_slow=lambda: _ask_version(broker))
    except VersionRefusedError:
        return Connection(broker, session, V311)
    except HungUpError:
        Connection(broker, session, V311).close()
    try:
        return Connection(broker, session, V5)
    except HungUpError:
        return Connection(broker, session, V311)


def _ask_version(broker: Broker) -> None:
    """amqtt misreads a full MQTT 5 greeting and waits for more of it, but does refuse a bare one."""
    try:
        Connection(broker, None, V5).close()
    except VersionRefusedError:
        raise
    except LinkError:
        return


class Reconnector:
    """Retries for ever, and logs a lasting problem once an hour."""

    def __init__(self, broker: Broker, session: Session) -> None:
        self.problem: str | None = None
        self._broker, self._session = broker, session
        self._failures = 0
        self._due = self._connected_at = 0.0
        self._throttle = LogThrottle()

    @property
    def seconds_to_wait(self) -> float:
        return max(0.0, self._due - time.monotonic())

    def attempt(self) -> Connection | None:
        started = time.monotonic()
        try:
            connection = connect(self._broker, self._session)
        except (LinkError, InputError) as error:
            self._fail(str(error), started)
            return None
        self.problem, self._connected_at = None, time.monotonic()
        cost = f" {OLD_PROTOCOL_COST}" if connection.protocol == V311 else ""
        self._log(logging.INFO, f"{self._broker.address}: connected with MQTT {connection.protocol}.{cost}")
        return connection

    def note_loss(self, reason: str) -> None:
        now = time.monotonic()
        if now - self._connected_at >= _STEADY_SECONDS:
            self._failures = 0
            self._throttle.reset()
        self._fail(f"{self._broker.address}: lost the link: {reason}. Trying again.", now)

    def hurry(self) -> None:
        """The cause of the last losses has been found, so they need not delay the next attempt."""
        self._failures, self._due = 0, 0.0

    def _fail(self, problem: str, since: float) -> None:
        self.problem = problem
        self._failures += 1
        self._due = since + backoff(self._failures)
        self._log(logging.WARNING, problem)

    def _log(self, level: int, text: str) -> None:
        if self._throttle.allows(text):
            log.log(level, "%s", text)


class Attempt(threading.Thread):
    """Connects in a thread, since nothing bounds a name look-up or a host with many dead addresses."""

    def __init__(self, reconnector: Reconnector) -> None:
        super().__init__(name="reconnect", daemon=True)
        self._reconnector = reconnector
        self._outcome: Connection | BaseException | None = None
        self.start()

    def run(self) -> None:
        try:
            self._outcome = self._reconnector.attempt()
        except BaseException as error:
            self._outcome = error

    def result(self) -> Connection | None:
        """Once it has ended. An unforeseen error is raised here, in the caller's thread."""
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome
