"""The retained messages, of which only the latest matters: status, state and Home Assistant's discovery."""

import functools
import math
import sqlite3
import time
from typing import Any

from edge.config.mqtt import Mqtt
from edge.mqtt import topics
from edge.store import summaries
from edge.uplink import home_assistant
from edge.uplink.in_flight import InFlight, Outgoing

_FIRST_DAY_SECONDS = 60.0  # an import can move it


class Announcer:
    def __init__(self, mqtt: Mqtt, station: str) -> None:
        self.state: dict[str, Any] | None = None  # the latest on offer; any thread may set it
        self._mqtt, self._station = mqtt, station
        self._status_topic = topics.topic(station, topics.STATUS)
        self._waiting: dict[str, Outgoing] = {}  # by topic
        self._discovered: set[str] | None = None
        self._state_sent = -math.inf
        self._news_sent: object = None
        self._first_day: str | None = None
        self._first_day_read = -math.inf

    @property
    def status_accepted(self) -> bool:
        return self._status_topic not in self._waiting

    def start_again(self) -> None:
        """The broker or Home Assistant may have forgotten everything."""
        self._discovered, self._state_sent = None, -math.inf
        self.set_status(topics.ONLINE)

    def set_status(self, status: str) -> None:
        self._put(topics.STATUS, self._status_topic, status.encode())

    def look_up_first_day(self, db: sqlite3.Connection) -> None:
        """The state names it, so that a collector can tell that it lacks the earliest days."""
        if self._first_day is None or time.monotonic() - self._first_day_read >= _FIRST_DAY_SECONDS:
            self._first_day = next(summaries.between(db), {}).get("date")
            self._first_day_read = time.monotonic()

    def send_status(self, in_flight: InFlight) -> bool:
        """False if it has to wait."""
        return self.status_accepted or in_flight.offer(self._waiting[self._status_topic])

    def send_state(self, in_flight: InFlight) -> bool:
        if (state := self.state) is not None and self._mqtt.state_seconds:
            self._discover(state)
            self._refresh(state)
        return all(in_flight.offer(each) for each in list(self._waiting.values()))

    def _discover(self, state: dict[str, Any]) -> None:
        channels = set(state.get("readings") or ())
        if self._mqtt.home_assistant and (self._discovered is None or channels - self._discovered):
            self._discovered = channels | (self._discovered or set())
            messages = home_assistant.discovery(self._mqtt, self._station, sorted(self._discovered))
            for topic, payload in messages.items():
                self._put(home_assistant.KIND, topic, payload)
            self._state_sent = -math.inf

    def _refresh(self, state: dict[str, Any]) -> None:
        # A retained state that still shows a cleared fault, or yesterday's day, would mislead.
        faults = [(each.get("kind"), each.get("subject")) for each in state.get("faults") or ()]
        news = (faults, (state.get("last_day") or {}).get("date"))
        if news != self._news_sent or time.monotonic() - self._state_sent >= self._mqtt.state_seconds:
            self._news_sent, self._state_sent = news, time.monotonic()
            own: dict[str, Any] = {
                "first_day": self._first_day,
                "state_seconds": self._mqtt.state_seconds,
                topics.COPY: {},
            }
            payload = topics.to_json({"schema": topics.SCHEMA, **state, **own}).encode()
            self._put(topics.STATE, topics.topic(self._station, topics.STATE), payload)

    def _put(self, kind: str, topic: str, payload: bytes) -> None:
        key = object()
        self._waiting.pop(topic, None)  # it goes to the back, behind any discovery
        accepted = functools.partial(self._remove, topic, key)
        self._waiting[topic] = Outgoing(kind, topic, payload, accepted, retain=True, key=key)

    def _remove(self, topic: str, key: object) -> None:
        if topic in self._waiting and self._waiting[topic].key is key:
            del self._waiting[topic]
