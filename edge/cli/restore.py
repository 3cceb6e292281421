"""`sunpost restore`"""

from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import PATH, config_option
from edge.config.station import load_config
from edge.store import backup
from edge.store.lock import service_lock


@click.command("restore")
@click.argument("file", type=PATH)
@config_option
def command(file: Path, config_path: Path) -> None:
    """Make a backup the station's database. On a new card it also writes the configuration."""
    origin = backup.read_origin(file)
    if origin and not config_path.exists():
        config_path.write_text(origin["configuration"], encoding="utf-8")
        click.echo(f"{config_path}: written. A backup holds no password, certificate or profile of yours.")
    station = load_config(config_path).station
    if origin and origin["station"] != station.id:
        raise InputError(
            f'{file}: a backup of "{origin["station"]}", but {config_path} is for "{station.id}". '
            "Take this station's backup, or correct its id."
        )
    with service_lock(station.database):
        former = backup.restore(file, station.database)
    click.echo(f"{station.database}: restored." + (f" The former one is kept as {former}." if former else ""))
