"""The channels that Sunpost knows by name: what each measures, its unit and its possible range."""

import re
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Measurand:
    quantity: str
    unit: str
    # Wide enough for any place on Earth. A reading beyond them is a fault of the instrument.
    lowest: float
    highest: float


# The worst class of thermopile reads -30 W/m² under a cold night sky, and no sun and cloud have given 2500.
_IRRADIANCE = Measurand("irradiance", "W/m²", -30, 2500)

CHANNELS = {
    "ghi": _IRRADIANCE,
    "dni": _IRRADIANCE,
    "dhi": _IRRADIANCE,
    "poa": _IRRADIANCE,
    "temp_air": Measurand("temperature", "°C", -90, 65),
    "temp_module": Measurand("temperature", "°C", -90, 120),
    "temp_battery": Measurand("temperature", "°C", -70, 110),
    "relative_humidity": Measurand("humidity", "%", -2, 110),  # a wet probe overshoots
    "pressure": Measurand("pressure", "hPa", 300, 1100),
    "wind_speed": Measurand("speed", "m/s", -1, 115),
    "pv_voltage": Measurand("voltage", "V", -2000, 2000),
    "pv_current": Measurand("current", "A", -10_000, 10_000),
    "pv_power": Measurand("power", "W", -1e9, 1e9),
    "battery_voltage": Measurand("voltage", "V", -2000, 2000),
    "battery_current": Measurand("current", "A", -10_000, 10_000),
    "load_current": Measurand("current", "A", -10_000, 10_000),
}


@cache
def measurand(channel: str) -> Measurand | None:
    """A numbered channel, such as `pv_current_2`, measures what its plain name does."""
    return CHANNELS.get(re.sub(r"_\d+$", "", channel))
