"""Refuses a wrong `[[device]]` when the configuration is loaded, long before a port is opened."""

import os
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from drivers.common.errors import InputError
from drivers.common.toml_reader import name_invisible
from drivers.common.zones import time_zone
from drivers.config.device import Device
from drivers.config.profile import is_path

_NETWORK = re.compile(r"(tcp|rtu\+tcp)://(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]+))(?::([0-9]{1,5}))?/?")
_URL = re.compile(
    r"https?://(?:\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+)(?::([0-9]{1,5}))?(?:/[A-Za-z0-9_./~%-]*)?"
)
_MODBUS_PORT = 502

_COMMON_KEYS = {"name", "profile", "port", "channels", "missing"}
_SERIAL_KEYS = {"baud", "data_bits", "parity", "stop_bits", "timeout_seconds"}
_KEYS = {
    "modbus": _SERIAL_KEYS | {"address", "pause_seconds", "direction_pin", "word_order", "verify_model"},
    "sdi12": _SERIAL_KEYS | {"address", "pause_seconds", "crc", "command"},
    "vedirect": _SERIAL_KEYS,
    "text": _SERIAL_KEYS | {"layout", "request", "pause_seconds", "direction_pin"},
    "toa5": {"timezone", "stamp"},
    "campbell-http": {"timezone", "stamp", "table", "username", "password_file", "timeout_seconds"},
    "eko-tracker": _SERIAL_KEYS,
}


def checked_devices(devices: Sequence[Device], config_path: Path) -> tuple[Device, ...]:
    """The devices, with their paths taken from the configuration's folder."""
    checked: list[Device] = []
    for device in devices:
        try:
            located = _located(device, config_path.absolute().parent)
            _check(located)
            for other in checked:
                _check_pair(located, other)
        except ValueError as error:
            raise InputError(f'{config_path}: device "{device.name}": {error}') from None
        checked.append(located)
    return tuple(checked)


def endpoint(port: str) -> tuple[str, str, int] | None:
    """The scheme, host and number of a network port. None for a path."""
    if "://" not in port:
        return None
    match = _NETWORK.fullmatch(port)
    number = int(match[4] or _MODBUS_PORT) if match else 0
    if not match or not 0 < number < 0x10000:
        raise ValueError(
            'port: not understood. Write "/dev/ttyUSB0", "tcp://host:502" or "rtu+tcp://host:4001".'
        )
    return match[1], (match[2] or match[3]).lower(), number


def port_key(port: str) -> object:
    """Equal for two names of one port."""
    network = endpoint(port)
    return network[1:] if network else os.path.realpath(port)


def _located(device: Device, folder: Path) -> Device:
    for key in ("name", "profile", "port"):
        if not getattr(device, key).strip() or not getattr(device, key).isprintable():
            flaw = name_invisible(getattr(device, key)) or "a control character"
            raise ValueError(f"{key}: is empty or holds {flaw}. Write it as plain text.")
    profile = _path(device.profile, folder) if is_path(device.profile) else device.profile
    port = device.port if "://" in device.port else _path(device.port, folder)
    return replace(device, profile=profile, port=port)


def _path(text: str, folder: Path) -> str:
    return str(folder / (Path.home() / text[2:] if text.startswith("~/") else text))


def _check(device: Device) -> None:
    try:
        protocol = device.model.protocol
    except InputError as error:
        raise ValueError(f"profile: {error}") from None
    if protocol != "campbell-http":
        endpoint(device.port)
    for key in (each.name for each in fields(device)):
        if key not in _COMMON_KEYS | _KEYS[protocol] and getattr(device, key) is not None:
            raise ValueError(f"{key}: means nothing to a {protocol} device. Remove it.")
    _check_keys(device, protocol)
    _check_channels(device)


