"""Where a station reaches the instruments: a pseudo-terminal, a TCP port or a real serial port."""

import os
import socket
import termios
import tty
from pathlib import Path

import serial

from drivers.common.errors import InputError, OperationError
from drivers.config.serial_settings import SerialSettings
from sim.wires.connection import Connection, NewTalker
from sim.wires.loop import Loop

_MOST_CLIENTS = 32


class Port:
    """`address` is what a station's configuration calls it, once it has been plugged in."""

    address: str

    def __init__(self, loop: Loop, new_talker: NewTalker) -> None:
        self._loop, self._new_talker = loop, new_talker
        self._connections: list[Connection] = []

    @property
    def plugged(self) -> bool:
        return any(each.is_open for each in self._connections)

    def plug(self) -> None:
        raise NotImplementedError

    def unplug(self) -> None:
        for connection in self._connections:
            connection.close()

    def speak(self) -> None:
        for connection in self._connections:
            if connection.is_open:
                connection.speak()


class Terminal(Port):
    """A pseudo-terminal behind a link that keeps its name, as /dev/serial/by-id does for an adapter."""

    def __init__(self, loop: Loop, new_talker: NewTalker, link: Path) -> None:
        super().__init__(loop, new_talker)
        self.address, self._link = str(link), link

    def plug(self) -> None:
        if self._link.exists() and not self._link.is_symlink():
            raise InputError(f"{self._link}: a file is in the way of this port. Move it, or rename the port.")
        ours, theirs = os.openpty()
        tty.setraw(theirs)

        def release() -> None:
            self._link.unlink(missing_ok=True)
            os.close(ours)
            # Held open until now, because our end fails whenever nobody holds the other.
            os.close(theirs)

        self._connections = [Connection(self._loop, ours, self._new_talker(), release)]
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(os.ttyname(theirs))


class Listener(Port):
    """Port 0 takes a free one, and keeps its number when it is plugged in again."""

    def __init__(self, loop: Loop, new_talker: NewTalker, scheme: str, host: str, number: int) -> None:
        super().__init__(loop, new_talker)
        self._scheme, self._host, self._number = scheme, host, number
        self._socket: socket.socket | None = None

    @property
    def plugged(self) -> bool:
        return self._socket is not None

    def plug(self) -> None:
        family, host = (
            (socket.AF_INET6, f"[{self._host}]") if ":" in self._host else (socket.AF_INET, self._host)
        )
        try:
            self._socket = listening = socket.create_server((self._host, self._number), family=family)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
            raise OperationError(
                f"{self._scheme}://{host}:{self._number}: cannot listen there: {reason}. "
                "Use an address of this computer, and port 0 for any free port."
            ) from None
        listening.setblocking(False)
        self._number = listening.getsockname()[1]
        self.address = f"{self._scheme}://{host}:{self._number}"
        self._loop.watch(listening.fileno(), lambda: self._accept(listening))

    def unplug(self) -> None:
        super().unplug()
        if self._socket:
            self._loop.forget(self._socket.fileno())
            self._socket.close()
            self._socket = None

    def _accept(self, listening: socket.socket) -> None:
        try:
            client, _ = listening.accept()
        except OSError:
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections = [each for each in self._connections if each.is_open]
        if len(self._connections) >= _MOST_CLIENTS:
            self._connections[0].close()
        self._connections.append(Connection(self._loop, client.fileno(), self._new_talker(), client.close))


class SerialPort(Port):
    """A real port, for a second computer at the other end of the cable."""

    def __init__(self, loop: Loop, new_talker: NewTalker, path: str, line: SerialSettings) -> None:
        super().__init__(loop, new_talker)
        self.address, self._line = path, line

    def plug(self) -> None:
        line = self._line
        try:
            port = serial.Serial(
                self.address, line.baud, line.data_bits, line.parity, line.stop_bits, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            raise OperationError(
                f"{self.address}: cannot be opened at {line}: {error}. "
                'Check the path, that you are in the group "dialout", and that no other program has the port.'
            ) from None
        # Modbus asks for a silence of 3.5 characters, in which the other adapter turns round.
        turnaround = max(3.5 * line.byte_seconds, 0.00175)
        self._connections = [
            Connection(self._loop, port.fileno(), self._new_talker(), port.close, turnaround)
        ]
