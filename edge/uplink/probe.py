"""Tries the broker for `sunpost check`, unseen by a running service and by subscribers.

It has a client id of its own. To learn whether the ACL lets the station write, it sends an
empty message to `sunpost/<id>/check`, which every reader of that topic ignores.
"""

import contextlib
import os
import time
from dataclasses import dataclass, field, replace

from drivers.common.errors import InputError
from edge.config.mqtt import Broker
from edge.config.station import Config
from edge.mqtt import certificates, topics
from edge.mqtt.connection import CONNECT_SECONDS, V311, Connection, Session
from edge.mqtt.failures import HungUpError, LinkError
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
        if problem := _try_topics(connection, station):
            probe.problem = f"{config.mqtt.address}: {problem}"
    if not probe.problem and connection.protocol == V311:
        probe.problem = _try_retaining(config.mqtt, session, station)
    if not connection.can_retain:
        probe.warnings.append(
            "it keeps no retained messages, so a subscriber that starts later, such as Home Assistant, does "
            "not learn the station's status. Set its retain_available to true."
        )
    return probe


def _try_retaining(broker: Broker, session: Session, station: str) -> str | None:
    """Under 3.1.1 a broker can only hang up on a retained will. Closing discards this one."""
    try:
        Connection(broker, replace(session, will=(topics.topic(station, topics.CHECK), "")), V311).close()
    except HungUpError:
        return f"{broker.address}: hangs up on retained messages. Set its retain_available to true."
    except LinkError as error:
        return str(error)
    return None


def _try_topics(connection: Connection, station: str) -> str | None:
    connection.subscribe(topics.topic(station, topics.RESEND))
    connection.publish(topics.topic(station, topics.CHECK), b"")
    deadline = time.monotonic() + CONNECT_SECONDS
    while (connection.subscribing or not connection.answers) and not connection.lost:
        if time.monotonic() > deadline:
            return "accepted the login, then did not answer a message. See the broker's log."
        connection.poll(1.0)
    lines = []
    if connection.lost or connection.answers[0][1].is_failure:
        lines.append(f"pattern write {topics.topic('%u', topics.CHECK)}")
    if connection.lost or connection.refused_subscriptions:
        lines.append(f"pattern read {topics.topic('%u', topics.RESEND)}")
    if lines:
        return (
            f"accepted the login, but denies the topics {topics.topic(station, '#')}. Log in under the "
            f"station's id, and see that the ACL has all of the example's lines, with: {'; '.join(lines)}"
        )
    if connection.largest_packet < _SUMMARY_BYTES:
        return (
            f"takes packets of {connection.largest_packet} bytes at most, and a summary may need "
            f"{_SUMMARY_BYTES}. Raise its max_packet_size."
        )
    return None
