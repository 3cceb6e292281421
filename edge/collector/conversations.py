"""The collector's side of the comparison: what stations say on `check`, and the replies on `resend`.

Every collector follows the hellos, to know whose data it is storing. One of them does the comparing.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

from edge.collector import instances, mending, merging, payloads, senders, storing
from edge.collector.batch import LARGEST_BYTES, Batch
from edge.collector.database import CollectorDatabase, RefusedRowError
from edge.collector.payloads import JunkError
from edge.config.station import STATION_ID
from edge.mqtt import topics
from edge.mqtt.connection import Received

SILENCE_SECONDS = 900.0  # after this long a station's messages may have been withheld from us
_WORK_SECONDS = 5.0  # on one batch. A hello that has to be left out is repeated by its station.

_Said = tuple[str, dict[str, Any], Received]  # the station, its words, and the message that bore them


class Conversations:
    """Lives as long as one connection to the database."""

    def __init__(self, db: CollectorDatabase) -> None:
        self._db = db
        self.rejected = 0
        self._leads = False
        self._barred_until: dict[str, float] = {}  # the stations whose last hello was not the holder's
        self._heard: dict[str, float] = {}
        self._months: dict[str, list[str]] = {}  # whose listing has yet to come

    def leads(self) -> bool:
        self._leads = self._leads or self._db.try_lock(instances.ASKING_LOCK)
        return self._leads

    def take(self, messages: Sequence[Received]) -> list[tuple[str, bytes]]:
        """Commits all the messages. Returns the topics and payloads of the replies."""
        data: list[Received] = []
        said: list[_Said] = []
        replies: dict[str, dict[str, Any]] = {}  # only a station's last hello is answered
        for message in messages:
            station, _, leaf = message.topic.removeprefix(topics.ROOT + "/").rpartition("/")
            words = _words(message) if leaf == topics.CHECK and STATION_ID.fullmatch(station) else None
            if words is not None and message.retained:
                replies.setdefault(station, {})  # a replay by the broker: ask for a fresh hello
                continue
            if self._ends_silence(station, leaf, message):
                replies.setdefault(station, {})
            if words is not None and "hello" in words:
                with self._locked(station, message):
                    replies[station] = self._hear(station, words)
            if time.monotonic() < self._barred_until.get(station, 0) and leaf != topics.STATUS:
                continue
            if words is not None:
                said.append((station, words, message))
            elif leaf != topics.CHECK:
                data.append(message)
        if data:
            self.rejected += storing.store(self._db, data)
        skipping = self._skipping(data)
        if not (said or replies) or not self.leads():
            said, replies = [], {}
        deadline = time.monotonic() + _WORK_SECONDS
        for station, words, message in said:
            if "hello" in words and time.monotonic() > deadline:
                continue
            with self._locked(station, message):
                self._compare(station, words, replies.get(station, {}))
        return [
            (topics.topic(station, topics.RESEND), topics.to_json({topics.COPY: reply}).encode())
            for station, reply in [*replies.items(), *((each, {}) for each in skipping)]
        ]

    def _skipping(self, stored: Sequence[Received]) -> list[str]:
        """The stations that compare, and whose records have just resumed after a hole."""
        batch = Batch(time.time())
        for message in stored:
            station, _, leaf = message.topic.removeprefix(topics.ROOT + "/").rpartition("/")
            if leaf == topics.RECORDS and station in self._heard:
                batch.add(message)
        return [station for station, rows in batch.records.items() if merging.follow_a_hole(self._db, rows)]

    def _ends_silence(self, station: str, leaf: str, message: Received) -> bool:
        """An ACL can be mended with no one reconnecting, and by then the station says hello only seldom."""
        if leaf != topics.STATE or message.retained or not STATION_ID.fullmatch(station):
            return False
        before, self._heard[station] = self._heard.get(station, -math.inf), time.monotonic()
        return self._heard[station] - before > SILENCE_SECONDS and _words(message) is not None

    def _hear(self, station: str, hello: dict[str, Any]) -> dict[str, Any]:
        run, computer, number = hello.get("run"), hello.get("computer"), hello["hello"]
        if not (_is_word(run) and _is_word(computer) and type(number) is int and 0 < number < 2**63):
            raise JunkError('a hello needs its number, "run" and "computer"')
        now, self._heard[station] = time.time(), time.monotonic()
        sender = senders.Sender(str(run), str(computer), senders.WAITING, now, now, number)
        is_holder, has_twin = senders.hear(self._db, station, sender)
        self._barred_until[station] = 0 if is_holder else time.monotonic() + senders.TWIN_SECONDS
        return {"run": run, "hello": number, "wait": not is_holder, "twin": has_twin}

    def _compare(self, station: str, words: dict[str, Any], reply: dict[str, Any]) -> None:
        months = self._months.setdefault(station, [])
        if "piece" in words:
            mending.take_piece(self._db, station, words)
        elif "listing" in words:
            if words["listing"] in months:  # and not when it was asked for, since a request can be lost
                months.remove(words["listing"])
            differing = mending.take_listing(self._db, station, words["listing"], words.get("index"))
            months += [each for each in differing if each not in months]
        elif (
            "index" in words
            and reply
            and (words.get("run"), words.get("hello")) == (reply["run"], reply["hello"])
        ):
            reply |= mending.reply_to_index(self._db, station, words["index"], months)

    @contextlib.contextmanager
    def _locked(self, station: str, message: Received) -> Iterator[None]:
        """One transaction. If the message proves to be junk, it is set aside instead."""
        try:
            with self._db.transaction():
                storing.lock_station(self._db, station)
                yield
        except (JunkError, RefusedRowError) as error:
            storing.reject(self._db, message, str(error))
            self.rejected += 1


def _words(message: Received) -> dict[str, Any] | None:
    """None for other uses of `check`, and for the state of a station that does not compare."""
    with contextlib.suppress(JunkError):
        if len(message.payload) <= LARGEST_BYTES:
            words = payloads.read_object(message.payload)[0].get(topics.COPY)
            return words if isinstance(words, dict) else None
    return None


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and value.isalnum() and len(value) <= 64
