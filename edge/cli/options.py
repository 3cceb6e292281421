"""Options that many commands share."""

import datetime
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from edge.cli.installation import default_config

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)

config_option = click.option(
    "--config",
    "config_path",
    type=PATH,
    default=default_config,
    show_default="station.toml, else /etc/sunpost/station.toml",
    help="The configuration.",
)


database_option = click.option(
    "--database", metavar="DB", help="Show the fleet in this database of `sunpost collect`: a file or a URL."
)


class Number(click.FloatRange):
    """A range that also refuses "nan", which compares as inside every range."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        return self.fail(f"{value} is not a number.", param, ctx) if math.isnan(number) else number


class _Date(click.ParamType):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime.date:
        try:
            return datetime.date.fromisoformat(str(value))
        except ValueError:
            self.fail(f'"{value}" is not a date. Write it as 2026-06-21.', param, ctx)


DATE = _Date()


def date_range_options(command: F) -> F:
    """Adds `first` and `last`: station days, both included, unbounded by default."""
    first = click.option("--from", "first", type=DATE, default=datetime.date.min, help="The first day.")
    last = click.option("--to", "last", type=DATE, default=datetime.date.max, help="The last day.")
    return first(last(command))
