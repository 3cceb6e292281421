"""The messages on their way to the broker, and those held back because it will not take them.

Some brokers answer an oversized message only by hanging up. To know which message did it, one that is
larger than any of its kind accepted on this connection travels alone. If the link ends under it twice,
messages of that kind and size are held back for a while, and the others pass.
"""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from edge.mqtt import topics
from edge.mqtt.connection import Connection
from edge.mqtt.reconnect import LONGEST_WAIT_SECONDS, backoff

log = logging.getLogger(__name__)

_HEADER_BYTES = 10  # of a PUBLISH packet, besides its topic
_NOT_AUTHORISED = 135
_ABOUT_THE_TOPIC = (_NOT_AUTHORISED, 144, 151)  # also: topic name invalid, quota exceeded

# Trying a message that breaks the link shows the station as offline for a moment, so it is done seldom.
_BREAKING_WAIT_SECONDS = (15.0, 600.0)

# Of any other kind only the next message matters, so one that passes shows that none is stuck.
_QUEUED_KINDS = (topics.SUMMARY, topics.EVENT)


@dataclass(frozen=True, eq=False)
class Outgoing:
    kind: str  # the topic's last level
    topic: str
    payload: bytes
    on_accepted: Callable[[], object]
    on_refused: Callable[[str], object] = lambda problem: None
    retain: bool = False
    key: object = field(default_factory=object)  # the same for two copies of one message


@dataclass(frozen=True)
class _Hold:
    size: int  # payloads of this many bytes or more
    until: float
    attempts: int
    problem: str


class Holds:
    """What the broker has refused, by kind. It outlives a connection."""

    def __init__(self) -> None:
        self._holds: dict[str, _Hold] = {}
        self._suspects: dict[str, int] = {}  # the size under which the link last ended
        self._now = time.monotonic()

    @property
    def problem(self) -> str | None:
        kinds = sorted(self._holds, key=lambda kind: (kind not in _QUEUED_KINDS, kind == topics.CHECK))
        return self._holds[kinds[0]].problem if kinds else None

    def sizes(self) -> dict[str, int]:
        """For each kind held back just now, the smallest size that is."""
        return {kind: hold.size for kind, hold in self._holds.items() if self._now < hold.until}

    def release_due(self) -> None:
        """Holds end only here, because one that ended halfway down the outbox would upset its order."""
        self._now = time.monotonic()

    def add(
        self,
        message: Outgoing,
        size: int,
        problem: str,
        wait: tuple[float, float] = (1, LONGEST_WAIT_SECONDS),
    ) -> None:
        earlier = self._holds.get(message.kind)
        attempts = earlier.attempts + 1 if earlier else 1
        if earlier is None:
            log.warning("%s", problem)
        self._holds[message.kind] = _Hold(
            size, time.monotonic() + backoff(attempts, *wait), attempts, problem
        )
        message.on_refused(problem)

    def note_accepted(self, message: Outgoing) -> None:
        kind, size = message.kind, len(message.payload)
        if size >= self._suspects.get(kind, 0):
            self._suspects.pop(kind, None)
        if kind in self._holds and (size >= self._holds[kind].size or kind not in _QUEUED_KINDS):
            del self._holds[kind]

    def suspect(self, message: Outgoing) -> bool:
        """The link ended under this message. True if it is now held back."""
        size, again = len(message.payload), message.kind in self._suspects
        self._suspects[message.kind] = size
        if again:
            problem = (
                f"{message.topic}: the broker hangs up on a message of {size} bytes, which stays queued. "
                "Raise its max_packet_size or message_size_limit, or see its log."
            )
            self.add(message, size, problem, _BREAKING_WAIT_SECONDS)
        return again

    def clear(self) -> None:
        """The broker may have been restarted with other settings."""
        self._holds.clear()
        self._suspects.clear()


class InFlight:
    """The unanswered messages of one connection."""

    def __init__(self, connection: Connection, holds: Holds) -> None:
        self.connection = connection
        self._holds = holds
        self._sent: dict[int, Outgoing] = {}
        self._largest_accepted: dict[str, int] = {}
        self._alone: Outgoing | None = None

    def __len__(self) -> int:
        return len(self._sent)

    def offer(self, message: Outgoing) -> bool:
        """Sends it, unless it is on its way or held back. False if it must wait, as must all behind it."""
        size = len(message.payload)
        if size >= self._holds.sizes().get(message.kind, math.inf):
            return True
        if any(each.key == message.key for each in self._sent.values()):
            return True
        room = self.connection.largest_packet - len(message.topic.encode()) - _HEADER_BYTES
        if size > room:
            problem = (
                f"{message.topic}: a message of {size} bytes stays queued, because the broker takes packets "
                f"of {self.connection.largest_packet} at most. Raise its max_packet_size."
            )
            self._holds.add(message, room + 1, problem)
            return True
        untried = size > self._largest_accepted.get(message.kind, -1)
        width = 1 if untried or self._alone else self.connection.send_window
        if len(self._sent) >= width or self.connection.lost or self.connection.pace.congested:
            return False
        self._alone = message if untried else None
        self._sent[self.connection.publish(message.topic, message.payload, message.retain)] = message
        return True

    def take_answers(self) -> None:
        answers, self.connection.answers = self.connection.answers, []
        for mid, reason in answers:
            message = self._sent.pop(mid)
            kind, size = message.kind, len(message.payload)
            self._alone = None
            if reason.is_failure:
                # Its next attempt goes alone, so that nothing overtakes it.
                self._largest_accepted.pop(kind, None)
                remedy = (
                    "Allow it in the broker's ACL." if reason.value == _NOT_AUTHORISED else "See its log."
                )
                problem = f"{message.topic}: refused by the broker ({reason}), and stays queued. {remedy}"
                self._holds.add(message, 0 if reason.value in _ABOUT_THE_TOPIC else size, problem)
            else:
                self._largest_accepted[kind] = max(size, self._largest_accepted.get(kind, 0))
                self._holds.note_accepted(message)
                message.on_accepted()

    def blame_loss(self) -> bool:
        """Call once the connection is lost. True if a message was found to be the cause."""
        if self._alone is None or self.connection.timed_out:
            self._holds.clear()
            return False
        return self._holds.suspect(self._alone)
