"""`sunpost collect`"""

from typing import Any

import click

from drivers.common.errors import InputError
from edge.cli.options import PATH
from edge.cli.stopping import stop_on_signal
from edge.collector.collector import collect
from edge.collector.subscription import DEFAULT_USERNAME
from edge.config.mqtt import Broker
from edge.mqtt import credentials


@click.command("collect")
@click.option(
    "--url", required=True, envvar="SUNPOST_URL", help="The broker: mqtts://host:8883 or mqtt://host."
)
@click.option(
    "--database", required=True, envvar="SUNPOST_DATABASE", help="A SQLite file or a postgresql:// URL."
)
@click.option("--username", help=f'For the broker. With a password it defaults to "{DEFAULT_USERNAME}".')
@click.option("--password-file", type=PATH, help=f"Or set {credentials.PASSWORD_VARIABLE}.")
@click.option("--ca-file", type=PATH, help="A private CA to trust instead of the system's.")
@click.option("--cert-file", type=PATH, help="A client certificate.")
@click.option("--key-file", type=PATH, help="Its key, if that is in a file of its own.")
@click.option(
    "--protocol", type=click.Choice(["auto", "5", "3.1.1"]), default="auto", help="The MQTT version."
)
def command(database: str, **settings: Any) -> None:
    """Store what every station publishes, and ask for missing days.

    Runs until it is stopped. Several collectors on one database share the load.
    """
    try:
        broker = Broker(**settings)
    except ValueError as error:
        raise InputError(f"sunpost collect: {error}") from None
    # Wrong files end the command now, rather than failing every connection.
    credentials.login(broker, DEFAULT_USERNAME)
    if broker.address.tls:
        credentials.tls_context(broker)
    stop = stop_on_signal()
    collect(broker, database, stop)
