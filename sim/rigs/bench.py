"""Talking to the simulator's wires byte by byte, with none of the drivers' code."""

import contextlib
import os
import select
import socket
import struct
import tty
from collections.abc import Iterator

from pymodbus.framer import FramerRTU

from edge.core.times import from_iso
from sim.scenario import parse_scenario
from sim.world import World

MIDNIGHT = from_iso("2026-06-20T23:44:46Z")  # of the usual station
NOON = MIDNIGHT + 12 * 3600


class Clock:
    def __init__(self, time: float = NOON) -> None:
        self.time = time

    def __call__(self) -> float:
        return self.time


def world(text: str = "", skies: str = '"clear"') -> World:
    """`text` may open with top-level keys, and go on with tables."""
    return World(parse_scenario(f"weather.days = [{skies}]\n{text}"), MIDNIGHT)


def fault(kind: str, **keys: object) -> str:
    return table("fault", kind=f'"{kind}"', **keys)


def device(profile: str, port: str = "bus", name: str | None = None, **keys: object) -> str:
    return table("device", name=f'"{name or profile}"', profile=f'"{profile}"', port=f'"{port}"', **keys)


def table(heading: str, **keys: object) -> str:
    return f"\n[[{heading}]]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


def rtu(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


def read_request(address: int, function: int, register: int, count: int) -> bytes:
    return rtu(struct.pack(">BBHH", address, function, register, count))


@contextlib.contextmanager
def wire(port: str) -> Iterator["Wire"]:
    if "://" in port:
        descriptor = socket.create_connection(("127.0.0.1", int(port.rpartition(":")[2]))).detach()
    else:
        descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(descriptor)
    try:
        yield Wire(descriptor)
    finally:
        os.close(descriptor)


class Wire:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor

    def send(self, content: bytes) -> None:
        os.write(self.descriptor, content)

    def read(self, count: int) -> bytes:
        received = b""
        while len(received) < count:
            assert select.select([self.descriptor], [], [], 30)[0], f"only {received!r} came"
            more = os.read(self.descriptor, count - len(received))
            assert more, "the wire was closed"
            received += more
        return received

    def until(self, ending: bytes) -> bytes:
        received = b""
        while not received.endswith(ending):
            received += self.read(1)
        return received

    def ask(self, request: bytes, count: int) -> bytes:
        self.send(request)
        return self.read(count)
