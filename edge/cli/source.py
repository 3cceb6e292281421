"""The arguments of every command that works on records, whether from files or from the station's database."""

import dataclasses
import datetime
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from drivers.errors import InputError
from edge.cli.options import PATH
from edge.config import DEFAULT_PATH, Config, Station, load_config
from edge.files.options import ReadOptions
from edge.files.read import Contents, read_files
from edge.series import Records

Command = Callable[..., Any]

# The id in summaries when there is no configuration to give one.
UNNAMED_STATION = "station"


@dataclass(frozen=True)
class Source:
    """Files are read once, when first needed. With no files, the station's database is the source."""

    files: tuple[Path, ...]
    options: ReadOptions
    config_path: Path | None
    position: dict[str, float]  # what --lat, --lon and --alt gave, by the keys of [station]

    @functools.cached_property
    def config(self) -> Config:
        """The site comes from the flags, else the configuration, else the files."""
        path = self.config_path or DEFAULT_PATH
        if self.config_path or path.exists() or not self.files:
            config = load_config(path)
            return dataclasses.replace(config, station=dataclasses.replace(config.station, **self.position))
        site = self._contents.site
        position = (dataclasses.asdict(site) if site else {}) | self.position
        if not {"latitude", "longitude"} <= position.keys():
            raise InputError(
                f"{self.files[0]}: does not say where it was measured, and there is no station.toml here. "
                "Give --lat and --lon (east is positive) and --alt, or --config."
            )
        return Config(station=Station(id=UNNAMED_STATION, **position))

    def records(
        self, first: datetime.date = datetime.date.min, last: datetime.date = datetime.date.max
    ) -> Records:
        """The records of the station days from `first` to `last`, both included."""
        station = self.config.station
        start, end = station.day_start(first), station.day_end(last)
        if self.files:
            return self._contents.records.between(start, end)
        from edge.store.arrays import load_records
        from edge.store.database import open_database

        with open_database(station.database) as database:
            return load_records(database, start, end)

    @functools.cached_property
    def _contents(self) -> Contents:
        return read_files(self.files, self.options)


class _Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


_OPTIONS = (
    click.option("--config", "config_path", type=PATH, help="The configuration.  [default: station.toml]"),
    click.option("--lat", "latitude", type=_Number(-90, 90), help="Latitude in degrees; north is positive."),
    click.option(
        "--lon", "longitude", type=_Number(-180, 180), help="Longitude in degrees; east is positive."
    ),
    click.option("--alt", "altitude", type=_Number(-500, 9000), help="Altitude in metres."),
    click.option(
        "--stamp",
        type=click.Choice(["start", "middle", "end"]),
        help="Which part of its interval a time names.",
    ),
    click.option("--timezone", metavar="ZONE", help="For times without a zone: UTC, UTC-7, Europe/Madrid."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 01/02/2024."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="CHANNEL=HEADER",
        help="Take a channel from this column.",
    ),
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="[CHANNEL=]UNIT",
        help="The unit of all irradiance, such as kW/m2 or Wh/m2, or of one channel.",
    ),
)


def source_options(*, database: bool = False) -> Callable[[Command], Command]:
    """Adds FILE... and the flags that describe files, and passes them on as the argument `source`.

    With `database`, naming no file means the station's database.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_source(**given: Any) -> Any:
            return command(source=_take_source(given), **given)

        for option in reversed(_OPTIONS):
            option(with_source)
        metavar = "[FILE]..." if database else "FILE..."
        return click.argument("files", nargs=-1, required=not database, type=PATH, metavar=metavar)(
            with_source
        )

    return decorate


def _take_source(given: dict[str, Any]) -> Source:
    options = ReadOptions(
        stamp=given.pop("stamp"),
        timezone=given.pop("timezone"),
        date_order=given.pop("date_order"),
        columns=tuple(map(_column, given.pop("columns"))),
        units=tuple(map(_unit, given.pop("units"))),
    )
    flags = {key: given.pop(key) for key in ("latitude", "longitude", "altitude")}
    position = {key: value for key, value in flags.items() if value is not None}
    return Source(given.pop("files"), options, given.pop("config_path"), position)


def _column(text: str) -> tuple[str, str]:
    channel, _, header = text.partition("=")
    if not channel.strip() or not header:
        raise InputError(
            f'--column {text}: name a channel and a header, such as --column "ghi=Global (roof)".'
        )
    return channel.strip(), header


def _unit(text: str) -> tuple[str | None, str]:
    channel, _, unit = text.rpartition("=")
    return channel.strip() or None, unit
