"""`sunpost init`"""

import contextlib
import re
import shutil
import tomllib
from importlib import resources
from pathlib import Path

import click

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.toml_writer import toml_value
from edge.cli.installation import SYSTEM_CONFIG, SYSTEM_DATABASE, new_config
from edge.cli.options import PATH
from edge.config.mqtt import Mqtt
from edge.config.station import Station


@click.command("init")
@click.option("--config", "config_path", type=PATH, default=new_config, help="Where to write it.")
@click.option("--id", "id", help="The station's name in the network.")
@click.option("--lat", "latitude", type=float, help="Degrees north.")
@click.option("--lon", "longitude", type=float, help="Degrees east.")
@click.option("--alt", "altitude", type=float, help="Metres above sea level.")
@click.option("--database", help="Where the database is to be, such as /var/lib/sunpost/station.db.")
@click.option("--broker", metavar="URL", help="Such as mqtts://user:password@broker.example.org.")
def command(config_path: Path, broker: str | None, **station: str | float | None) -> None:
    """Write a commented configuration. It never replaces one.

    It is station.toml here or, under sudo with the Debian package, /etc/sunpost/station.toml.
    """
    installed = config_path.absolute() == SYSTEM_CONFIG
    if installed and station["database"] is None:
        station["database"] = str(SYSTEM_DATABASE)
    text = resources.files("edge.config").joinpath("station.toml").read_text("utf-8")
    given = {key: value for key, value in station.items() if value is not None}
    tables.build(Station, tomllib.loads(text)["station"] | given, str(config_path))
    for key, value in given.items():
        old = re.findall(rf"(?m)^{key} = \S+", text)[0]
        text = text.replace(old, f"{key} = {toml_value(value)}".ljust(len(old)), 1)
    if broker:
        tables.build(Mqtt, {"url": broker}, "--broker")
        text = re.sub(r"(?m)^# \[mqtt]\n# url = .*", lambda _: f"[mqtt]\nurl = {toml_value(broker)}", text)
    try:
        with config_path.open("x", encoding="utf-8") as file:
            if broker and "@" in broker:  # it holds a password
                _keep_private(config_path, installed)
            file.write(text)
    except FileExistsError:
        raise InputError(f"{config_path}: exists already. Edit it, or name another with --config.") from None
    except FileNotFoundError:
        raise InputError(f"{config_path}: its folder does not exist. Create it first.") from None
    placed = "latitude" in given and "longitude" in given
    first = "Add" if placed else "Put in the station's own position, add"
    click.echo(f"Wrote {config_path}. {first} your devices, then run: {'sudo ' * installed}sunpost check")


def _keep_private(path: Path, installed: bool) -> None:
    path.chmod(0o640 if installed else 0o600)
    if installed:
        with contextlib.suppress(LookupError):
            shutil.chown(path, group="sunpost")
