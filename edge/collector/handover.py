"""Taking over the session of a collector that has died.

A broker goes on giving a dead collector its share of the messages. So a living one connects in its
name, stops that flow, stores what is queued, and then erases the session.
"""

from edge.collector import instances, subscription
from edge.collector.conversations import Conversations
from edge.collector.database import CollectorDatabase
from edge.collector.subscription import Subscription
from edge.config.mqtt import Broker
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import connect

_QUIET_SECONDS = 0.2
_QUIET_ROUNDS = 3


class Handover:
    """The caller has locked the seat. Raises LinkError if the broker fails; nothing is lost by that."""

    def __init__(self, broker: Broker, identity: str, seat: int) -> None:
        self.messages = 0
        self._broker, self._identity, self._seat = broker, identity, seat
        # Its statuses are older than those that the living collector has stored.
        self._subscription = Subscription(
            connect(broker, subscription.session(identity, seat)), skipped=subscription.RETAINED
        )
        self._quiet_rounds = 0
        self._unsubscribe()

    def step(self, db: CollectorDatabase) -> bool:
        """True once the session and its seat are gone."""
        connection = self._subscription.connection
        arrived = self._subscription.pump(Conversations(db), _QUIET_SECONDS)
        self.messages += arrived
        if connection.lost:
            raise LinkError(connection.lost)
        if arrived:
            self._quiet_rounds = 0
        elif not connection.subscribing:
            # Silence could be a stalled broker. An answer with no message before it shows an empty queue.
            self._quiet_rounds += 1
            self._unsubscribe()
        if self._quiet_rounds < _QUIET_ROUNDS:
            return False
        self.close()
        connect(self._broker, subscription.session(self._identity, self._seat, persistent=False)).close()
        instances.remove_seat(db, self._seat)
        return True

    def close(self) -> None:
        self._subscription.connection.close()

    def _unsubscribe(self) -> None:
        connection = self._subscription.connection
        shared = subscription.filters(subscription.DIVISIBLE, self._identity) if connection.can_share else []
        connection.unsubscribe(shared + subscription.filters(subscription.DIVISIBLE + subscription.RETAINED))
