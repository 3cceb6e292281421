"""The Modbus devices on one port, asked in the order that loses least when some misbehave."""

import math
import time
from collections.abc import Sequence

from drivers.config.device import Device
from drivers.contract import Outcome
from drivers.modbus.client import Client
from drivers.modbus.reader import Reader
from drivers.transport.wire import WireError

# Second tries and diagnostics are not begun later in a poll than this, to leave the next one on time.
_SPARE_SECONDS = 0.6
_LONGEST_LINGER_SECONDS = 0.3


class ModbusPort:
    def __init__(self, devices: Sequence[Device]) -> None:
        self.name = devices[0].port
        self._client = Client(self.name, devices[0].direction_pin)
        self._readers = [Reader(device, self._client) for device in devices]
        self._polled = -math.inf

    def poll(self, now: float) -> list[Outcome]:
        due = sorted(
            (each for each in self._readers if each.backoff.due <= now), key=lambda each: each.backoff.due
        )
        for reader in due:
            reader.begin(now)
        try:
            idle_seconds = time.monotonic() - self._polled
            due = self._read(due)
            for reader in due:
                reader.verify()
            self._await_strays(idle_seconds)
        except WireError as error:
            for reader in due:
                reader.reason = str(error)
        self._polled = time.monotonic()
        return [outcome for reader in due for outcome in reader.finish()]

    def close(self) -> None:
        self._client.wire.close()

    def _read(self, due: list[Reader]) -> list[Reader]:
        """Returns those that were asked."""
        began = time.monotonic()
        asked = [reader for reader in due if not reader.backoff.given_up]
        for reader in asked:
            reader.read()
        for reader in asked:
            if reader.unread and not reader.backoff.failures and time.monotonic() - began < _SPARE_SECONDS:
                reader.read()
        self._read_extras(asked, began)
        # The silent go last, and only until one fails, so that its late reply meets an idle bus.
        for reader in due[len(asked) :]:
            asked.append(reader)
            reader.read()
            if reader.unread or not reader.read_extras():
                break
        return asked

    def _read_extras(self, readers: list[Reader], began: float) -> None:
        # A bus that is always slow has no spare time, yet its diagnostics must be read.
        troubled = any(reader.had_trouble for reader in readers if not reader.backoff.failures)
        for reader in readers:
            if (troubled and time.monotonic() - began > _SPARE_SECONDS) or not reader.read_extras():
                return

    def _await_strays(self, idle_seconds: float) -> None:
        """If another master's reply was taken for ours, then ours is still to come."""
        pendings = self._client.pending_by_address.values()
        if "://" not in self.name:
            return
        if idle_seconds == math.inf or any(each.is_shared for each in pendings):
            self._client.listen(_LONGEST_LINGER_SECONDS)
        elif self.name.startswith("rtu+"):  # Modbus TCP numbers its replies
            usual = max(each.usual_seconds for each in pendings)
            self._client.listen(min(usual, idle_seconds / 2, _LONGEST_LINGER_SECONDS))


def open_port(devices: Sequence[Device]) -> ModbusPort:
    return ModbusPort(devices)
