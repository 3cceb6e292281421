"""A real Mosquitto on loopback, and a subscriber that owes nothing to Sunpost."""

import json
import shutil
import socket
import subprocess
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from sim.rigs.commands import free_port, program, wait_for


class Mosquitto:
    """`settings` are further lines of its configuration. Sessions survive `stop` and `start`."""

    def __init__(self, settings: str = "allow_anonymous true") -> None:
        self.program = program("mosquitto")
        self.settings = settings
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = Path(tempfile.mkdtemp(prefix="mosquitto-"))
        self.process: subprocess.Popen[bytes] | None = None
        self.subscribers: list[Subscriber] = []

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        for subscriber in self.subscribers:
            subscriber.close()
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        config = self.folder / "mosquitto.conf"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        config.write_text(
            f"user root\npersistence true\npersistence_location {self.folder}/\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{self.settings}\n"
        )
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen([self.program, "-c", config], stderr=log)
        wait_for(self._listening)

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            self.process.wait()
            self.process = None

    def subscribe(self, topic: str = "sunpost/#", **options: Any) -> "Subscriber":
        self.subscribers.append(Subscriber(self.port, topic, **options))
        return self.subscribers[-1]

    def _listening(self) -> bool:
        assert self.process and self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Subscriber:
    """Keeps a persistent session, so it misses nothing when the broker restarts."""

    def __init__(
        self, port: int, topic: str, prepare: Callable[[Client], object] = lambda client: None
    ) -> None:
        self.messages: list[MQTTMessage] = []
        subscribed = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, f"subscriber-{id(self)}", clean_session=False)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda client, data, message: self.messages.append(message)
        self.client.reconnect_delay_set(1, 1)
        prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def texts(self, leaf: str) -> list[str]:
        return [each.payload.decode() for each in list(self.messages) if each.topic.endswith("/" + leaf)]

    def payloads(self, leaf: str) -> list[Any]:
        return [json.loads(text) for text in self.texts(leaf)]

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()
