"""The channels that Sunpost knows by name: what each measures, its unit and its possible range."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

OWN_UNITS = {
    "irradiance": "W/m²",
    "temperature": "°C",
    "humidity": "%",
    "pressure": "hPa",
    "speed": "m/s",
    "voltage": "V",
    "current": "A",
    "power": "W",
}


@dataclass(frozen=True)
class Measurand:
    label: str
    quantity: str
    # Wide enough for any place on Earth. A reading beyond them is a fault of the instrument.
    lowest: float
    highest: float
    decimals: int  # worth showing to a person

    @property
    def unit(self) -> str:
        return OWN_UNITS[self.quantity]


CHANNELS = {
    # The worst class of thermopile reads -30 W/m² under a cold night sky. No sun and cloud have given 2500.
    "ghi": Measurand("Global irradiance", "irradiance", -30, 2500, 0),
    "dni": Measurand("Direct irradiance", "irradiance", -30, 2500, 0),
    "dhi": Measurand("Diffuse irradiance", "irradiance", -30, 2500, 0),
    "poa": Measurand("Array irradiance", "irradiance", -30, 2500, 0),
    "temp_air": Measurand("Air temperature", "temperature", -90, 65, 1),
    "temp_module": Measurand("Module temperature", "temperature", -90, 120, 1),
    "temp_battery": Measurand("Battery temperature", "temperature", -70, 110, 1),
    "relative_humidity": Measurand("Humidity", "humidity", -2, 110, 0),  # a wet probe overshoots
    "pressure": Measurand("Pressure", "pressure", 300, 1100, 1),
    "wind_speed": Measurand("Wind speed", "speed", -1, 115, 1),
    "pv_voltage": Measurand("Array voltage", "voltage", -2000, 2000, 1),
    "pv_current": Measurand("Array current", "current", -10_000, 10_000, 2),
    "pv_power": Measurand("Array power", "power", -1e9, 1e9, 0),
    "battery_voltage": Measurand("Battery voltage", "voltage", -2000, 2000, 2),
    "battery_current": Measurand("Battery current", "current", -10_000, 10_000, 2),
    "load_current": Measurand("Load current", "current", -10_000, 10_000, 2),
}
IRRADIANCE_CHANNELS = tuple(name for name, each in CHANNELS.items() if each.quantity == "irradiance")


def plain_name(channel: str) -> str:
    """`pv_current` for `pv_current_2`."""
    return re.sub(r"_\d+$", "", channel)


@lru_cache(maxsize=4096)
def measurand(channel: str) -> Measurand | None:
    """A numbered channel, such as `pv_current_2`, measures what its plain name does."""
    name = plain_name(channel)
    known = CHANNELS.get(name)
    if known is None or name == channel:
        return known
    number = channel[len(name) + 1 :]
    label = f"String {number} {known.quantity}" if name.startswith("pv_") else f"{known.label} {number}"
    return replace(known, label=label)


def quantity_of(channel: str) -> str | None:
    known = measurand(channel)
    return known.quantity if known else None


def is_analysed(channel: str) -> bool:
    """The checks read each string of an array, but not a spare sensor such as `ghi_2`."""
    return channel in CHANNELS or (channel.startswith("pv_") and measurand(channel) is not None)
