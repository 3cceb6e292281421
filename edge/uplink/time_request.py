"""Asking the collector for the time, while no time server gives it."""

import math
import os
import time
from dataclasses import dataclass

from edge.mqtt import time_messages, topics
from edge.mqtt.connection import Received
from edge.mqtt.reconnect import backoff
from edge.uplink.in_flight import InFlight, Outgoing

_LONGEST_ROUND_TRIP_SECONDS = 20.0  # the answer is right to half of this
_RETRY_SECONDS = (20.0, 900.0)  # at first, and at most: an older collector never answers
_REFRESH_SECONDS = 6 * 3600.0  # a crystal drifts by two seconds at most in this time


@dataclass(frozen=True)
class ToldTime:
    utc_offset: float  # from `time.monotonic`
    error: float  # seconds, either way

    def now(self) -> float:
        return time.monotonic() + self.utc_offset


class TimeRequest:
    def __init__(self, station: str) -> None:
        self.wanted = False  # any thread may set this,
        self.told: ToldTime | None = None  # and take this
        self._topic = topics.topic(station, time_messages.REQUEST_TOPIC)
        self._word: str | None = None
        self._asked_at = self._due = 0.0
        self._unanswered = 0
        self._asked_through: InFlight | None = None

    def send(self, in_flight: InFlight) -> None:
        if not self.wanted or (in_flight is self._asked_through and time.monotonic() < self._due):
            return
        if in_flight is not self._asked_through:
            self._unanswered = 0
        word, now = os.urandom(8).hex(), time.monotonic()
        request = Outgoing(
            time_messages.REQUEST_TOPIC, self._topic, time_messages.request(word), lambda: None
        )
        if in_flight.offer(request):
            self._unanswered += 1
            self._word, self._asked_at, self._asked_through = word, now, in_flight
            self._due = now + backoff(self._unanswered, *_RETRY_SECONDS)

    def receive(self, message: Received) -> bool:
        """True if the message was about the time."""
        word, now = time_messages.word_in(message.payload), time.monotonic()
        told, round_trip = time_messages.time_in(message.payload), now - self._asked_at
        if word and word == self._word and math.isfinite(told) and round_trip <= _LONGEST_ROUND_TRIP_SECONDS:
            self.told = ToldTime(told + round_trip / 2 - now, round_trip / 2)
            self._word, self._unanswered, self._due = None, 0, now + _REFRESH_SECONDS
        return word is not None
