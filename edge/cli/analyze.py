"""`sunpost analyze`: summaries straight from files."""

import json

import click

from drivers.errors import InputError
from edge.cli.source import Source, source_options
from edge.day import split_days
from edge.files.units import quantity_of
from edge.progress import track
from edge.summary.summarize import summarize_days
from edge.summary.table import format_table


@click.command()
@source_options()
@click.option("--json", "as_json", is_flag=True, help="Print one summary per line instead of a table.")
def command(source: Source, as_json: bool) -> None:
    """Summarise each day of data files, with no database."""
    records = source.records()
    if not any(map(_is_judged, records.channels)):
        raise InputError(
            f"{source.files[0]}: no column of irradiance, or of an array or a battery, has values. "
            "Name one, as in --column ghi=HEADER."
        )
    site = source.config.station
    count = sum(1 for _ in split_days(site, records))
    days = track(split_days(site, records), "Analysing", count)
    summaries = [summary for _, summary, _ in summarize_days(days, source.config)]
    if as_json:
        for summary in summaries:
            click.echo(json.dumps(summary, allow_nan=False))
    else:
        click.echo(format_table(summaries))


def _is_judged(channel: str) -> bool:
    return quantity_of(channel) in ("irradiance", "voltage", "current")
