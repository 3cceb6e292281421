"""From a device's quantities to the station's channels."""

import datetime
import re
from dataclasses import dataclass
from typing import Annotated

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.common.tables import Range

MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "µV": 1.0, "μV": 1.0, "nV": 1e-3}

_VOLTAGE = re.compile(r"(?i)(?:[mnuµμ]|milli|micro)?V(?:olts?)?(?: ?[x*] ?10.*)?")  # loggers write "Vx10^-5"
_LONGEST_NAME = 64


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Where a quantity is stored: value × scale + offset, and for a voltage ÷ sensitivity."""

    channel: str
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None  # of a voltage, after scale and offset
    sensitivity: Annotated[float, Range(0.01, 100_000)] | None = None  # µV per W/m²
    # Of an analog sensor, which cannot tell them itself.
    serial_number: str | None = None
    calibrated: datetime.date | None = None

    def __post_init__(self) -> None:
        name = self.channel
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
            raise ValueError(
                f"{name!r} cannot name a channel. Use 1 to {_LONGEST_NAME} printable characters, "
                "with no space at either end."
            )
        if name == "time_utc":
            raise ValueError('"time_utc" is the time column of every export. Choose another name.')
        if self.scale == 0:
            raise ValueError("scale: 0 would erase every reading. Give the factor, or leave it out.")
        if self.unit is not None and self.unit not in MICROVOLTS:
            raise ValueError(f'unit: "{self.unit}" is not a voltage. Use "V", "mV", "uV" or "nV".')
        if self.unit is not None and self.sensitivity is None:
            raise ValueError(
                '"sensitivity" is missing. Copy it from the calibration certificate, in µV per W/m².'
            )

    def convert(self, value: float) -> float:
        value = value * self.scale + self.offset
        if self.sensitivity is None:
            return value
        assert self.unit is not None
        return value * MICROVOLTS[self.unit] / self.sensitivity

    def lacks_sensitivity(self, unit: str) -> bool:
        """Whether a quantity in `unit` would be stored as irradiance while still a voltage."""
        irradiance = self.channel.rstrip("_0123456789") in IRRADIANCE_CHANNELS
        return irradiance and bool(_VOLTAGE.fullmatch(unit)) and self.sensitivity is None

    def contradicts(self, unit: str) -> bool:
        """Whether the device and the configuration name different voltages, with no scale between them."""
        known = self.scale == 1 and unit in MICROVOLTS and self.unit is not None
        return known and MICROVOLTS[unit] != MICROVOLTS[self.unit or unit]
