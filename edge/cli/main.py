"""The `sunpost` command. A subcommand's module is imported only when it is called."""

import errno
import importlib
import logging
import os
import sqlite3
import sys
from typing import Any

import click

from drivers.common.errors import InputError, OperationError
from edge.cli.installation import extra_advice, hand_back_files, permission_advice
from edge.store.database import is_corruption

# Listed here so that --help imports none of them. Each module defines `command`.
COMMANDS = {
    "init": "Write a commented station.toml.",
    "scan": "Find the devices on a bus and print their configuration.",
    "check": "Read each device once, try the broker, and say what to fix.",
    "run": "Run the station.",
    "status": "Show devices, last record, last day, faults, outbox and clock.",
    "analyze": "Summarise each day of data files, with no database.",
    "import": "Store data files as records.",
    "export": "Write records or summaries as CSV, NetCDF or a BSRN month.",
    "log": "Note visits, calibrations and bad data in the logbook.",
    "reprocess": "Analyse days again.",
    "resend": "Queue days' summaries again.",
    "reset": "Forget a learnt baseline after replacing a part.",
    "clock": "Show and place records whose time is not confirmed.",
    "backup": "Copy the live database safely.",
    "restore": "Put a backup in the database's place, also on a new card.",
    "report": "Write the pages of a station or a fleet.",
    "web": "Serve those pages, read-only.",
    "collect": "Store what every station publishes.",
    "fleet": "Show who needs a visit, who is silent, and whose copy is incomplete.",
    "map": "Map monthly sunshine or irradiation by kriging.",
    "forecast": "Forecast hourly irradiance.",
    "size": "Find the cheapest array and battery for a load.",
    "models": "Rank published irradiance models on measurements.",
    "satellite": "Estimate irradiance from satellite brightness.",
}

_EXTRAS = {
    "jinja2": "report",
    "matplotlib": "report",
    "markupsafe": "report",
    "amqtt": "sim",
    "apprise": "notify",
    "psycopg": "postgres",
    "scipy": "planning",
    "sklearn": "planning",
    "threadpoolctl": "planning",
    "statsmodels": "planning",
    "netCDF4": "science",
}


class FriendlyGroup(click.Group):
    """Turns what a user can cause into a message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        # A day's arrays are too small to gain from threads, which cost memory and start-up time.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        _set_up_logging()
        ctx.call_on_close(hand_back_files)
        try:
            return super().invoke(ctx)
        except InputError as error:
            message, status = f"{error}{_advice(ctx, error)}", 2
        except OperationError as error:
            message, status = f"{error}{_advice(ctx, error)}", 1
        except ModuleNotFoundError as error:
            extra = _EXTRAS.get((error.name or "").partition(".")[0])
            if extra is None:
                raise
            message, status = extra_advice(extra), 2
        except sqlite3.DatabaseError as error:
            remedy = (
                "sunpost run salvages a station's"
                if is_corruption(error)
                else "Check the disk and the owner of the"
            )
            message, status = f"The database failed: {error}. {remedy} database.{_advice(ctx, error)}", 1
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # click ends quietly when, say, `head` stops reading
            message, status = (
                f"{error.filename or ctx.command_path}: {error.strerror or error}{_advice(ctx, error)}",
                1,
            )
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)


def _advice(ctx: click.Context, error: Exception) -> str:
    """The services are not meant to run as root."""
    return "" if ctx.invoked_subcommand in ("run", "collect") else permission_advice(error)


class _LazyGroup(FriendlyGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module("edge.cli." + cmd_name.replace("import", "import_")).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


def _set_up_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s", stream=sys.stderr)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sunpost")
def main() -> None:
    """Log a solar radiometric station, judge each day, and tell the network."""
