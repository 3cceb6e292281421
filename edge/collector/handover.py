"""Taking over the session of a collector that has died.

A broker goes on giving a dead collector its share of the messages. So a living one connects in its
name, stops that flow, stores what is queued, and then erases the session.
"""

from edge.collector import inlet, seats
from edge.collector.database import Central
from edge.collector.inlet import Inlet
from edge.config.mqtt import Broker
from edge.mqtt.dialler import connect
from edge.mqtt.failures import LinkError

_QUIET_SECONDS = 0.2
_QUIET_ROUNDS = 3


class Handover:
    """The caller has locked the seat. Raises LinkError if the broker fails; nothing is lost by that."""

    def __init__(self, broker: Broker, identity: str, seat: int) -> None:
        self.messages = 0
        self._broker, self._identity, self._seat = broker, identity, seat
        # Its statuses are older than those that the living collector has stored.
        self._inlet = Inlet(connect(broker, inlet.session(identity, seat)), skipped=inlet.RETAINED)
        self._quiet_rounds = 0
        self._unsubscribe()

    def step(self, db: Central) -> bool:
        """True once the session and its seat are gone."""
        connection = self._inlet.connection
        arrived = self._inlet.pump(db, _QUIET_SECONDS)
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
        connect(self._broker, inlet.session(self._identity, self._seat, persistent=False)).close()
        seats.remove_seat(db, self._seat)
        return True

    def close(self) -> None:
        self._inlet.connection.close()

    def _unsubscribe(self) -> None:
        connection = self._inlet.connection
        shared = inlet.filters(inlet.DIVISIBLE, self._identity) if connection.can_share else []
        connection.unsubscribe(shared + inlet.filters(inlet.DIVISIBLE + inlet.RETAINED))
