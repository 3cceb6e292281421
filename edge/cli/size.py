"""`sunpost size`: the cheapest array and battery that carry a load at this site."""

import datetime
from pathlib import Path

import click

from drivers.common import tables
from drivers.common.errors import InputError
from edge.cli.options import PATH, Number, date_range_options
from edge.cli.planning_options import azimuth_option, plot_option, tilt_option
from edge.cli.source import Source, source_options
from edge.planning.plane import chosen_plane
from edge.planning.sizing import present
from edge.planning.sizing.catalogue import EXAMPLE, Catalogue
from edge.planning.sizing.load import MEASURED, measured_load, stated_load
from edge.planning.sizing.search import Goal
from edge.planning.sizing.study import size
from edge.planning.sizing.weather import weather_on


def _print_example(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(EXAMPLE.read_text(encoding="utf-8"), nl=False)
        context.exit()


@click.command()
@source_options(database=True)
@click.option(
    "--load",
    "load_text",
    default=MEASURED,
    show_default=True,
    metavar="WATTS",
    help='One value; or 24 with commas, from local solar midnight; or "measured".',
)
@click.option("--catalogue", "catalogue_path", type=PATH, help="Products and prices.  [default: the example]")
@click.option(
    "--example-catalogue",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_example,
    help="Print a catalogue to start from, and exit.",
)
@click.option(
    "--llp",
    type=Number(0, 0.5),
    default=Goal.loss_of_load,
    show_default=True,
    help="Loss-of-load probability: the share of the demand that may go unmet. 0.01 is 1 %.",
)
@tilt_option
@azimuth_option
@click.option("--cautious", is_flag=True, help="Meet the target on the low-sun days alone, too.")
@click.option("--max-panels", type=click.IntRange(1, 100_000), default=Goal.most_panels, show_default=True)
@click.option("--max-batteries", type=click.IntRange(1, 1000), default=Goal.most_batteries, show_default=True)
@date_range_options
@click.option("--curves", is_flag=True, help="Print the iso-reliability curves as CSV instead.")
@plot_option
def command(
    source: Source,
    load_text: str,
    catalogue_path: Path | None,
    llp: float,
    tilt: float | None,
    azimuth: float | None,
    cautious: bool,
    max_panels: int,
    max_batteries: int,
    first: datetime.date,
    last: datetime.date,
    curves: bool,
    plot: Path | None,
) -> None:
    """Find the cheapest panels and batteries for a load, on the sunlight of FILE or of the database.

    With --from and --to it sizes on those days, and shows how the system holds in the other years.
    """
    catalogue = tables.load(Catalogue, catalogue_path or EXAMPLE, guess_encoding=False)
    load = None if load_text == MEASURED else stated_load(load_text)
    config, records = source.config, source.records()
    if load is None:
        load = measured_load(
            config.station, records, config.battery.nominal_voltage if config.battery else None
        )
    plane = chosen_plane(config, tilt, azimuth)
    record = weather_on(plane, config.station, records)
    if not (weather := record.between(first, last)):
        raise InputError(f"--from and --to leave no day. There are {record.dates[0]} to {record.dates[-1]}.")
    if not catalogue_path:
        click.echo("Note: these are example prices. Give your own with --catalogue.", err=True)
    for warning in weather.warnings():
        click.echo(warning, err=True)
    study = size(weather, load, catalogue, Goal(llp, max_panels, max_batteries), cautious)
    click.echo(present.curves_csv(study) if curves else present.report(study, plane, record))
    if study.limits_matter:
        click.echo("Note: a cheaper system may lie beyond --max-panels or --max-batteries.", err=True)
    if plot:
        present.plot(plot, study)
