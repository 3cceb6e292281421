"""The demo's MQTT broker, embedded so that the demo needs nothing but Python, and a subscriber to it."""

import asyncio
import contextlib
import json
import logging
import socket
import threading
from collections.abc import Iterator
from typing import Any

from amqtt.broker import Broker
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from drivers.common.errors import OperationError

HOST = "127.0.0.1"
_START_SECONDS = 30

Received = list[tuple[str, dict[str, Any]]]  # topics and payloads, in order


@contextlib.contextmanager
def embedded_broker() -> Iterator[int]:
    """Yields its port."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(_start(port), loop).result(_START_SECONDS)
        try:
            yield port
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(_START_SECONDS)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _start(port: int) -> Broker:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    return broker


@contextlib.contextmanager
def subscription(port: int, topics: list[str]) -> Iterator[Received]:
    """Yields a list that grows as messages arrive."""
    received: Received = []
    subscribed = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, "demo-subscriber")
    client.on_connect = lambda *_: client.subscribe([(topic, 1) for topic in topics])  # type: ignore[assignment]
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: (
        received.append((message.topic, json.loads(message.payload))) if message.topic in topics else None
    )
    client.connect(HOST, port)
    client.loop_start()
    try:
        if not subscribed.wait(_START_SECONDS):
            raise OperationError(f"The demo's broker on {HOST}:{port} did not answer. Run the demo again.")
        yield received
    finally:
        client.disconnect()
        client.loop_stop()
