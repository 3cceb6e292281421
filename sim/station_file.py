"""The `station.toml` that goes with a scenario."""

from collections.abc import Sequence

from drivers.common.toml_writer import given_fields, toml_table
from drivers.config.device import Device
from sim.scenario import Scenario


def station_toml(scenario: Scenario, devices: Sequence[Device]) -> str:
    """The array and the battery are described only if some device of the scenario measures them."""
    channels = [name for device in scenario.devices for name in device.measured_channels]
    sections = [
        "# A simulated station, written by sunpost-sim.",
        toml_table("[station]", given_fields(scenario.station) | {"database": None}),
        *(toml_table("[[device]]", given_fields(device)) for device in devices),
    ]
    if any(name.startswith("pv_") for name in channels):
        sections.append(toml_table("[pv]", given_fields(scenario.array)))
    if any(name.startswith("battery_") for name in channels):
        sections.append(toml_table("[battery]", given_fields(scenario.battery)))
    return "\n\n".join(sections) + "\n"
