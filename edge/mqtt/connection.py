"""One connection to a broker, driven by the caller's thread.

A paho client is never reused: on reconnecting it would send again whatever it still holds in memory,
and the caller's own queue already does that. Callbacks only note what happened, so none can fail.
"""

import os
import select
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.config.mqtt import Broker
from edge.mqtt import credentials, failures
from edge.mqtt.failures import LinkError
from edge.mqtt.pace import Pace

V5, V311 = "5", "3.1.1"

# For each of TCP, TLS and the broker's answer. A satellite link needs several seconds.
CONNECT_SECONDS = 10.0

_SLOW_SECONDS = 0.75

_MOST_IN_FLIGHT = 16  # Mosquitto hangs up beyond 20
_LARGEST_PACKET_BYTES = 268_435_455
_KEEPALIVE_TIMEOUT = 141

# These bound the memory that one poll can take.
_READS_PER_POLL = 100
_LARGE_BYTES = 65_536


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    mid: int = 0  # 0 if it needs no acknowledgement


@dataclass(frozen=True, kw_only=True)
class Session:
    """How a client presents itself."""

    client_id: str
    default_username: str
    will: tuple[str, str] | None = None  # topic and payload
    retain_will: bool = True
    persistent: bool = False  # the broker keeps messages until `acknowledge` is called for them
    receive_window: int = 20  # messages not yet acknowledged
    receive_bytes: int = 4096  # a broker that speaks MQTT 5 withholds larger messages


