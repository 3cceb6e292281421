"""The server's subscriber. One thread stores what arrives, and between batches does the chores."""

import logging
import threading
import time
from collections.abc import Callable

from drivers.common.errors import InputError
from drivers.common.log_throttle import LogThrottle
from edge.collector import gaps, instances, subscription
from edge.collector.conversations import Conversations
from edge.collector.database import CollectorDatabase, DatabaseError
from edge.collector.handover import Handover
from edge.collector.opening import open_central
from edge.collector.subscription import Subscription
from edge.collector.time_service import TimeService
from edge.collector.watchdog import Watchdog
from edge.config.mqtt import Broker
from edge.mqtt import topics
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import Reconnector, backoff

log = logging.getLogger(__name__)

CHORE_SECONDS = 0.5
# A seat must be vacant this long before it is taken over: enough for a restart or a database's return.
VACANCY_SECONDS = 8.0

_LONGEST_DATABASE_WAIT_SECONDS = 4.0
_STEADY_SECONDS = 60.0


def collect(
    broker: Broker, database: str, stop: threading.Event, on_start: Callable[[Watchdog], None] | None = None
) -> None:
    """Until `stop` is set. Only a database that cannot be opened at the start ends it sooner."""
    open_central(database, write=True).close()
    TimeService(broker, stop).start()
    watchdog = Watchdog(broker)
    threading.Thread(target=watchdog.watch, args=[stop], name="watchdog", daemon=True).start()
    if on_start:
        on_start(watchdog)
    warnings = _Warnings()
    collector: _Collector | None = None
    failures = 0
    while not stop.is_set():
        started = time.monotonic()
        try:
            with open_central(database, write=True) as db:
                collector = _Collector(broker, db, stop, warnings, watchdog, collector)
                collector.serve()
        except DatabaseError as error:
            warnings.give("database", f"{error} The broker keeps the messages meanwhile.")
            failures = 1 if time.monotonic() - started > _STEADY_SECONDS else failures + 1
            retry = time.monotonic() + backoff(failures, longest=_LONGEST_DATABASE_WAIT_SECONDS)
            while time.monotonic() < retry and not stop.is_set():
                if not (collector and collector.idle()):
                    stop.wait(CHORE_SECONDS)
    if collector:
        collector.disconnect()


class _Warnings(LogThrottle):
    def give(self, subject: str, text: str) -> None:
        if self.allows(subject):
            log.warning("%s", text)


