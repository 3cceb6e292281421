"""`sunpost init`"""

import re
import tomllib
from importlib import resources
from pathlib import Path

import click

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.toml_writer import toml_value
from edge.cli.options import config_option
from edge.config.station import Station


@click.command("init")
@config_option
@click.option("--id", "id", help="The station's name in the network.")
@click.option("--lat", "latitude", type=float, help="Degrees north.")
@click.option("--lon", "longitude", type=float, help="Degrees east.")
@click.option("--alt", "altitude", type=float, help="Metres above sea level.")
@click.option("--database", help="Where the database is to be, such as /var/lib/sunpost/station.db.")
def command(config_path: Path, **station: str | float | None) -> None:
    """Write a commented configuration. It never replaces one."""
    text = resources.files("edge.config").joinpath("station.toml").read_text("utf-8")
    given = {key: value for key, value in station.items() if value is not None}
    tables.build(Station, tomllib.loads(text)["station"] | given, str(config_path))
    for key, value in given.items():
        old = re.findall(rf"(?m)^{key} = \S+", text)[0]
        text = text.replace(old, f"{key} = {toml_value(value)}".ljust(len(old)), 1)
    try:
        with config_path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{config_path}: exists already. Edit it, or name another with --config.") from None
    except FileNotFoundError:
        raise InputError(f"{config_path}: its folder does not exist. Create it first.") from None
    placed = "latitude" in given and "longitude" in given
    first = "Add" if placed else "Put in the station's own position, add"
    click.echo(f"Wrote {config_path}. {first} your devices, then run: sunpost check")
