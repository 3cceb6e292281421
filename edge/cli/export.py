"""`sunpost export`: stored records or summaries on standard output."""

import contextlib
import datetime
import sys
from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import config_option, date_range_options
from edge.config.station import load_config
from edge.files.export import write_records, write_summaries
from edge.store import records, summaries
from edge.store.database import open_database


@click.command()
@config_option
@date_range_options
@click.option("--statistics", is_flag=True, help="Add each channel's minimum, maximum, deviation and count.")
@click.option("--flags", is_flag=True, help="Add the quality flags of GHI, DNI and DHI.")
@click.option(
    "--summaries", "of_summaries", is_flag=True, help="Print the days' summaries instead of records."
)
@click.option("--json", "as_json", is_flag=True, help="With --summaries: one JSON object per line, not CSV.")
def command(
    config_path: Path,
    first: datetime.date,
    last: datetime.date,
    statistics: bool,
    flags: bool,
    of_summaries: bool,
    as_json: bool,
) -> None:
    """Print the stored records as CSV: time_utc, which is each interval's start, then a column per channel.

    --from and --to are station days, from midnight to midnight of local mean solar time.
    """
    if of_summaries and (statistics or flags):
        raise InputError(
            "--statistics and --flags describe records. Leave them out, or leave out --summaries."
        )
    if as_json and not of_summaries:
        raise InputError(
            "--json is for summaries; records come as CSV. Add --summaries, or leave out --json."
        )
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    station = load_config(config_path).station
    start, end = station.day_start(first), station.day_end(last)
    with contextlib.closing(open_database(station.database)) as db:
        # While this reader is open, every later one sees the same rows, whatever the service adds.
        stored = summaries.payloads(db, first, last) if of_summaries else records.between(db, start, end)
        if next(stored, None) is None:
            what = "summaries" if of_summaries else "records"
            click.echo(f"{station.database} holds no {what} of those days.", err=True)
        if as_json:
            sys.stdout.writelines(payload + "\n" for payload in summaries.payloads(db, first, last))
        elif of_summaries:
            write_summaries(sys.stdout, lambda: summaries.between(db, first, last))
        else:
            write_records(
                sys.stdout,
                records.between(db, start, end),
                records.intervals(db, start, end),
                records.channel_names(db),
                station,
                statistics=statistics,
                flags=flags,
            )
    sys.stdout.flush()  # here, so that a full disk is reported like any other failure
