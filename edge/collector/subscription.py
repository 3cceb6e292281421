"""One session with the broker: what it subscribes to, and its messages from arrival to acknowledgement."""

import collections
import time
from collections.abc import Collection

from edge.collector.conversations import Conversations
from edge.mqtt import topics
from edge.mqtt.connection import Connection, Received, Session

DEFAULT_USERNAME = "collector"

# These may go to any one collector. The others go to all, because their order matters and
# because a shared subscription gets no retained messages.
DIVISIBLE = (topics.SUMMARY, topics.EVENT, topics.RECORDS)
RETAINED = (topics.CHECK, topics.STATUS, topics.STATE)

# Just under Mosquitto's default max_queued_messages. With more packets than that waiting for a slow
# reader it discards any further ones, even answers, and yet counts them as on their way.
WINDOW = 900
_LARGEST_READ_BYTES = 32 << 20

_BATCH_BYTES = 4 << 20
_BATCH_SECONDS = 0.5
_LULL_SECONDS = 0.005
_ANSWER_SECONDS = 120.0


def session(identity: str, seat: int, persistent: bool = True) -> Session:
    return Session(
        client_id=f"sunpost-collector-{identity}-{seat}",
        default_username=DEFAULT_USERNAME,
        persistent=persistent,
        receive_window=WINDOW,
        receive_bytes=_LARGEST_READ_BYTES,
    )


def filters(leaves: Collection[str], group: str | None = None) -> list[str]:
    return [(f"$share/{group}/" if group else "") + topics.topic("+", leaf) for leaf in leaves]


class Subscription:
    def __init__(self, connection: Connection, skipped: Collection[str] = ()) -> None:
        self.connection = connection
        self.caught_up = False
        self.refused_requests = 0
        self.requests = collections.deque[tuple[str, bytes]]()  # topics and payloads to send
        self._unanswered = 0
        self._last_progress = time.monotonic()
        self._skipped = tuple(f"/{leaf}" for leaf in skipped)

    def pump(self, conversations: Conversations, seconds: float) -> int:
        """Waits up to `seconds`, then commits and acknowledges what came. Returns how many did."""
        self._send_requests()
        messages = self._gather(seconds)
        if wanted := [each for each in messages if not each.topic.endswith(self._skipped)]:
            self.requests += conversations.take(wanted)
        self.connection.acknowledge([each.mid for each in messages if each.mid])
        return len(messages)

    def idle(self, seconds: float) -> None:
        """Keeps the link up with no database. What arrives is not acknowledged, so the broker keeps it."""
        self._gather(seconds)

    def _send_requests(self) -> None:
        connection = self.connection
        if connection.answers or not self._unanswered:
            self._last_progress = time.monotonic()
        elif time.monotonic() - self._last_progress > _ANSWER_SECONDS:
            connection.drop("the broker stopped answering messages")
        self._unanswered -= len(connection.answers)
        self.refused_requests += sum(reason.is_failure for _, reason in connection.answers)
        connection.answers.clear()
        while self.requests and self._unanswered < connection.send_window:
            connection.publish(*self.requests.popleft())
            self._unanswered += 1

    def _gather(self, seconds: float) -> list[Received]:
        connection, size, count = self.connection, 0, 0
        connection.poll(seconds)
        deadline = time.monotonic() + _BATCH_SECONDS
        while count < len(connection.messages) < WINDOW and time.monotonic() < deadline:
            size += sum(len(each.payload) for each in connection.messages[count:])
            if size >= _BATCH_BYTES:
                break
            count = len(connection.messages)
            connection.poll(_LULL_SECONDS)
        messages = connection.take_messages()
        self.caught_up = count == len(messages)
        return messages
