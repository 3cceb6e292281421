"""Sending the queued notifications through Apprise. Each recipient keeps its own place in the queue.

A URL holds secrets. It is neither logged nor stored, and nor is what Apprise says, which may quote it.
"""

import hashlib
import logging
import sys
import time
from collections.abc import Sequence

import apprise

from drivers.common.errors import InputError
from drivers.common.log_throttle import LogThrottle
from edge.collector.alerts import texts
from edge.collector.alerts.texts import Notification
from edge.collector.database import CollectorDatabase
from edge.mqtt.reconnect import backoff

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 4.0, 120.0

# Apprise's own command is not on the path in every install.
_TRY_IT = f"{sys.executable} -c 'from apprise.cli import main; main()' -vv -b test 'URL'"

_MOST_APART = 5  # more than these at once, as when a carrier fails, go as one message
_MOST_COMBINED = 50


class Recipient:
    """One URL. Of all the collectors that have it, the one that holds its lock sends."""

    def __init__(self, url: str, position: int) -> None:
        for library in ("apprise", "urllib3"):
            logging.getLogger(library).handlers = [logging.NullHandler()]
            logging.getLogger(library).propagate = False
        asset = apprise.AppriseAsset(async_mode=False)
        asset.app_id = asset.app_desc = "Sunpost"
        self._apprise = apprise.Apprise(asset=asset)
        try:
            service = apprise.Apprise.instantiate(url, asset=asset)
        except Exception:  # each service parses its own URL, and the error might quote it
            service = None
        if service is None:
            raise InputError(
                f"--notify: URL {position} is not one that Apprise can use. It is not shown, because it may "
                f"hold a secret. See what is wrong with: {_TRY_IT}"
            )
        if "overflow=" not in url:
            service.overflow_mode = apprise.OverflowMode.SPLIT  # a chat refuses a long digest for ever
        self._apprise.add(service)
        self.name = f"URL {position} ({service.service_name})"
        # Also its lock. It is too short to confirm a guess at the URL, and below the other locks.
        self.id = -2 - int.from_bytes(hashlib.sha256(url.encode(errors="replace")).digest()[:4]) // 4
        self.on_duty = False  # as last known, for when the database is away
        self._locked: CollectorDatabase | None = None
        self._sent = self._failures = 0
        self._due = 0.0
        self._identity = ""
        self._throttle = LogThrottle()

    def deliver(self, db: CollectorDatabase) -> None:
        """Sends what is due."""
        if self._locked is not db:
            self.on_duty = db.try_lock(self.id)
            if not self.on_duty:
                return
            self._locked, self._sent = db, self._sent if db.identity == self._identity else 0
            self._identity = db.identity
        while (batch := self._next(db)) and time.monotonic() >= self._due:
            number, notification = batch
            delivered = self.send(notification)
            self._sent = number if delivered else self._sent
            db.query(
                "UPDATE recipients SET sent = ?, failed = ? WHERE id = ?",
                [self._sent, None if delivered else time.time(), self.id],
            )

    def send(self, notification: Notification) -> bool:
        """False if it failed, or if it is too soon after a failure."""
        if time.monotonic() < self._due:
            return False
        level, title, body = notification
        try:
            delivered = bool(self._apprise.notify(body, title, level, apprise.NotifyFormat.TEXT))
        except Exception:
            delivered = False
        if delivered:
            self._failures = 0
            self._throttle.reset()
            log.info("--notify: sent to %s: %s", self.name, title)
            return True
        self._failures += 1
        self._due = time.monotonic() + backoff(self._failures, _FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS)
        if self._throttle.allows("failed"):
            log.warning(
                "--notify: sending to %s failed, and is retried. See why with: %s", self.name, _TRY_IT
            )
        return False

    def _next(self, db: CollectorDatabase) -> tuple[int, Notification] | None:
        place = db.query("SELECT sent FROM recipients WHERE id = ?", [self.id])
        if not place:
            return None
        if place[0][0] < self._sent:  # the database went away just after a delivery
            db.query("UPDATE recipients SET sent = ? WHERE id = ?", [self._sent, self.id])
        self._sent = max(self._sent, place[0][0])
        rows = db.query(
            "SELECT number, level, title, body FROM notifications WHERE number > ? ORDER BY number LIMIT ?",
            [self._sent, _MOST_COMBINED],
        )
        if len(rows) > _MOST_APART:
            return rows[-1][0], texts.combined([Notification(*row[1:]) for row in rows])
        return (rows[0][0], Notification(*rows[0][1:])) if rows else None


def enrol(db: CollectorDatabase, recipients: Sequence[Recipient]) -> None:
    """A new URL begins with what has reached nobody, so mending a wrong one loses nothing."""
    known = {id for (id,) in db.query("SELECT id FROM recipients")}
    if new := [each for each in recipients if each.id not in known]:
        with db.transaction():
            ((sent,),) = db.query("SELECT coalesce(max(sent), 0) FROM recipients")
            rows = sorted({(each.id, sent) for each in new})
            db.insert("recipients", ("id", "sent"), rows, "ON CONFLICT DO NOTHING")
