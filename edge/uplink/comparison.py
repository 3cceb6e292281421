"""The station's side of keeping the server's copy true. docs/true-copy.md has the messages.

The station says hello with the top of its index. The collector answers with what it wants, or that it
holds everything. The station sends what was asked for and says hello again. Only the station retries, so
a message lost in either direction costs one more hello.
"""

import collections
import datetime
import json
import logging
import math
import os
import sqlite3
import time
from collections.abc import Iterator
from typing import Any

from drivers.common.log_throttle import LogThrottle
from edge.config.station import Config
from edge.mqtt import topics
from edge.mqtt.connection import Received
from edge.store import copies, corrections, days, digests, revisions
from edge.uplink import answers
from edge.uplink.answers import Wish
from edge.uplink.computer import computer_name
from edge.uplink.in_flight import InFlight, Outgoing

log = logging.getLogger(__name__)

LOOK_SECONDS = 3.0  # between looks for news in the database
# An unanswered hello is repeated after a third of the time that has passed, within these bounds.
RETRY_SECONDS, LONGEST_RETRY_SECONDS = 5.0, 90.0
QUIET_SECONDS = 3600.0  # between hellos once the server holds everything, or when none seems to compare

_TWIN_SECONDS = 30.0  # between hellos while two computers use the id
_WAIT_SECONDS = 300.0  # an order to wait lapses, in case the collector has gone
_UNANSWERED_SECONDS = 600.0
_NO_COLLECTOR_SECONDS = 86_400.0  # without any answer
_WORK_SECONDS = 0.5  # on digests in one step, so that the link is still served
# A collector that keeps asking for the same thing must not use up the link.
_MOST_REPEATS, _REPEATS_SECONDS = 3, 6 * 3600.0


