"""A TCP connection to a device or a serial gateway."""

import socket

from drivers.config.serial_settings import SerialSettings
from drivers.transport.wire import Wire, WireError

_SHORTEST_CONNECT_SECONDS = 2.0  # long enough for one lost packet to be sent again


class NetworkWire(Wire):
    _lost_advice = "Check the gateway's power and network cable, and whether it allows only one client."

    def __init__(self, name: str, host: str, number: int) -> None:
        super().__init__(name)
        self._address = host, number
        self._socket: socket.socket | None = None

    def _open(self, line: SerialSettings, timeout: float) -> None:
        if self._socket:
            return
        try:
            self._socket = socket.create_connection(self._address, max(timeout, _SHORTEST_CONNECT_SECONDS))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            self.close()
            raise WireError(
                f"cannot connect to {self.name} ({getattr(error, 'strerror', None) or error}). "
                "Check the host name, the port number, and that the device is powered."
            ) from None
        self._descriptor = self._socket.fileno()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = self._descriptor = None