def _check_keys(device: Device, protocol: str) -> None:
    if "address" in _KEYS[protocol]:
        _check_address(device)
    if protocol == "text" and device.layout is None:
        raise ValueError('"layout" is missing. Describe the line, such as layout = "{ghi},{temp_air}".')
    if device.request is not None and not (device.request and max(device.request) <= "\xff"):
        raise ValueError('request: must be one or more single-byte characters, such as "READ\\r\\n".')
    if device.direction_pin is not None and endpoint(device.port):
        raise ValueError("direction_pin: only a serial port has one. Remove it.")
    if device.is_logger:
        _check_logger(device)


def _check_address(device: Device) -> None:
    address = device.bus_address
    if address is None:
        raise ValueError(
            f'"address" is missing. {device.model.hint} Add it, or find it with: sunpost scan {device.port}'
        )
    if device.model.protocol == "sdi12":
        if not re.fullmatch("[0-9A-Za-z]", str(address)):
            raise ValueError('address: an SDI-12 address is one digit or letter, such as "0".')
        return
    # Only Modbus TCP has a use for 0 and 255. On a bus, 0 is the broadcast that nobody answers.
    allowed = range(256) if device.port.startswith("tcp://") else range(1, 248)
    if address not in allowed:
        raise ValueError(f"address: use a whole number from {allowed[0]} to {allowed[-1]}, without quotes.")


def _check_logger(device: Device) -> None:
    if device.model.protocol == "campbell-http":
        _check_web_logger(device)
    elif endpoint(device.port):
        raise ValueError("port: must be the path of the logger's file.")
    if device.timezone is None:
        raise ValueError(
            '"timezone" is missing, and the table does not give it. Add that of the logger\'s clock, '
            'such as "UTC", "+01:00" or "Europe/Copenhagen".'
        )
    time_zone(device.timezone)


def _check_web_logger(device: Device) -> None:
    # The message leaves the port out, since somebody may have put a password in it.
    if not (match := _URL.fullmatch(device.port)) or not 0 < int(match[1] or 80) < 0x10000:
        raise ValueError(
            'port: not understood. Write the address of the logger, such as "http://192.168.1.30". '
            "A login goes in username and password_file."
        )
    if not re.fullmatch(r"[A-Za-z0-9_]+", device.table or ""):
        raise ValueError('table: give the name of a table in its program, such as "OneMin".')
    if device.password_file and not device.username:
        raise ValueError('"username" is missing. Add the account that the password belongs to.')


def _check_channels(device: Device) -> None:
    names = device.channel_names
    if not device.measured_channels:
        example = next(iter(device.quantities), "SWUpper")
        raise ValueError(
            f'channels: say what this device measures, such as channels = {{ {example} = "ghi" }}.'
        )
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f'channels: two quantities are stored as "{name}". Give each its own channel.')


def _check_pair(device: Device, other: Device) -> None:
    if not (device.is_logger or other.is_logger) and port_key(device.port) == port_key(other.port):
        _check_sharing(device, other)
    for name in device.channel_names:
        if name in other.channel_names:
            raise ValueError(
                f'channels: "{name}" is also written by device "{other.name}". '
                "List this device's channels, each under a name of its own."
            )


def _check_sharing(device: Device, other: Device) -> None:
    protocol, shared = device.model.protocol, f'port: {device.port} is also used by device "{other.name}"'
    if protocol != other.model.protocol or device.port.startswith("rtu+") != other.port.startswith("rtu+"):
        raise ValueError(f"{shared}, which speaks another protocol. Give each a port of its own.")
    if protocol == "vedirect" or (protocol == "text" and not (device.request and other.request)):
        raise ValueError(f"{shared}, but a device that sends unasked needs a port of its own.")
    if protocol == "eko-tracker":
        raise ValueError(f"{shared}, but a tracker has no address. Give each a port of its own.")
    if protocol == "text" and device.request == other.request:
        raise ValueError(f"{shared}, with the same request. Give each its own request or port.")
    if device.direction_pin != other.direction_pin:
        raise ValueError(f"{shared}, with another direction_pin. Give all its devices the same.")
    if protocol != "text" and device.bus_address == other.bus_address:
        raise ValueError(
            f'address: device "{other.name}" also has address {device.bus_address} on {device.port}. '
            "Give each an address of its own."
        )
