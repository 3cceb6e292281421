"""`sunpost-sim fleet`"""

import datetime
from typing import Any

import click

from drivers.common.errors import InputError
from edge.cli.options import DATE
from edge.config.mqtt import Broker

_SHARE = click.FloatRange(0, 1)


@click.command("fleet", context_settings={"show_default": True})
@click.option("--url", required=True, help="The broker, such as mqtt://127.0.0.1:1883.")
@click.option("--stations", type=click.IntRange(1, 100_000), default=20, help="How many.")
@click.option("--days", type=click.IntRange(1, 3660), default=30, help="Summaries from each.")
@click.option("--to", "last_day", type=DATE, help="The last day.  [default: yesterday]")
@click.option("--repeats", type=_SHARE, default=0.0, help="The share of summaries sent twice.")
@click.option("--losses", type=_SHARE, default=0.0, help="The share sent only when asked for.")
@click.option("--seed", type=int, default=0)
@click.option("--stay", is_flag=True, help="Keep answering requests to resend, until stopped.")
def command(url: str, last_day: datetime.date | None, stay: bool, **settings: Any) -> None:
    """Publish the summaries of many simulated stations, for a collector to store."""
    from sim.fleet import Fleet, play

    try:
        broker = Broker(url=url)
    except ValueError as error:
        raise InputError(f"--{error}") from None
    last_day = last_day or datetime.date.today() - datetime.timedelta(days=1)
    if last_day.toordinal() < settings["days"]:
        raise InputError(f"--to {last_day} leaves no room for the days before it. Use a later date.")
    fleet = Fleet(last_day=last_day, **settings)
    click.echo(f"Sent {play(fleet, broker, lambda: stay)} messages for {fleet.stations} simulated stations.")
