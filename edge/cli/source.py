"""The arguments of every command that works on records, whether from files or from the station's database."""

import contextlib
import dataclasses
import datetime
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from drivers.common.channels import quantity_of
from drivers.common.errors import InputError
from edge.analysis.qc.corrections import corrected
from edge.cli.installation import default_config
from edge.cli.options import PATH, Number
from edge.config.station import Config, load_config, with_position
from edge.core.series import Records
from edge.core.site import POSITION
from edge.files.describe import Account
from edge.files.options import ReadOptions
from edge.files.plausibility import doubts
from edge.files.read import Contents, is_same_site, read_files

Command = Callable[..., Any]


@dataclass(frozen=True)
class Source:
    """Files are read once, when first needed. With no files, the station's database is the source."""

    files: tuple[Path, ...]
    options: ReadOptions
    config_path: Path | None
    position: dict[str, Any]  # what --lat, --lon and --alt gave, by the keys of [station]

    @functools.cached_property
    def configured(self) -> Config | None:
        """The configuration as its file has it. Named files can do without one."""
        path = self.config_path or default_config()
        return load_config(path) if self.config_path or path.exists() or not self.files else None

    @functools.cached_property
    def config(self) -> Config:
        """The site comes from the flags, else the configuration, else the files."""
        if config := self.configured:
            return with_position(config, self.position)
        site = self._contents.site
        position = {key: getattr(site, key) for key in POSITION if site} | self.position
        if not {"latitude", "longitude"} <= position.keys():
            raise InputError(
                f"{self.files[0]}: does not say where it was measured, and there is no station.toml here. "
                "Give --lat and --lon (east is positive) and --alt, or --config."
            )
        return with_position(None, position)

    def records(
        self, first: datetime.date = datetime.date.min, last: datetime.date = datetime.date.max
    ) -> Records:
        """The records of the station days from `first` to `last`, both included."""
        station = self.config.station
        start, end = station.day_start(first), station.day_end(last)
        if self.files:
            return self._checked_records.between(start, end)
        from edge.store.arrays import load_records
        from edge.store.database import open_database

        with contextlib.closing(open_database(station.database)) as database:
            # Planning takes series apart before it screens them, so they are corrected here.
            return Records(corrected(load_records(database, start, end)).series)

    @property
    def accounts(self) -> Sequence[Account]:
        return self._contents.accounts

    @functools.cached_property
    def _contents(self) -> Contents:
        options = self.options
        if self.configured:
            options = dataclasses.replace(options, record_seconds=self.configured.station.record_seconds)
        return read_files(self.files, options)

    @functools.cached_property
    def _checked_records(self) -> Records:
        """Says on standard error what was understood of the files, and what looks wrong."""
        station, contents = self.config.station, self._contents
        warnings = doubts(station, contents.records, contents.assumptions)
        if contents.site and not is_same_site(contents.site, station):
            origin = "the flags" if self.position else self.config_path or default_config()
            warnings.insert(
                0,
                f"The files' own site is set aside for latitude {station.latitude:g}, "
                f"longitude {station.longitude:g} from {origin}. Check that they are this station's.",
            )
        for line in (*contents.notes, *(f"Warning: {each}" for each in warnings)):
            click.echo(line, err=True)
        return contents.records


_OPTIONS = (
    click.option("--config", "config_path", type=PATH, help="The configuration.  [default: station.toml]"),
    click.option("--lat", "latitude", type=Number(-90, 90), help="Latitude in degrees; north is positive."),
    click.option(
        "--lon", "longitude", type=Number(-180, 180), help="Longitude in degrees; east is positive."
    ),
    click.option("--alt", "altitude", type=Number(-500, 9000), help="Altitude in metres."),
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
        help="Take a channel, or the time, from the column with this header or number.",
    ),
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="[CHANNEL=]UNIT",
        help="The unit of irradiance whose header names none, such as kW/m2 or Wh/m2, or of one channel.",
    ),
    click.option(
        "--skip-bad-lines", is_flag=True, help="Leave out lines that cannot be read, and count them."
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
        skip_bad_lines=given.pop("skip_bad_lines"),
    )
    flags = {key: given.pop(key) for key in POSITION}
    position = {key: value for key, value in flags.items() if value is not None}
    return Source(given.pop("files"), options, given.pop("config_path"), position)


def _column(text: str) -> tuple[str, str]:
    channel, equals, header = text.partition("=")
    if not channel.strip() or not equals:
        raise InputError(
            f'--column {text}: name a channel and a header, such as --column "ghi=Global (roof)".'
        )
    return _channel(channel), header


def _unit(text: str) -> tuple[str | None, str]:
    channel, _, unit = text.rpartition("=")
    return _channel(channel) or None, unit


def _channel(text: str) -> str:
    """GHI means ghi, while a name of the user's own keeps its case."""
    name = text.strip()
    return name.lower() if quantity_of(name.lower()) or name.lower() in ("time", "date") else name
