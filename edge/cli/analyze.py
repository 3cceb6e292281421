"""`sunpost analyze`: summaries straight from files."""

import json

import click

from drivers.common.channels import is_analysed, quantity_of
from drivers.common.errors import InputError, OperationError
from edge.cli.source import Source, source_options
from edge.files.columns import SUBJECTS
from edge.summary.many_days import summarize_all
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
    if records.channels == ["battery_voltage"] and source.config.battery is None:
        click.echo("To check the battery, give --config a station.toml with a [battery] table.", err=True)
    failures: list[str] = []
    summaries = summarize_all(records, source.config, failures)
    if as_json:
        # Gathered first, so that no line lands in the progress bar.
        for line in [json.dumps(summary, allow_nan=False) for summary in summaries]:
            click.echo(line)
    else:
        click.echo(format_table(summaries))
    if failures:
        raise OperationError("\n".join([*failures, "This is a fault of Sunpost's. Please report it."]))