class _Collector:
    """Lives as long as one connection to the database, and so as long as its locks."""

    def __init__(
        self,
        broker: Broker,
        db: CollectorDatabase,
        stop: threading.Event,
        warnings: _Warnings,
        watchdog: Watchdog,
        former: "_Collector | None",
    ) -> None:
        self._broker, self._db, self._stop, self._warnings = broker, db, stop, warnings
        self._watchdog = watchdog
        self._identity: str = db.identity
        self._seat: int = instances.take_seat(db, former._seat if former else None)
        self._reconnector: Reconnector = Reconnector(broker, subscription.session(self._identity, self._seat))
        if former and (former._identity, former._seat) == (self._identity, self._seat):
            self._reconnector = former._reconnector  # it knows what it has logged already
            warnings.give("return", f"{db.name}: reached again.")
        else:
            log.info("%s: storing as collector %d.", db.name, self._seat)
        self._subscription: Subscription | None = former._subscription if former else None
        self._sharing: bool | None = None
        self._vacant_since: dict[int, float] = {}
        self._conversations = Conversations(db)

    def serve(self) -> None:
        self._connect()  # a new connection brings again whatever was not acknowledged
        chores_due = 0.0
        while not self._stop.is_set():
            if (source := self._subscription) is None:
                self._connect()
            elif self._pump(source, CHORE_SECONDS) and time.monotonic() >= chores_due:
                self._do_chores(source)
                chores_due = time.monotonic() + CHORE_SECONDS

    def idle(self) -> bool:
        """Keeps the link up while the database is away. False if there is no link."""
        if self._subscription is None or self._subscription.connection.lost:
            return False
        self._subscription.idle(CHORE_SECONDS)
        return True

    def disconnect(self) -> None:
        if self._subscription:
            self._subscription.connection.close()
            self._subscription = None

    def _connect(self) -> None:
        if self._stop.wait(self._reconnector.seconds_to_wait):
            return
        # The old connection goes last, because a broker keeps fewer messages for a client that is away.
        connection = self._reconnector.attempt()
        self._watchdog.note_link(self._reconnector.problem)
        self.disconnect()
        if connection is not None:
            self._subscription, self._sharing = Subscription(connection), None
            self._share(self._subscription, several=len(instances.listed(self._db)) > 1)
            for topic in subscription.filters(subscription.RETAINED):
                connection.subscribe(topic)

    def _share(self, source: Subscription, several: bool) -> None:
        """A lone collector subscribes plainly: Mosquitto 2.0 forgets shared subscriptions on restart."""
        connection = source.connection
        sharing = several and connection.can_share
        if sharing == self._sharing:
            return
        self._sharing = sharing
        plain, shared = (
            subscription.filters(subscription.DIVISIBLE),
            subscription.filters(subscription.DIVISIBLE, self._identity),
        )
        for topic in shared if sharing else plain:
            connection.subscribe(topic)
        if connection.can_share:
            connection.unsubscribe(plain if sharing else shared)

    def _pump(self, source: Subscription, seconds: float) -> bool:
        """False once the connection is lost."""
        self._watchdog.note_stored(source.pump(self._conversations, seconds), source.caught_up)
        connection, warn = source.connection, self._warnings.give
        if self._conversations.rejected:
            warn("junk", f'{self._db.name}: messages were set aside. The table "rejected" says why.')
        if source.refused_requests:
            warn("resend", "sunpost/+/resend: the broker refuses it. Let the collector write there.")
        self._conversations.rejected = source.refused_requests = 0
        for topic in connection.refused_subscriptions:
            warn(topic, f"{topic}: the broker refuses this subscription. Allow it in the ACL.")
        if connection.lost:
            self._reconnector.note_loss(connection.lost)
            self._watchdog.note_link(self._reconnector.problem)
            self.disconnect()
        return self._subscription is not None

    def _do_chores(self, source: Subscription) -> None:
        others = [seat for seat in instances.listed(self._db) if seat != self._seat]
        self._share(source, several=bool(others))
        now = time.monotonic()
        self._vacant_since = {
            seat: self._vacant_since.get(seat, now) for seat in others if instances.is_vacant(self._db, seat)
        }
        for seat, since in self._vacant_since.items():
            if now - since >= VACANCY_SECONDS and self._db.try_lock(seat):
                self._take_over(source, seat)
                self._db.unlock(seat)
                self._vacant_since[seat] = time.monotonic()  # so that a failed attempt waits again
                return
        # Days that seem missing may only be queued, for this collector or for a dead one.
        if source.caught_up and not self._vacant_since and not source.requests:
            self._ask_for_gaps(source)

    def _take_over(self, source: Subscription, seat: int) -> None:
        handover = None
        try:
            handover = Handover(self._broker, self._identity, seat)
            while not self._stop.is_set() and self._pump(source, 0):
                if handover.step(self._db):
                    log.info("Collector %d has gone. Stored its %d queued messages.", seat, handover.messages)
                    return
        except (LinkError, InputError) as error:
            self._warnings.give("handover", f"Collector {seat} has gone, and its queue still waits: {error}")
        finally:
            if handover:
                handover.close()

    def _ask_for_gaps(self, source: Subscription) -> None:
        if self._conversations.leads():
            now = time.time()
            gaps.look_for_gaps(self._db, now)
            for station, request in gaps.due_requests(self._db, now):
                source.requests.append((topics.topic(station, topics.RESEND), request.encode()))
                log.info("%s: asking for the missing days %s to %s.", station, request.first, request.last)
