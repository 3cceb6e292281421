"""Telling stations the time.

It has its own thread and connection, so that neither a backlog nor an absent database delays an answer.
"""

import contextlib
import logging
import os
import threading
import time
from pathlib import Path

from drivers.common.errors import InputError
from edge.collector.subscription import DEFAULT_USERNAME
from edge.config.mqtt import Broker
from edge.mqtt import time_messages, topics
from edge.mqtt.connection import Connection, Session
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import backoff, connect
from edge.service.clock import SystemClock

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 15.0
# Each exists while timesyncd, chrony or ntpd runs.
_TIME_SERVICES = ("/run/systemd/timesync", "/run/chrony", "/run/ntpd.pid")


def knows_the_time(clock: SystemClock) -> bool:
    """A server with no time service, such as a container, has its host's clock, and is taken at its word."""
    awaits_server = not clock.synchronised() and any(Path(each).exists() for each in _TIME_SERVICES)
    return time.time() >= clock.earliest and not awaits_server


class TimeService(threading.Thread):
    def __init__(self, broker: Broker, stop: threading.Event) -> None:
        super().__init__(name="time", daemon=True)
        self._broker, self._stopping = broker, stop
        self._clock = SystemClock()
        self._silent = False

    def run(self) -> None:
        session = Session(client_id=f"sunpost-time-{os.urandom(5).hex()}", default_username=DEFAULT_USERNAME)
        attempts = 0
        while not self._stopping.is_set():
            attempts += 1
            # The collector's own connection meets the same problems, and reports them.
            with contextlib.suppress(LinkError, InputError):
                self._serve(connect(self._broker, session))
                attempts = 1
            self._stopping.wait(backoff(attempts, longest=_LONGEST_WAIT_SECONDS))

    def _serve(self, connection: Connection) -> None:
        connection.subscribe(topics.topic("+", time_messages.REQUEST_TOPIC))
        while not (connection.lost or self._stopping.is_set()):
            connection.poll(_POLL_SECONDS)
            connection.answers.clear()
            for message in connection.take_messages():
                word, levels = time_messages.word_in(message.payload), message.topic.split("/")
                if word and len(levels) == 3 and not message.retained and self._may_answer():
                    topic = topics.topic(levels[1], time_messages.ANSWER_TOPIC)
                    connection.publish(topic, time_messages.answer(word, time.time()))
        connection.close()

    def _may_answer(self) -> bool:
        was_silent, self._silent = self._silent, not knows_the_time(self._clock)
        if self._silent and not was_silent:
            log.warning("This server's clock is not synchronised, so stations are not told the time.")
        return not self._silent
