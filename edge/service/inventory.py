"""Which instrument answers under each device's name. A swap is an event."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from drivers.config.device import Device
from drivers.contract import Identity
from edge.service.alarms import Alarms
from edge.service.timekeeper import Timekeeper
from edge.store.devices import Installation


class Inventory:
    def __init__(
        self,
        devices: Sequence[Device],
        known: dict[str, Installation],
        timekeeper: Timekeeper,
        alarms: Alarms,
    ) -> None:
        self.installed = dict(known)
        self.waiting: deque[Installation] = deque(maxlen=1000)
        self._timekeeper, self._alarms = timekeeper, alarms
        self._lock = threading.Lock()
        channels = dict.fromkeys(known, ()) | {each.name: tuple(each.measured_channels) for each in devices}
        analog = {identity: (channel,) for device in devices for channel, identity in _analog_sensors(device)}
        for name, names in channels.items():
            if all(identity.device != name for identity in analog):
                self._update(known[name].identity if name in known else Identity(name), names)
        for identity, names in analog.items():
            self._update(identity, names)

    def see(self, identity: Identity) -> None:
        """What could not be read this time stays as it was, unless the instrument is another."""
        with self._lock:
            last = self.installed[identity.device]
            old, new = last.identity.serial_number, identity.serial_number
            if old and new and old != new:
                self._announce_swap(identity.device, old, new)
            else:
                read = {key: value for key, value in vars(identity).items() if value is not None}
                identity = replace(last.identity, **read)
            self._update(identity, last.channels)

    def _update(self, identity: Identity, channels: tuple[str, ...]) -> None:
        last = self.installed.get(identity.device)
        if last is None or (last.identity, last.channels) != (identity, channels):
            installation = Installation(identity, channels, self._timekeeper.certain_time())
            self.installed[identity.device] = installation
            self.waiting.append(installation)

    def _announce_swap(self, device: str, old: str, new: str) -> None:
        message = f'Device "{device}" now has the serial number {new}, not {old}.'
        action = "The logbook has the swap. If none was made, check the addresses on the bus."
        self._alarms.notice(
            self._alarms.fault("serial_changed", device, "warning", message, action, before=old, after=new)
        )


def _analog_sensors(device: Device) -> Iterator[tuple[str, Identity]]:
    """Each with its channel. The configuration speaks for them, under a name such as "logger/ghi"."""
    for each in device.mapping.values():
        if each.serial_number or each.calibrated or each.sensitivity:
            name = f"{device.name}/{each.channel}"
            yield each.channel, Identity(name, each.serial_number, each.calibrated, each.sensitivity)
