"""`station.toml` as frozen dataclasses. Each table is defined beside the code that uses it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.tables import Range
from drivers.config.device import Device
from drivers.config.validation import checked_devices
from edge.config.array import Array
from edge.config.battery import Battery
from edge.config.mqtt import Mqtt
from edge.core.site import Site

DEFAULT_PATH = Path("station.toml")

# An id becomes a level of every topic, and a broker's user name.
STATION_ID = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True, kw_only=True)
class Station(Site):
    id: str
    database: Path = Path("station.db")
    sample_seconds: Annotated[float, Range(0.1, 3600)] = 1.0
    record_seconds: Annotated[int, Range(1, 3600)] = 60
    keep_days: Annotated[int, Range(1)] | None = None

    def __post_init__(self) -> None:
        if not STATION_ID.fullmatch(self.id):
            raise ValueError(
                f'id: "{self.id}" cannot be part of an MQTT topic. '
                'Use up to 64 letters, digits, ".", "_" and "-", such as "ghardaia-1".'
            )
        for point in self.horizon:
            if len(point) != 2 or not (0 <= point[0] <= 360 and -90 <= point[1] <= 90):
                raise ValueError(
                    f"horizon: {list(point)} is not an azimuth from 0 to 360 and an elevation up to 90, "
                    "in degrees. Write pairs, such as [[90, 12], [120, 5]]."
                )
        if self.sample_seconds > self.record_seconds:
            raise ValueError(
                "sample_seconds is longer than record_seconds. A record needs at least one sample."
            )


@dataclass(frozen=True, kw_only=True)
class Config:
    station: Station
    device: tuple[Device, ...] = ()
    mqtt: Mqtt | None = None
    pv: Array | None = None
    battery: Battery | None = None

    def __post_init__(self) -> None:
        for name, count in Counter(device.name for device in self.device).items():
            if count > 1:
                raise ValueError(f'{count} devices are named "{name}". Give each a name of its own.')


def load_config(path: Path) -> Config:
    if not path.exists():
        raise InputError(f"{path}: no such file. Write one with: sunpost init, or name yours with --config.")
    config = tables.load(Config, path)
    return replace(config, device=checked_devices(config.device, path))
