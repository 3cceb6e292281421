"""From configured devices to ports that can be polled. A protocol is imported only if it is used."""

import importlib
from collections.abc import Mapping, Sequence

from drivers.config.device import Device
from drivers.config.validation import port_key
from drivers.contract import Port

# Each defines `open_port(devices)`, or for a logger `open_port(device, bookmark)`.
_MODULES = {
    "campbell-http": "drivers.toa5.web",
    "eko-tracker": "drivers.tracker",
    "toa5": "drivers.toa5.port",
    "modbus": "drivers.modbus.port",
    "sdi12": "drivers.sdi12.port",
    "text": "drivers.text.port",
    "vedirect": "drivers.vedirect.port",
}


def open_ports(devices: Sequence[Device], bookmarks: Mapping[str, str]) -> list[Port]:
    """Touches no hardware: a port opens in `poll`. `bookmarks` holds each logger's last, by device name."""
    ports: list[Port] = []
    for group in by_port(devices):
        first, module = group[0], importlib.import_module(_MODULES[group[0].model.protocol])
        ports.append(
            module.open_port(first, bookmarks.get(first.name)) if first.is_logger else module.open_port(group)
        )
    return ports


def by_port(devices: Sequence[Device]) -> list[list[Device]]:
    """Devices that share a wire. Each logger is followed by itself."""
    groups: dict[object, list[Device]] = {}
    for device in devices:
        groups.setdefault((device.name,) if device.is_logger else port_key(device.port), []).append(device)
    return list(groups.values())
