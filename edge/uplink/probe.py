"""Tries the broker for `sunpost check`, unseen by a running service and by subscribers.

It has a client id of its own and no will. To learn whether the ACL lets the station write, it sends an
empty message to `sunpost/<id>/check`, a topic that nothing reads.
"""

import os
import time

from drivers.common.errors import InputError
from edge.config.station import Config
from edge.mqtt import topics
from edge.mqtt.connection import CONNECT_SECONDS, Connection, Session
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import connect

_SUMMARY_BYTES = 16_384


def try_broker(config: Config) -> str | None:
    """What is wrong and the remedy, or None if all is well or there is no broker to try."""
    if config.mqtt is None:
        return None
    station = config.station.id
    session = Session(client_id=f"sunpost-{station}-check-{os.getpid()}", default_username=station)
    try:
        connection = connect(config.mqtt, session)
    except (LinkError, InputError) as error:
        return str(error)
    try:
        problem = _try_topics(connection, station)
    finally:
        connection.close()
    return problem and f"{config.mqtt.address}: {problem}"


def _try_topics(connection: Connection, station: str) -> str | None:
    connection.subscribe(topics.topic(station, topics.RESEND))
    connection.publish(topics.topic(station, "check"), b"")
    deadline = time.monotonic() + CONNECT_SECONDS
    while (connection.subscribing or not connection.answers) and not connection.lost:
        if time.monotonic() > deadline:
            return "accepted the login, then did not answer a message. See the broker's log."
        connection.poll(1.0)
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
