"""`sunpost backup`"""

import contextlib
import datetime
from pathlib import Path

import click

from drivers.common.errors import InputError
from drivers.common.toml_reader import decode_text
from edge.cli.options import PATH, config_option
from edge.config.station import load_config
from edge.store.backup import copy_database, origin_of
from edge.store.reading import open_to_read


@click.command("backup")
@click.argument("target", type=PATH, default=Path())
@config_option
def command(target: Path, config_path: Path) -> None:
    """Copy the database and configuration to TARGET, a new file or a folder, while the service runs."""
    station = load_config(config_path).station
    if target.is_dir():
        target /= f"{station.id}-{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%SZ}.db"
    if target.exists():
        raise InputError(f"{target}: exists already. Name a new file, or a folder for a dated copy.")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent}: no such folder. Create it, or mount the drive.")
    configuration, _ = decode_text(config_path.read_bytes())
    with contextlib.closing(open_to_read(station.database)) as db:
        copy_database(db, target, origin_of(station.id, configuration))
    click.echo(target)
