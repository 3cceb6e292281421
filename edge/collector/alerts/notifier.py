"""The threads behind `collect --notify`. Each has its own connection, so none holds up storing."""

import functools
import logging
import threading
import time
from collections.abc import Callable, Sequence

from drivers.common.errors import InputError
from drivers.common.log_throttle import LogThrottle
from edge.collector.alerts import tracking
from edge.collector.alerts.delivery import Recipient, enrol
from edge.collector.alerts.texts import Notification
from edge.collector.alerts.tracking import Policy
from edge.collector.database import CollectorDatabase, DatabaseError
from edge.collector.opening import open_central
from edge.collector.watchdog import Watchdog

log = logging.getLogger(__name__)

LOOK_SECONDS = 4.0
DELIVERY_SECONDS = 1.0

# A large fleet is looked at less often, so that looking takes at most a fifth of the time.
_REST_PER_WORK = 4
_LONGEST_REST_SECONDS = 20.0


class Notifier:
    def __init__(self, urls: Sequence[str], policy: Policy) -> None:
        """Raises InputError for a URL that cannot be used."""
        recipients = [Recipient(url.strip(), position) for position, url in enumerate(urls, start=1)]
        self._recipients = list({each.id: each for each in recipients}.values())
        self._policy = policy
        self._threads: list[threading.Thread] = []
        self._throttle = LogThrottle()

    def start(self, database: str, watchdog: Watchdog, stop: threading.Event) -> None:
        def look(db: CollectorDatabase) -> None:
            enrol(db, self._recipients)
            tracking.look(db, self._policy, time.time(), watchdog.listening_since)

        jobs = [functools.partial(self._repeat, look, LOOK_SECONDS, database, stop)]
        for each in self._recipients:
            jobs.append(functools.partial(self._repeat, each.deliver, DELIVERY_SECONDS, database, stop))
            jobs.append(functools.partial(_tell_troubles, each, watchdog, stop))
        self._threads = [threading.Thread(target=job, name="notify", daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def finish(self) -> None:
        """Lets a delivery under way be written down. Otherwise it is repeated at the next start."""
        for thread in self._threads:
            thread.join()

    def _repeat(
        self, job: Callable[[CollectorDatabase], None], seconds: float, database: str, stop: threading.Event
    ) -> None:
        while not stop.is_set():
            try:
                with open_central(database, write=True) as db:
                    while not stop.is_set():
                        started = time.monotonic()
                        job(db)
                        rest = min(_REST_PER_WORK * (time.monotonic() - started), _LONGEST_REST_SECONDS)
                        stop.wait(max(seconds, rest))
            except (DatabaseError, InputError) as error:
                if self._throttle.allows("database"):
                    log.warning("--notify: alerts wait for the database. %s", error)
            except Exception:  # a thread that died would look like a fleet without faults
                if self._throttle.allows("unforeseen"):
                    log.exception("--notify: failed, and will try again.")
            stop.wait(seconds)


def _tell_troubles(recipient: Recipient, watchdog: Watchdog, stop: threading.Event) -> None:
    """The collector's own troubles bypass the queue, since the database may be one of them."""
    told = False
    while not stop.wait(DELIVERY_SECONDS):
        if (trouble := watchdog.lasting_trouble) and not told and recipient.on_duty:
            told = recipient.send(Notification("failure", "The collector is storing nothing", trouble))
        elif told and watchdog.listening_since is not None:
            text = "The collector is storing again"
            told = not recipient.send(Notification("success", text, f"{text}."))