class Connection:
    def __init__(
        self,
        broker: Broker,
        session: Session | None,
        protocol: str,
        if_slow: Callable[[], None] | None = None,
    ) -> None:
        """Connects, or raises LinkError. A wrong password or certificate file raises InputError.

        With no `session` it sends the barest greeting. `if_slow` is called if the answer is not prompt.
        """
        self.protocol = protocol
        self.lost: str | None = None  # why it ended
        self.timed_out = False
        self.messages: list[Received] = []
        self.answers: list[tuple[int, ReasonCode]] = []  # to `publish`, by message id
        self.refused_subscriptions: list[str] = []
        self.subscribing: dict[int, str] = {}  # or unsubscribing, and not yet answered
        self.largest_packet = _LARGEST_PACKET_BYTES
        self.send_window = _MOST_IN_FLIGHT
        self.can_share = False  # subscriptions, among several clients
        self.can_retain = True
        self.pace = Pace()
        self._address = broker.address
        self._greeting: ReasonCode | None = None
        self._socket_error = ""
        self._client = self._new_client(broker, session)
        try:
            self._open(broker, session)
            self._await_greeting(if_slow)
        except LinkError:
            self.drop("never opened")
            raise

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> int:
        mid = self._client.publish(topic, payload, qos=1, retain=retain and self.can_retain).mid
        self.pace.note_sent(mid, len(topic) + len(payload))
        return mid

    def subscribe(self, topic: str, keep_retain_flag: bool = False) -> None:
        """A retained message loses its flag when it is passed on live, unless MQTT 5 is asked to keep it."""
        if keep_retain_flag and self.protocol == V5:
            _, mid = self._client.subscribe(topic, options=SubscribeOptions(qos=1, retainAsPublished=True))
        else:
            _, mid = self._client.subscribe(topic, qos=1)
        if mid is not None:
            self.subscribing[mid] = topic

    def unsubscribe(self, topics: list[str]) -> None:
        _, mid = self._client.unsubscribe(topics)
        if mid is not None:
            self.subscribing[mid] = ""

    def acknowledge(self, mids: list[int]) -> None:
        for mid in mids:
            self._client.ack(mid, 1)

    def take_messages(self) -> list[Received]:
        taken = self.messages.copy()
        self.messages.clear()
        return taken

    def poll(self, seconds: float) -> None:
        """Waits up to `seconds` for the broker, then takes in what has arrived."""
        sock: Any = self._client.socket()
        if sock is None:
            self.lost = self.lost or "the connection closed"
            return
        try:
            if not (self._address.tls and sock.pending()):
                select.select([sock], [sock] if self._client.want_write() else [], [], seconds)
            self._read()
            self._client.loop_write()
            if not self.pace.travelling:
                self._client.loop_misc()  # keep-alive
        except Exception as error:  # paho raises many kinds on a malformed packet
            self.drop(f"the broker sent something unreadable ({type(error).__name__})")

    def close(self) -> None:
        """Ends the connection so that the broker discards the will."""
        self._client.disconnect()
        self.drop("closed")

    def drop(self, reason: str) -> None:
        """Ends the connection without a word, so that the broker publishes the will."""
        self.lost = self.lost or reason
        sock = self._client.socket()
        if sock is not None:
            sock.close()
        # The callbacks form a cycle, which would keep both objects until a full garbage collection.
        client = self._client
        client.on_connect = client.on_disconnect = client.on_message = None
        client.on_publish = client.on_subscribe = client.on_unsubscribe = client.on_log = None

    def _read(self) -> None:
        for _ in range(_READS_PER_POLL):
            before = len(self.messages)
            self._client.loop_read()
            if len(self.messages) == before or len(self.messages[-1].payload) > _LARGE_BYTES:
                return

    def _new_client(self, broker: Broker, session: Session | None) -> paho.Client:
        persistent = session is not None and session.persistent
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            session.client_id if session else "",
            clean_session=None if self.protocol == V5 else not persistent,
            protocol=paho.MQTTv5 if self.protocol == V5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=persistent,
            transport="websockets" if self._address.path else "tcp",
        )
        if self._address.path:
            client.ws_set_options(self._address.path)
        client.connect_timeout = CONNECT_SECONDS
        client.max_inflight_messages = 0  # callers keep to `send_window`
        if session:
            login: Any = credentials.login(broker, session.default_username)  # paho takes bytes too
            client.username_pw_set(*login)
        if self._address.tls:
            client.tls_set_context(credentials.tls_context(broker))
        if session and session.will:
            client.will_set(*session.will, qos=1, retain=session.retain_will)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_log = self._on_log
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        return client

    def _open(self, broker: Broker, session: Session | None) -> None:
        options: dict[str, Any] = {}
        if session and self.protocol == V5:
            properties = Properties(PacketTypes.CONNECT)
            properties.ReceiveMaximum = session.receive_window
            properties.MaximumPacketSize = session.receive_bytes
            properties.SessionExpiryInterval = 0xFFFF_FFFF if session.persistent else 0  # never, or at once
            options = {"properties": properties, "clean_start": not session.persistent}
        try:
            self._client.connect(self._address.host, self._address.port, broker.keepalive_seconds, **options)
        except (OSError, ValueError) as error:
            raise failures.unreached(self._address, error) from None
        sock: Any = self._client.socket()
        if sock is not None:
            with socket.socket(fileno=os.dup(sock.fileno())) as tcp:  # a WebSocket takes no options
                tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _await_greeting(self, if_slow: Callable[[], None] | None) -> None:
        started, waited = time.monotonic(), 0.0
        while self._greeting is None and not self.lost and waited < CONNECT_SECONDS:
            if if_slow and waited >= _SLOW_SECONDS:
                if_slow()
                if_slow = None
            self.poll(_SLOW_SECONDS)
            waited = time.monotonic() - started
        self._client.on_log = None  # it costs time with every message
        if self._greeting is None:
            hung_up = bool(self.lost) and not self.timed_out
            raise failures.unanswered(self._address, hung_up, self._socket_error)
        if self._greeting.is_failure:
            raise failures.refused(self._address, self.protocol, self._greeting.value, str(self._greeting))

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._greeting = reason
        self.largest_packet = getattr(properties, "MaximumPacketSize", self.largest_packet)
        self.send_window = min(self.send_window, getattr(properties, "ReceiveMaximum", self.send_window))
        self.can_retain = bool(getattr(properties, "RetainAvailable", 1))
        self.can_share = self.protocol == V5 and bool(getattr(properties, "SharedSubscriptionAvailable", 1))

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        self.timed_out = reason.value == _KEEPALIVE_TIMEOUT
        if flags.is_disconnect_packet_from_server:
            self.lost = self.lost or f"the broker ended it ({reason})"
        else:
            self.lost = self.lost or ("the broker fell silent" if self.timed_out else "the connection closed")

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self.messages.append(Received(topic, bytes(message.payload), bool(message.retain), message.mid))

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _properties: Any) -> None:
        self.pace.note_answer(mid)
        self.answers.append((mid, reason))

    def _on_unsubscribe(self, _client: object, _data: object, mid: int, *_: object) -> None:
        self.subscribing.pop(mid, None)

    def _on_subscribe(self, _client: Any, _data: Any, mid: int, reasons: Any, _properties: Any) -> None:
        topic = self.subscribing.pop(mid, "")
        if any(reason.is_failure for reason in reasons):
            self.refused_subscriptions.append(topic)

    def _on_log(self, _client: Any, _data: Any, level: int, text: str) -> None:
        # Under TLS 1.3 a certificate is refused after the handshake, and paho tells only its log.
        if level == paho.MQTT_LOG_ERR:
            self._socket_error = text
