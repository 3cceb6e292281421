"""`sunpost export`: records or summaries, from a database or from files, as CSV or in a standard format."""

import contextlib
import dataclasses
import datetime
import gzip
import json
import sys
import tempfile
from calendar import monthrange
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import click

from drivers.common.errors import InputError, OperationError
from edge.cli.installation import default_config
from edge.cli.options import PATH, date_range_options
from edge.cli.source import Source, source_options
from edge.collector.archive import open_holdings
from edge.config.station import UNNAMED_STATION, Config, Station
from edge.core.site import POSITION
from edge.files.bsrn_month import bsrn_lines, has_bsrn_quantities
from edge.files.export import write_records, write_summaries
from edge.files.holdings import CorrectedHoldings, FileHoldings, Holdings, StationHoldings
from edge.store.reading import open_to_read


@dataclasses.dataclass(frozen=True)
class _Wanted:
    first: datetime.date
    last: datetime.date
    month: datetime.datetime | None
    format: str
    output: Path | None
    corrected: bool
    statistics: bool
    flags: bool
    of_summaries: bool
    as_json: bool

    def __post_init__(self) -> None:
        has_days = (self.first, self.last) != (datetime.date.min, datetime.date.max)
        for is_wrong, message in (
            (
                self.of_summaries and (self.statistics or self.flags),
                "--statistics and --flags describe records. Leave them out, or leave out --summaries.",
            ),
            (
                self.as_json and not self.of_summaries,
                "--json is for summaries; records come as CSV. Add --summaries, or leave out --json.",
            ),
            (self.first > self.last, f"--from {self.first} is after --to {self.last}. Swap them."),
            (self.month and has_days, "--month and --from or --to both say when. Leave one out."),
            (
                self.of_summaries and self.format != "csv",
                f"--format {self.format} holds records. Leave it out, or leave out --summaries.",
            ),
            (
                self.format == "bsrn" and not self.month,
                "A BSRN file is one month. Add, say, --month 2026-06.",
            ),
            (
                self.format == "netcdf" and not self.output,
                "NetCDF is not text. Add, say, --output station.nc.",
            ),
        ):
            if is_wrong:
                raise InputError(message)

    @property
    def days(self) -> tuple[datetime.date, datetime.date]:
        if self.month is None:
            return self.first, self.last
        return self.month.date(), self.month.date().replace(
            day=monthrange(self.month.year, self.month.month)[1]
        )

    def span(self, station: Station) -> tuple[float, float]:
        """A month is UTC's, and a day the station's."""
        first, last = self.days
        offset = station.solar_offset if self.month else 0
        return station.day_start(first) + offset, station.day_end(last) + offset


@click.command()
@source_options(database=True)
@click.option("--database", metavar="DB", help="The server's database, as a file or a postgresql:// URL.")
@click.option("--station", "station_id", metavar="ID", help="With --database: which station.")
@date_range_options
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="One month of UTC.")
@click.option("--format", type=click.Choice(["csv", "netcdf", "bsrn"]), default="csv", show_default=True)
@click.option(
    "--output", type=PATH, metavar="FILE", help="In place of standard output. Text as .gz is packed."
)
@click.option("--corrected", is_flag=True, help="Apply the logbook's calibrations and masks.")
@click.option("--statistics", is_flag=True, help="Add each channel's minimum, maximum, deviation and count.")
@click.option("--flags", is_flag=True, help="Add the quality flags of GHI, DNI and DHI.")
@click.option(
    "--summaries", "of_summaries", is_flag=True, help="Print the days' summaries instead of records."
)
@click.option("--json", "as_json", is_flag=True, help="With --summaries: one JSON object per line, not CSV.")
def command(source: Source, database: str | None, station_id: str | None, **options: Any) -> None:
    """Print records as CSV: time_utc, which is each interval's start, then a column per channel.

    They come from the station's database, unless files or --database are named. --from and --to are
    station days, from midnight to midnight of local mean solar time.
    """
    wanted = _Wanted(**options)
    with _opened(source, database, station_id) as (holdings, config):
        inputs = [
            *source.files,
            Path(holdings.name),
            config.station.database,
            source.config_path or default_config(),
        ]
        if wanted.output and any(wanted.output.resolve() == each.resolve() for each in inputs):
            raise InputError(f"--output {wanted.output} would overwrite what is read. Name another file.")
        if wanted.corrected:
            if source.files:
                raise InputError("Files have no logbook. Import them first, or leave out --corrected.")
            holdings = CorrectedHoldings(holdings)
        if wanted.of_summaries:
            _summaries(holdings, wanted)
        else:
            {"csv": _csv, "netcdf": _netcdf, "bsrn": _bsrn}[wanted.format](holdings, config, wanted)


