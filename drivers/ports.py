"""From configured devices to ports that can be polled. A protocol is imported only if it is used."""

import importlib
from collections.abc import Mapping, Sequence

from drivers.config.device import Device
from drivers.config.validation import port_key
from drivers.contract import Port

# Each defines `open_port(devices)`.
_MODULES = {
    "modbus": "drivers.modbus.port",
    "sdi12": "drivers.sdi12.port",
    "text": "drivers.text.port",
    "vedirect": "drivers.vedirect.port",
}


def open_ports(devices: Sequence[Device], bookmarks: Mapping[str, str]) -> list[Port]:
    """Touches no hardware: a port opens in `poll`. `bookmarks` holds each logger's last, by device name."""
    ports: list[Port] = []
    for group in by_port(devices):
        if group[0].is_logger:
            from drivers.toa5.port import LoggerPort

            ports.append(LoggerPort(group[0], bookmarks.get(group[0].name)))
        else:
            ports.append(importlib.import_module(_MODULES[group[0].model.protocol]).open_port(group))
    return ports


def by_port(devices: Sequence[Device]) -> list[list[Device]]:
    """Devices that share a wire. Each logger file is followed by itself."""
    groups: dict[object, list[Device]] = {}
    for device in devices:
        groups.setdefault((device.name,) if device.is_logger else port_key(device.port), []).append(device)
    return list(groups.values())
