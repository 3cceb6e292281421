"""A device that sends unasked. Each poll yields the newest values that have arrived since the last."""

import math
import time
from collections.abc import Callable
from typing import Protocol

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.contract import Failure, Outcome, Sample
from drivers.identity import IDENTITY_SECONDS, identity
from drivers.transport.opening import make_wire
from drivers.transport.wire import WireError

_STALE_SECONDS = 10.0  # between polls; after longer, the kernel's buffer may have lost the newest bytes
_REOPEN_SECONDS = 30.0  # of silence; a stalled adapter and a half-dead connection report no error

Values = dict[str, float | str]


class Decoder(Protocol):
    @property
    def advice(self) -> str:
        """For when bytes come but no values."""

    def feed(self, received: bytes) -> list[Values]: ...


class StreamPort:
    def __init__(self, device: Device, make_decoder: Callable[[], Decoder]) -> None:
        self.name = device.port
        self._device, self._make_decoder = device, make_decoder
        self._wire, self._decoder = make_wire(device.port, device.direction_pin), make_decoder()
        self._polled = self._heard = self._opened = self._last_values = -math.inf  # real time
        self._identified = -math.inf  # station time
        self._serial_number: float | str | None = None

    def poll(self, now: float) -> list[Outcome]:
        try:
            values = self._receive()
        except WireError as error:
            return self._fail(str(error))
        finally:
            self._polled = time.monotonic()
        numbers = {name: value for name, value in values.items() if isinstance(value, float)}
        if channels := by_channel(self._device.conversions, numbers):
            self._last_values = self._polled
            return [Sample(self._device.name, channels), *self._identify(values, now)]
        if self._polled - self._last_values < self._device.model.timeout_seconds:
            return []
        return self._fail(self._reason())

    def close(self) -> None:
        self._wire.close()

    def _receive(self) -> Values:
        began, timeout = time.monotonic(), self._device.model.timeout_seconds
        stale = began - self._polled > _STALE_SECONDS
        waiting = self._drain(began)
        if not self._wire.is_open:
            self._wire.open(self._device.line, timeout)
            self._opened, stale, waiting = began, True, b""
        if not stale:
            return self._decode(waiting)
        self._decoder = self._make_decoder()
        values: Values = {}
        # Twice the timeout, since what is under way at the start is lost.
        deadline = began + 2 * timeout
        while self._device.mapping.keys().isdisjoint(values) and time.monotonic() < deadline:
            values = self._decode(self._wire.read(deadline))
        return values

    def _drain(self, began: float) -> bytes:
        if not self._wire.is_open:
            return b""
        waiting = self._wire.drain()
        patience = max(_REOPEN_SECONDS, 4 * self._device.model.timeout_seconds)
        if not waiting and began - max(self._heard, self._opened) > patience:
            self._wire.close()
        return waiting

    def _decode(self, received: bytes) -> Values:
        if received:
            self._heard = time.monotonic()
        return {name: value for values in self._decoder.feed(received) for name, value in values.items()}

    def _identify(self, values: Values, now: float) -> list[Outcome]:
        serial_number = values.get("serial_number")
        known = serial_number == self._serial_number and now - self._identified < IDENTITY_SECONDS
        if serial_number is None or known:
            return []
        self._serial_number, self._identified = serial_number, now
        return [identity(self._device.name, values)]

    def _fail(self, reason: str) -> list[Outcome]:
        self._serial_number = None
        return [Failure(self._device.name, reason)]

    def _reason(self) -> str:
        where, timeout = self._wire.describe(self._device.line), self._device.model.timeout_seconds
        if self._polled - self._heard <= timeout:
            return f"bytes arrive on {where}, but no reading. {self._decoder.advice}"
        return (
            f"nothing has arrived on {where} for {timeout:g} s. Check the device's power and cable. "
            "If it sends less often, raise timeout_seconds."
        )
