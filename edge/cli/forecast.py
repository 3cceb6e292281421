"""`sunpost forecast`: the next hours' irradiance, or how such forecasts would have fared."""

import datetime
import math
from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import DATE
from edge.cli.planning_options import plot_option
from edge.cli.source import Source, source_options
from edge.core.series import Floats, Series
from edge.core.times import from_iso, iso
from edge.planning.forecast import present
from edge.planning.forecast.past import Past
from edge.planning.forecast.run import MODELS, Method, backtest, next_hours
from edge.planning.hourly import HOUR, hours_between, hours_of, required
from edge.planning.output import hourly_csv
from edge.planning.screening import screened_series

_USUAL_HOURS_AHEAD = 3
# An hour that began this recently is still worth forecasting.
_JUST_BEGUN = 300
# A forecast of hours to come is scored on this many days before it.
_SCORED_DAYS = 30


@click.command()
@source_options(database=True)
@click.option("--backtest-from", type=DATE, help="Forecast every hour from this date (UTC), and score them.")
@click.option("--ahead", type=click.IntRange(1, 24), help="Hours ahead.  [default: 3, or 1 in a backtest]")
@click.option("--model", type=click.Choice(list(MODELS)), default=Method.model, show_default=True)
@click.option(
    "--interval",
    type=click.IntRange(50, 98),
    default=90,
    show_default=True,
    help="The percentage of hours that should fall between ghi_low and ghi_high.",
)
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, show_default=True)
@plot_option
def command(
    source: Source,
    backtest_from: datetime.date | None,
    ahead: int | None,
    model: str,
    interval: int,
    seed: int,
    plot: Path | None,
) -> None:
    """Forecast hourly GHI after the last record of FILE, or of the station's database.

    Prints CSV: each hour's start in UTC, its mean in W/m², and an interval. Scores go to standard error.
    """
    site, records = source.config.station, source.records()
    series = screened_series(site, required(records, "ghi"))
    history, method = Past(site, records), Method(model, interval / 100, seed)
    if backtest_from:
        hours = _backtest_hours(series, backtest_from)
        forecast = scored = backtest(history, hours[0], hours[-1] + HOUR, ((ahead or 1) - 1) * HOUR, method)
    else:
        now = series.start[-1] + series.seconds
        first = math.ceil((now - _JUST_BEGUN) / HOUR) * HOUR
        hours = hours_between(first, first + (ahead or _USUAL_HOURS_AHEAD) * HOUR)
        forecast = next_hours(history, now, hours, method)
        scored = backtest(
            history, max(first - _SCORED_DAYS * 24 * HOUR, series.start[0] - HOUR), first, 0, method
        )
        click.echo(f"From records up to {iso(now)}. Scores are for the days before, an hour ahead.", err=True)
    click.echo(hourly_csv(forecast.hours, ghi=forecast.ghi, ghi_low=forecast.low, ghi_high=forecast.high))
    click.echo(f"Model: {forecast.description}.", err=True)
    click.echo(present.score_text(present.verify(site, series, scored), model, method.coverage), err=True)
    if plot:
        present.plot(plot, site, series, forecast, method.coverage)


def _backtest_hours(series: Series, first: datetime.date) -> Floats:
    hours = hours_of(series)
    wanted = hours[hours >= from_iso(first.isoformat())]
    if not len(wanted):
        raise InputError(
            f"--backtest-from {first}: the records end at {iso(hours[-1] + HOUR)}. Choose an earlier date."
        )
    return wanted