@contextlib.contextmanager
def _opened(
    source: Source, database: str | None, station_id: str | None
) -> Iterator[tuple[Holdings, Config]]:
    if database and source.files:
        raise InputError("Files and --database are both sources. Leave one out.")
    if station_id and not database:
        raise InputError("--station chooses among the server's stations. Add --database, or leave it out.")
    if database:
        with open_holdings(database, station_id) as holdings:
            yield holdings, _config_of(holdings, source, station_id)
    elif source.files:
        yield FileHoldings(source.records(), source.config, str(source.files[0])), source.config
    else:
        path = source.config.station.database
        with contextlib.closing(open_to_read(path)) as db:
            yield StationHoldings(db, str(path)), source.config


def _config_of(holdings: Holdings, source: Source, station_id: str | None) -> Config:
    """A station.toml that merely lies here may be another station's, so only --config counts."""
    id, site = holdings.station or station_id, holdings.site()
    if source.config_path:
        if id not in (None, source.config.station.id):
            raise InputError(f'{source.config_path}: is not the configuration of "{id}". Name that one.')
        return source.config
    position = {key: getattr(site, key) for key in POSITION if site} | source.position
    if not {"latitude", "longitude"} <= position.keys():
        raise InputError(
            f"{holdings.name}: no summary tells yet where the station is. Give --lat and --lon, or --config."
        )
    return Config(station=Station(id=id or UNNAMED_STATION, **position))


def _summaries(holdings: Holdings, wanted: _Wanted) -> None:
    if next(holdings.payloads(*wanted.days), None) is None:
        click.echo(f"{holdings.name} holds no summaries of those days.", err=True)
    with _text_output(wanted.output) as out:
        if wanted.as_json:
            out.writelines(payload + "\n" for payload in holdings.payloads(*wanted.days))
        else:
            write_summaries(out, lambda: map(json.loads, holdings.payloads(*wanted.days)))


def _csv(holdings: Holdings, config: Config, wanted: _Wanted) -> None:
    span = wanted.span(config.station)
    if next(holdings.between(*span), None) is None:
        click.echo(f"{holdings.name} holds no records of those days.", err=True)
    with _text_output(wanted.output) as out:
        write_records(
            out,
            holdings.between(*span),
            holdings.intervals(*span),
            holdings.channel_names(),
            config.station,
            statistics=wanted.statistics,
            flags=wanted.flags,
        )


def _netcdf(holdings: Holdings, config: Config, wanted: _Wanted) -> None:
    from edge.files.netcdf import write_netcdf  # netCDF4 comes with an extra

    span = wanted.span(config.station)
    records = holdings.arrays(*span)
    if not records.series:
        raise InputError(f"{holdings.name}: holds no records of those days. Choose others.")
    applied = [str(entry) for entry in holdings.corrections if entry.touches(*span)]
    comment = "\n".join(["Corrected by the logbook:", *applied]) if applied else "Raw records."
    assert wanted.output is not None
    with _whole_or_not_at_all(wanted.output) as path:
        try:
            write_netcdf(path, records, config.station, holdings.instruments(*span), comment)
        except RuntimeError as error:  # as netCDF4 reports a full disk
            raise OperationError(f"{wanted.output}: {error}. Check the disk.") from None


def _bsrn(holdings: Holdings, config: Config, wanted: _Wanted) -> None:
    if config.station.bsrn_number is None:
        raise InputError(
            "A BSRN file needs the station's number. Add bsrn_number to [station] in station.toml, "
            "and name that file with --config."
        )
    span = wanted.span(config.station)
    records = holdings.arrays(*span)
    if not has_bsrn_quantities(records):
        raise InputError(
            f"{holdings.name}: holds no GHI, DNI or DHI of {wanted.month:%Y-%m}. Choose another month."
        )
    if (seconds := min(each.seconds for each in records.series)) > 60:
        click.echo(
            f"Warning: BSRN expects minutes. Each record of {seconds:g} s stands at its first.", err=True
        )
    with _text_output(wanted.output) as out:
        out.writelines(
            line + "\n" for line in bsrn_lines(records, config, *span, holdings.instruments(*span))
        )


@contextlib.contextmanager
def _text_output(output: Path | None) -> Iterator[TextIO]:
    if output is None:
        yield sys.stdout
        sys.stdout.flush()  # here, so that a full disk is reported like any other failure
        return
    opener = gzip.open if output.suffix == ".gz" else open
    with _whole_or_not_at_all(output) as path, opener(path, "wt", encoding="utf-8") as file:
        yield file


@contextlib.contextmanager
def _whole_or_not_at_all(output: Path) -> Iterator[Path]:
    """A path to write to, which then takes the place of any older file."""
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"--output {output}: cannot be a file. Name one in a folder that exists.")
    if output.exists() and not output.is_file():  # a pipe or a device
        yield output
        return
    with tempfile.TemporaryDirectory(dir=output.resolve().parent, prefix=".sunpost-") as folder:
        yield (path := Path(folder) / output.name)
        path.replace(output.resolve())
