"""A relay in front of a broker, which counts the bytes and can be slow towards the broker."""

import contextlib
import math
import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from sim.rigs.broker import Mosquitto


@dataclass
class Relay:
    url: str = ""
    up: int = 0  # bytes towards the broker
    down: int = 0
    connections: int = 0


@contextlib.contextmanager
def relay(broker: Mosquitto, bytes_per_second: float = math.inf) -> Iterator[Relay]:
    counts = Relay()

    def copy(source: socket.socket, sink: socket.socket, up: bool) -> None:
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            while data := source.recv(200 if bytes_per_second < math.inf else 65_536):
                if up:
                    time.sleep(len(data) / bytes_per_second)
                    counts.up += len(data)
                else:
                    counts.down += len(data)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    class Link(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            counts.connections += 1
            with socket.create_connection(("127.0.0.1", broker.port)) as behind:
                threading.Thread(target=copy, args=[behind, self.request, False], daemon=True).start()
                copy(self.request, behind, True)

    with serving(Link) as counts.url:
        yield counts


@contextlib.contextmanager
def serving(handler: type[socketserver.BaseRequestHandler]) -> Iterator[str]:
    """The URL of something that stands before a broker."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"mqtt://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
