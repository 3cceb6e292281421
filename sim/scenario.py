"""A scenario file as frozen dataclasses. Every key has a default, so an empty file is a healthy station."""

import datetime
import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from drivers.common import tables
from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.common.errors import InputError
from drivers.common.tables import Range
from drivers.common.toml_reader import read_toml
from drivers.config.device import Device
from drivers.config.validation import checked_devices
from edge.config.array import Array, Module
from edge.config.battery import Battery
from edge.config.station import Station
from edge.core.series import Records
from edge.files.options import DateOrder, ReadOptions, Stamp
from sim.faults import Fault
from sim.usual_devices import usual_devices
from sim.weather import Sky

BUILT_IN = Path(__file__).with_name("scenarios")

_STATION = Station(id="simulated", latitude=32.38, longitude=3.81, altitude=450)
_MODULE = Module(
    v_oc=21.6, i_sc=1.9, v_mp=17.4, i_mp=1.75, cells=36, i_sc_percent_per_k=0.06, v_oc_percent_per_k=-0.35
)
_BATTERY = Battery(chemistry="agm", nominal_voltage=12, capacity_ah=200)


@dataclass(frozen=True, kw_only=True)
class Weather:
    days: tuple[Sky, ...] = ()  # repeated; drawn from the seed if empty
    replay: Path | None = None
    stamp: Stamp | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    columns: dict[str, str] = field(default_factory=dict)  # headers by channel

    def __post_init__(self) -> None:
        if self.replay and self.days:
            raise ValueError("days and replay both set the weather. Keep one.")
        if not self.replay and (self.stamp or self.timezone or self.date_order or self.columns):
            raise ValueError(
                'stamp, timezone, date_order and columns describe a file. Name it with "replay".'
            )


@dataclass(frozen=True, kw_only=True)
class Load:
    watts: Annotated[float, Range(0, 1e6)] = 22.0
    step_watts: Annotated[float, Range(0, 1e6)] = 60.0  # a heater or a radio, on top
    step_minutes: Annotated[int, Range(0, 60)] = 8  # of each hour


@dataclass(frozen=True, kw_only=True)
class Scenario:
    seed: Annotated[int, Range(0)] = 1
    start: datetime.datetime | datetime.date | None = None
    days: Annotated[int, Range(1, 36_600)] | None = None
    speed: Annotated[float, Range(0, 100_000)] = 1.0
    noise: Annotated[float, Range(0, 20)] = 1.0
    controller: Literal["mppt", "mppt_per_string", "pwm"] = "mppt"
    state_of_charge: Annotated[float, Range(0, 100)] = 85.0

    station: Station = _STATION
    weather: Weather = field(default_factory=Weather)
    pv: Array | None = None
    battery: Battery = _BATTERY
    load: Load = field(default_factory=Load)
    device: tuple[Device, ...] = ()
    fault: tuple[Fault, ...] = ()

    # Not a key: it opens the messages about mistakes that show only once the scenario is played.
    source: str = field(default="scenario", init=False, compare=False)

    def __post_init__(self) -> None:
        if self.start and not 1900 <= self.start.year <= 2200:
            raise ValueError("start: use a year from 1900 to 2200.")
        if self.weather.replay and self.station is _STATION:
            raise ValueError("a replay needs [station], with the latitude and longitude of the measurements.")
        for name, count in Counter(device.name for device in self.device).items():
            if count > 1:
                raise ValueError(f'{count} devices are named "{name}". Give each a name of its own.')

    @cached_property
    def array(self) -> Array:
        """The scenario's own, or 240 W that face the equator and suit the controller."""
        latitude = self.station.latitude
        in_series = (
            min(max(round(self.battery.nominal_voltage / 12), 1), 8) if self.controller == "pwm" else 4
        )
        return self.pv or Array(
            tilt=round(abs(latitude)),
            azimuth=180 if latitude >= 0 else 0,
            strings=8 // in_series,
            modules_per_string=in_series,
            module=_MODULE,
        )

    @cached_property
    def measurements(self) -> Records | None:
        weather = self.weather
        if not weather.replay:
            return None
        from edge.files.read import read_files  # It takes a while to import, and few scenarios replay.

        options = ReadOptions(
            stamp=weather.stamp,
            timezone=weather.timezone,
            date_order=weather.date_order,
            columns=tuple(weather.columns.items()),
        )
        records = read_files([weather.replay], options).records
        if not (records.has("ghi") or (records.has("dni") and records.has("dhi"))):
            raise InputError(
                f"{weather.replay}: has no ghi to replay. Name its column under [weather]: "
                'columns = { ghi = "<header>" }'
            )
        return records

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """The scenario's own, or the usual ones. A replay gets no radiometer that its file lacks."""
        measured = self.measurements.channels if self.measurements else IRRADIANCE_CHANNELS
        return self.device or usual_devices(measured, self.array.strings)


def load_scenario(path: Path) -> Scenario:
    """A file, or a built-in scenario by its name."""
    built_in = {each.stem: each for each in sorted(BUILT_IN.glob("*.toml"))}
    if not path.is_file() and str(path) in built_in:
        path = built_in[str(path)]
    elif not path.exists():
        raise InputError(f"{path}: no such file. Check the path, or use one of: {', '.join(built_in)}.")
    return _built(read_toml(path), path)


def parse_scenario(text: str) -> Scenario:
    """Paths in it are relative to the working folder."""
    try:
        return _built(tomllib.loads(text), Path("scenario"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"scenario: not valid TOML: {error}. To load a file, pass a Path.") from None


def _built(table: dict[str, Any], path: Path) -> Scenario:
    scenario = tables.build(Scenario, table, str(path), path.absolute().parent)
    scenario = replace(scenario, device=_checked(scenario.device, path))
    object.__setattr__(scenario, "source", str(path))
    return scenario


def _checked(devices: tuple[Device, ...], path: Path) -> tuple[Device, ...]:
    """Held to a station's own rules, except that port 0 is allowed and a port's name is left as it is."""
    numbered = [
        replace(each, port=re.sub(":0$", ":1" if each.port.startswith("tcp") else ":2", each.port))
        if "://" in each.port
        else each
        for each in devices
    ]
    located = checked_devices(numbered, path)
    return tuple(replace(each, port=given.port) for each, given in zip(located, devices, strict=True))
