"""A serial port, locked against a second user and found again after its adapter is replugged."""

import contextlib
import errno
import os
import termios
from pathlib import Path

import serial

from drivers.config.serial_settings import SerialSettings
from drivers.transport import system
from drivers.transport.direction import Direction
from drivers.transport.wire import Wire, WireError

# termios.error is not an OSError, and pyserial raises ValueError for a speed that the port refuses.
_PORT_ERRORS = (OSError, termios.error, ValueError)


class SerialWire(Wire):
    _lost_advice = "Check that the adapter is plugged in."

    def __init__(self, name: str, direction_pin: int | str | None = None) -> None:
        super().__init__(name)
        self._port: serial.Serial | None = None
        self._path = Path(name)
        self._line: SerialSettings | None = None
        self._stable_name: Path | None = None
        self._direction_pin = direction_pin
        self._direction: Direction | None = None

    def describe(self, line: SerialSettings) -> str:
        return f"{self.name} ({line})"

    def _open(self, line: SerialSettings, timeout: float) -> None:
        if self._port and line == self._line:
            return
        try:
            if not self._port:
                self._path = self._find()
                self._port = serial.Serial(str(self._path), line.baud, timeout=0, exclusive=True)
                self._stable_name = system.stable_name(self._path)
            if self._direction_pin is not None and not self._direction:
                self._direction = Direction(self._port, self._direction_pin)
            self._set(self._port, line)
        except WireError:
            self.close()
            raise
        except _PORT_ERRORS as error:
            opened = self._port is not None
            self.close()
            raise WireError(self._refusal(line) if opened else self._explain(error)) from None
        self._line, self._descriptor = line, self._port.fileno()

    def write(self, message: bytes) -> None:
        try:
            with self._direction.sending() if self._direction else contextlib.nullcontext():
                super().write(message)
        except _PORT_ERRORS as error:
            raise self._lost(str(error)) from None

    def close(self) -> None:
        if self._direction:
            self._direction.release()
        if self._port:
            # Closing would otherwise wait for a stalled adapter to send what it holds.
            with contextlib.suppress(*_PORT_ERRORS):
                self._port.reset_output_buffer()
            with contextlib.suppress(*_PORT_ERRORS):
                self._port.close()
        self._port = self._descriptor = self._direction = None

    def _find(self) -> Path:
        """The adapter that was opened before, even if the kernel has since numbered it otherwise."""
        if self._stable_name is None:
            return Path(self.name)
        if self._stable_name.exists() or not system.is_newcomer(Path(self.name)):
            return self._stable_name
        return Path(self.name)

    def _set(self, port: serial.Serial, line: SerialSettings) -> None:
        port.apply_settings({"baudrate": line.baud, "stopbits": line.stop_bits})
        # A pseudo-terminal has no bits on a wire, and refuses to be told about them.
        self.is_physical = not system.is_pseudo_terminal(port.fileno())
        if not self.is_physical:
            return
        port.apply_settings({"bytesize": line.data_bits, "parity": line.parity})
        settings = termios.tcgetattr(port.fileno())
        if line.parity != "N":
            if not settings[2] & termios.PARENB:
                raise ValueError("the port dropped the parity")
            # pyserial sends parity but leaves it unchecked. Now a bad character arrives as a zero.
            settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK
            termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)

    def _refusal(self, line: SerialSettings) -> str:
        return (
            f"{self.name} cannot be set to {line}. A Raspberry Pi's mini UART has no parity: "
            "use a USB adapter or the full UART, or change the device's line settings."
        )

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "errno", None)
        if code == errno.ENOENT:
            return f"{self._path} does not exist. Check that the adapter is plugged in. {system.list_ports()}"
        if code in (errno.EACCES, errno.EPERM):
            return f"no permission to open {self._path}. {system.permission_advice(self._path)}"
        if code in (errno.EAGAIN, errno.EBUSY):
            return f"{self._path} is in use by {system.holder_advice(self._path)}"
        cause = os.strerror(code) if code else "it is not a serial port"
        return f"{self._path} cannot be opened: {cause}. Check the port's name. {system.list_ports()}"
