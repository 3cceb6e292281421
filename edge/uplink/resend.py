"""Requests from the network to send days again, limited so that they cannot use up the link."""

import logging
import sqlite3
import time

from drivers.common.log_throttle import LogThrottle
from edge.mqtt.connection import Received
from edge.mqtt.topics import ResendRequest
from edge.store import outbox

log = logging.getLogger(__name__)

DAYS_PER_HOUR = 400
_LEAST_COST_DAYS = 10  # so that requests for days we never had are limited too
_REPEAT_SECONDS = 60.0
_MOST_WAITING = 16


class Resends:
    """An allowance of days refills through the hour. While it is spent, requests are ignored."""

    def __init__(self) -> None:
        self._waiting: list[ResendRequest] = []
        self._recent: dict[ResendRequest, float] = {}
        self._allowance = float(DAYS_PER_HOUR)
        self._refilled = time.monotonic()
        self._found = self._further_cost = 0
        self._throttle = LogThrottle()

    @property
    def unsettled(self) -> bool:
        return bool(self._waiting)

    def receive(self, message: Received) -> None:
        try:
            if message.retained:
                raise ValueError("it is retained, and would be repeated at every connection")
            self._admit(ResendRequest.decode(message.payload))
        except ValueError as error:
            if self._throttle.allows("ignored"):
                log.warning("Ignored a request to resend: %s.", error)

    def write(self, db: sqlite3.Connection) -> None:
        self._found = self._further_cost = 0
        for request in self._waiting:
            if self._further_cost <= self._allowance:
                found = outbox.put_again(db, request.first, request.last)
                self._found += found
                self._further_cost += max(0, found - _LEAST_COST_DAYS)

    def note_written(self) -> None:
        if self._found:
            log.info("Sending %d days again, as the network asked.", self._found)
        self._allowance -= self._further_cost
        self._waiting.clear()

    def _admit(self, request: ResendRequest) -> None:
        now = time.monotonic()
        self._allowance = min(DAYS_PER_HOUR, self._allowance + (now - self._refilled) * DAYS_PER_HOUR / 3600)
        self._refilled = now
        self._recent = {each: when for each, when in self._recent.items() if now - when < _REPEAT_SECONDS}
        if request in self._recent:
            raise ValueError("the same one came less than a minute ago")
        if self._allowance < _LEAST_COST_DAYS or len(self._waiting) >= _MOST_WAITING:
            raise ValueError("too many have come in the last hour")
        self._allowance -= _LEAST_COST_DAYS
        self._recent[request] = now
        self._waiting.append(request)
