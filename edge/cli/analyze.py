"""`sunpost analyze`: summaries straight from files."""

import json
from collections.abc import Iterator

import click

from drivers.common.channels import is_analysed, quantity_of
from drivers.common.errors import InputError, OperationError
from edge.cli.source import Source, source_options
from edge.config.station import Config
from edge.core.day import dates_of, split_days
from edge.core.progress import track
from edge.core.series import Records
from edge.files.columns import SUBJECTS
from edge.summary.summarize import Baselines, Summary, summarize
from edge.summary.table import format_table


@click.command()
@source_options()
@click.option("--json", "as_json", is_flag=True, help="Print one summary per line instead of a table.")
def command(source: Source, as_json: bool) -> None:
    """Summarise each day of data files, with no database."""
    records = source.records()
    if not any(is_analysed(each) and quantity_of(each) in SUBJECTS for each in records.channels):
        unknown = ", ".join([each for each in records.channels if not is_analysed(each)][:20])
        remedy = (
            f"Choose among {unknown}, as in --column ghi=HEADER, pv_power=HEADER or battery_voltage=HEADER"
            if unknown
            else "Check that it is the right file"
        )
        raise InputError(
            f"{source.files[0]}: no column is plainly irradiance, an array's or a battery's. {remedy}."
        )
    failures: list[str] = []
    summaries = _summaries(records, source.config, failures)
    if as_json:
        # Gathered first, so that no line lands in the progress bar.
        for line in [json.dumps(summary, allow_nan=False) for summary in summaries]:
            click.echo(line)
    else:
        click.echo(format_table(summaries))
    if failures:
        raise OperationError("\n".join([*failures, "This is a fault of Sunpost's. Please report it."]))


def _summaries(records: Records, config: Config, failures: list[str]) -> Iterator[Summary]:
    """As in the service, a day that fails holds up no other."""
    baselines: Baselines = {}
    count = len(dates_of(config.station, records))
    for day in track(split_days(config.station, records), "Analysing", count):
        try:
            summary, baselines = summarize(day, config, baselines)
        except Exception as error:
            failures.append(f"{day.date}: the analysis failed: {error!r}")
        else:
            yield summary
