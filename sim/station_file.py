"""The `station.toml` that goes with a scenario."""

import dataclasses
import json
import re
from collections.abc import Sequence
from typing import Any

from drivers.config.device import Device
from sim.scenario import Scenario


def station_toml(scenario: Scenario, devices: Sequence[Device]) -> str:
    """The array and the battery are described only if some device of the scenario measures them."""
    channels = [name for device in scenario.devices for name in device.measured_channels]
    sections = [
        "# A simulated station, written by sunpost-sim.",
        _table("[station]", scenario.station, without="database"),
        *(_table("[[device]]", device) for device in devices),
    ]
    if any(name.startswith("pv_") for name in channels):
        sections.append(_table("[pv]", scenario.array))
    if any(name.startswith("battery_") for name in channels):
        sections.append(_table("[battery]", scenario.battery))
    return "\n\n".join(sections) + "\n"


def _table(heading: str, table: Any, without: str = "") -> str:
    return "\n".join(
        [heading, *(f"{key} = {_value(each)}" for key, each in _given(table).items() if key != without)]
    )


def _given(table: Any) -> dict[str, Any]:
    values = ((field, getattr(table, field.name)) for field in dataclasses.fields(table) if field.init)
    return {field.name: value for field, value in values if value not in (field.default, {})}


def _value(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        value = _given(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    # JSON and TOML write text, numbers and truth alike, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)
