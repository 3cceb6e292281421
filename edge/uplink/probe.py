"""Tries the broker for `sunpost check`, unseen by a running service and by subscribers.

It has a client id of its own and no will. To learn whether the ACL lets the station write, it sends an
empty message to `sunpost/<id>/check`, a topic that nothing reads.
"""

import contextlib
import os
import time
from dataclasses import dataclass, field

from drivers.common.errors import InputError
from edge.config.station import Config
from edge.mqtt import certificates, topics
from edge.mqtt.connection import CONNECT_SECONDS, V311, Connection, Session
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import connect

_SUMMARY_BYTES = 16_384


@dataclass
class BrokerProbe:
    problem: str | None = None  # what keeps the station from delivering, and the remedy
    warnings: list[str] = field(default_factory=list)


def try_broker(config: Config) -> BrokerProbe:
    probe = BrokerProbe()
    if config.mqtt is None:
        return probe
    station = config.station.id
    session = Session(client_id=f"sunpost-{station}-check-{os.getpid()}", default_username=station)
    try:
        probe.warnings += certificates.expiring(config.mqtt)
        connection = connect(config.mqtt, session)
    except (LinkError, InputError) as error:
        probe.problem = str(error)
        return probe
    with contextlib.closing(connection):
        if problem := _try_topics(connection, station) or _try_retaining(connection, station):
            probe.problem = f"{config.mqtt.address}: {problem}"
    if not connection.can_retain:
        probe.warnings.append(
            "it keeps no retained messages, so a subscriber that starts later, such as Home Assistant, does "
            "not learn the station's status. Set its retain_available to true."
        )
    return probe


def _answered(connection: Connection) -> bool:
    """True too if the broker hung up."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while (connection.subscribing or not connection.answers) and not connection.lost:
        if time.monotonic() > deadline:
            return False
        connection.poll(1.0)
    return True


def _try_retaining(connection: Connection, station: str) -> str | None:
    """Under 3.1.1 a broker can only hang up. An empty message leaves nothing retained."""
    if connection.protocol == V311:
        connection.answers.clear()
        connection.publish(topics.topic(station, "check"), b"", retain=True)
        if _answered(connection) and connection.lost:
            return "hangs up on retained messages. Set its retain_available to true, or use MQTT 5."
    return None


def _try_topics(connection: Connection, station: str) -> str | None:
    connection.subscribe(topics.topic(station, topics.RESEND))
    connection.publish(topics.topic(station, "check"), b"")
    if not _answered(connection):
        return "accepted the login, then did not answer a message. See the broker's log."
    if connection.lost or connection.refused_subscriptions or connection.answers[0][1].is_failure:
        return (
            f"accepted the login, but denies the topics {topics.topic(station, '#')}. Allow them in its ACL."
        )
    if connection.largest_packet < _SUMMARY_BYTES:
        return (
            f"takes packets of {connection.largest_packet} bytes at most, and a summary may need "
            f"{_SUMMARY_BYTES}. Raise its max_packet_size."
        )
    return None