class Comparison:
    def __init__(self, config: Config) -> None:
        self.twin: bool | None = None  # whether another computer uses this id; None until a collector says
        self._config = config
        self._topic = topics.topic(config.station.id, topics.CHECK)
        self._sender = {"computer": computer_name(config.station.database), "run": os.urandom(6).hex()}
        self._hellos = 0
        self._greeting: Outgoing | None = None
        self._message: Outgoing | None = None
        self._db: sqlite3.Connection | None = None
        self._answer: Iterator[dict[str, Any]] = iter(())
        self._wishes: dict[Wish, None] = {}
        self._repeats = collections.Counter[int]()
        self._stale: list[copies.Stale] = []
        self._seen: tuple[float, float] | None = None  # the database's version, and its corrections
        self._looked = self._wait_until = -math.inf
        self._hello_due = self._hurried = self._answered = self._repeats_since = time.monotonic()
        self._index_is_fresh = self._following_up = False
        self._throttle = LogThrottle()
        # Waiting to be written.
        self._new_days: list[datetime.date] = []
        self._worked_out: list[tuple[copies.Stale, str]] = []
        self._summaries: list[Wish] = []
        self._reply: dict[str, Any] | None = None

    @property
    def must_wait(self) -> bool:
        """The collector takes another computer for this station."""
        return time.monotonic() < self._wait_until

    @property
    def problem(self) -> str | None:
        if self.must_wait:
            return "the collector takes this id's data from another computer, so ours wait here."
        daily = self._config.mqtt and self._config.mqtt.records == "daily"
        if daily and time.monotonic() - self._answered > QUIET_SECONDS + _UNANSWERED_SECONDS:
            return (
                'no collector asks for the records. Start or upgrade it, since records = "daily" needs one.'
            )
        return None

    @property
    def unsettled(self) -> bool:
        return bool(self._new_days or self._worked_out or self._summaries or self._reply)

    def start_again(self) -> None:
        """On a new connection."""
        self._greeting = self._hello({})
        self._hurry()

    def greet(self, in_flight: InFlight) -> bool:
        """Before anything else, so that the collector knows whose data follow. False if it has to wait."""
        if self._greeting is None and self.must_wait and time.monotonic() >= self._hello_due:
            self._greeting = self._hello({})
            self._hello_due = time.monotonic() + (_TWIN_SECONDS if self.twin else RETRY_SECONDS)
        return self._greeting is None or in_flight.offer(self._greeting)

    def send(self, db: sqlite3.Connection, in_flight: InFlight) -> None:
        """One message at a time, and only when all else has gone, since that may be what the server lacks."""
        if len(in_flight):
            return
        if db is not self._db:  # it may have been replaced
            self._db, self._answer, self._stale, self._seen = db, iter(()), [], None
            self._new_days = days.unlisted(db, self._config.station)
        if self._message is None and not self.unsettled:
            self._message = self._next_answer(db) or self._next_hello(db)
        if self._message:
            in_flight.offer(self._message)

    def receive(self, message: Received) -> bool:
        """False if the message is not the comparison's."""
        try:
            reply = json.loads(message.payload)[topics.COPY]
        except (ValueError, TypeError, KeyError, RecursionError):
            return False
        if message.retained or not isinstance(reply, dict):
            return False
        if "run" not in reply:  # a collector has started, perhaps with a new database
            self._repeats.clear()
            self._hurry()
        elif reply["run"] == self._sender["run"]:
            self._take_standing(reply)
            if reply.get("hello") == self._hellos and not self.must_wait:
                self._take_wishes(reply)
        return True

    def write(self, db: sqlite3.Connection) -> None:
        days.mark_running(db, self._new_days)
        for item, entry in self._worked_out:
            copies.put(db, item, entry)
        for wish in self._summaries:
            revisions.send_above(db, self._config.station.database, topics.parse_date(wish.date), wish.above)
        if self._reply:
            copies.note_answered(db)
            if self._reply.get("holds") == self._index(db):
                copies.mark_held(db, self._config)

    def note_written(self) -> None:
        self._new_days, self._worked_out, self._summaries, self._reply = [], [], [], None

    def _hurry(self, following_up: bool = False) -> None:
        self._following_up = following_up
        self._hello_due = self._hurried = time.monotonic()

    def _retry_time(self, now: float, longest: float) -> float:
        return now + min(max(RETRY_SECONDS, (now - self._hurried) / 3), longest)

    def _take_standing(self, reply: dict[str, Any]) -> None:
        now, waited = time.monotonic(), self.must_wait
        self._answered, self.twin = now, reply.get("twin") is True
        self._wait_until = now + _WAIT_SECONDS if reply.get("wait") else -math.inf
        self._reply = self._reply or reply
        if waited and not self.must_wait:
            self._hurry()
        elif self.twin or self.must_wait:
            self._hello_due = min(self._hello_due, now + (_TWIN_SECONDS if self.twin else RETRY_SECONDS))

    def _take_wishes(self, reply: dict[str, Any]) -> None:
        try:
            wishes = answers.read_wishes(reply.get("send", []))
        except ValueError as error:
            if self._throttle.allows("ignored"):
                log.warning("Ignored a request of the collector: %s.", error)
            return
        now = time.monotonic()
        if "holds" in reply or now - self._repeats_since > _REPEATS_SECONDS:
            self._repeats, self._repeats_since = collections.Counter(), now
        if "holds" in reply:
            self._reply = reply
            # Another database's collector may have answered too, or news may have come meanwhile.
            if self._hello_due > now and not self.twin:
                self._hello_due = now + QUIET_SECONDS
        elif reply.get("send") == []:  # it has been comparing, and has more to compare
            self._hurry(following_up=True)
        elif self._hello_due > now and not self.twin:  # a wish that is granted hurries the next hello
            self._hello_due = self._retry_time(now, QUIET_SECONDS)
        self._wishes |= dict.fromkeys(wishes)

    def _next_answer(self, db: sqlite3.Connection) -> Outgoing | None:
        while (fields := next(self._answer, None)) is None and self._wishes:
            wish = next(iter(self._wishes))
            key = hash((wish, *copies.entries(db, self._config, wish.date)))
            del self._wishes[wish]
            self._repeats[key] += 1
            if self._repeats[key] > _MOST_REPEATS:
                continue
            self._hurry(following_up=True)
            if wish.part == copies.SUMMARY:
                self._summaries.append(wish)
            else:
                self._answer = answers.answer(db, self._config, wish)
        return self._outgoing(fields) if fields else None

    def _next_hello(self, db: sqlite3.Connection) -> Outgoing | None:
        now = time.monotonic()
        if not self._stale and not self._index_is_fresh and not self.unsettled:
            self._look(db, now)
        while self._stale and time.monotonic() - now < _WORK_SECONDS:
            item = self._stale.pop()
            self._worked_out.append((item, self._work_out(db, item)))
        if self._stale or self.unsettled or not self._index_is_fresh:
            return None
        self._index_is_fresh = self._following_up = False
        longest = LONGEST_RETRY_SECONDS if now - self._answered < _NO_COLLECTOR_SECONDS else QUIET_SECONDS
        self._hello_due = self._retry_time(now, longest)
        return self._hello({"index": self._index(db)})

    def _work_out(self, db: sqlite3.Connection, item: copies.Stale) -> str:
        try:
            return copies.work_out(db, self._config.station, item)
        except (TypeError, ValueError) as error:  # damage that is still JSON must not stop the sampling
            log.error("The %s of %s cannot be read, and stay behind: %s", item.part, item.date, error)
            return ""

    def _look(self, db: sqlite3.Connection, now: float) -> None:
        """Finds what is stale, if a hello is due or the database has news that make one due."""
        live = self._config.mqtt is not None and self._config.mqtt.records is True
        if now >= self._hello_due or now - self._looked >= LOOK_SECONDS:
            before, (version,) = self._seen, db.execute("PRAGMA data_version").fetchone()
            self._looked = now
            if before is None or version != before[0]:
                self._seen = (version, corrections.count(db))
                withdrew = before is not None and before[1] != self._seen[1]
                if withdrew or (now < self._hello_due and copies.stale(db, self._config, False)):
                    self._hello_due = self._hurried = now
                    self._following_up &= not withdrew
        if now >= self._hello_due:
            # The day under way is compared too if its records went out as they came. Its entry stays as it
            # is during an exchange, which would otherwise chase it for ever.
            self._stale = copies.stale(db, self._config, unsettled_too=live and not self._following_up)
            self._index_is_fresh = True

    def _index(self, db: sqlite3.Connection) -> dict[str, str]:
        return digests.listing(copies.entries(db, self._config), "")

    def _hello(self, fields: dict[str, Any]) -> Outgoing:
        self._hellos += 1
        # Retained, so that a collector that starts later learns of this station.
        return self._outgoing({"hello": self._hellos, **self._sender, **fields}, retain=True)

    def _outgoing(self, fields: dict[str, Any], retain: bool = False) -> Outgoing:
        def forget() -> None:
            if self._greeting is message:
                self._greeting = None
            elif self._message is message:
                self._message = None

        payload = topics.to_json({topics.COPY: fields}).encode()
        message = Outgoing(topics.CHECK, self._topic, payload, forget, retain=retain)
        return message
