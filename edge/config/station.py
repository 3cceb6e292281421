"""`station.toml` as frozen dataclasses. Each table is defined beside the code that uses it."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Annotated

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.tables import Range
from drivers.config.device import Device
from drivers.config.validation import checked_devices
from edge.config.array import Array
from edge.config.battery import Battery
from edge.config.bsrn import Bsrn
from edge.config.mqtt import Mqtt
from edge.core.site import POSITION, Site

DEFAULT_PATH = Path("station.toml")

# The id in summaries when there is no configuration to give one.
UNNAMED_STATION = "station"

# An id becomes a level of every topic, and a broker's user name.
STATION_ID = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True, kw_only=True)
class Station(Site):
    id: str
    database: Path = Path("station.db")
    sample_seconds: Annotated[float, Range(0.1, 3600)] = 1.0
    record_seconds: Annotated[int, Range(1, 3600)] = 60
    keep_days: Annotated[int, Range(1)] | None = None
    bsrn_number: Annotated[int, Range(1, 99)] | None = None  # the format has two columns for it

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
    bsrn: Bsrn = field(default_factory=Bsrn)

    def __post_init__(self) -> None:
        for name, count in Counter(device.name for device in self.device).items():
            if count > 1:
                raise ValueError(f'{count} devices are named "{name}". Give each a name of its own.')


def load_config(path: Path) -> Config:
    if not path.exists():
        raise InputError(f"{path}: no such file. Write one with: sunpost init, or name yours with --config.")
    config = tables.load(Config, path)
    return replace(config, device=checked_devices(config.device, path))


def with_position(config: Config | None, position: dict[str, float]) -> Config:
    """The configuration at another position, or with no configuration a bare station there."""
    known = {key: getattr(config.station, key) for key in POSITION} if config else {}
    given = {key: float(value) if isinstance(value, Real) else value for key, value in position.items()}
    site = tables.build(Site, known | given, "The site")
    config = config or Config(station=Station(site.latitude, site.longitude, id=UNNAMED_STATION))
    return replace(config, station=replace(config.station, **{key: getattr(site, key) for key in given}))
