"""Turning an RS-485 transceiver round, for a HAT that does not do so by itself."""

import contextlib
from collections.abc import Iterator
from typing import Any

import serial
from serial.rs485 import RS485Settings

from drivers.transport.wire import WireError

_GPIO_CHIP = "/dev/gpiochip0"  # a Raspberry Pi's header


class Direction:
    """`pin` is "rts", "rts_inverted" or the number of a GPIO line, which is high while sending."""

    def __init__(self, port: serial.Serial, pin: int | str) -> None:
        self._port, self._pin = port, pin
        self._gpio: Any = None
        self._by_kernel = False
        try:
            if isinstance(pin, int):
                self._claim(pin)
            else:
                self._by_kernel = self._hand_to_kernel()
            self._set(sending=False)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise WireError(
                f"{port.port}: direction_pin {pin} cannot be driven: {cause}. "
                "Check the pin in the HAT's manual. For a GPIO line, the user must be in the group gpio."
            ) from None

    @contextlib.contextmanager
    def sending(self) -> Iterator[None]:
        self._set(sending=True)
        try:
            yield
            self._port.flush()  # waits until the last bit has left
        finally:
            self._set(sending=False)

    def release(self) -> None:
        if self._gpio:
            self._gpio.release()
            self._gpio = None

    def _hand_to_kernel(self) -> bool:
        """The kernel turns round within a bit's time, but not every port's driver can."""
        level = self._pin == "rts"
        try:
            self._port.rs485_mode = RS485Settings(rts_level_for_tx=level, rts_level_for_rx=not level)
        except ValueError:
            self._port.rs485_mode = None
        return self._port.rs485_mode is not None

    def _claim(self, line: int) -> None:
        try:
            import gpiod
            from gpiod.line import Direction, Value
        except ImportError:
            raise WireError(
                "direction_pin: a GPIO line needs the package gpiod. Install sunpost[gpio]."
            ) from None
        self._levels = Value.INACTIVE, Value.ACTIVE
        settings = gpiod.LineSettings(direction=Direction.OUTPUT)
        self._gpio = gpiod.request_lines(_GPIO_CHIP, {line: settings}, consumer="sunpost")

    def _set(self, sending: bool) -> None:
        if self._gpio:
            self._gpio.set_value(self._pin, self._levels[sending])
        elif not self._by_kernel and self._port.is_open:
            self._port.rts = sending == (self._pin == "rts")
