"""`sunpost collect`"""

import logging
import os
import threading
from typing import Any

import click

from drivers.common.errors import InputError
from edge.cli.options import PATH, Number
from edge.cli.stopping import stop_on_signal
from edge.collector.alerts.tracking import Policy
from edge.collector.collector import collect
from edge.collector.subscription import DEFAULT_USERNAME
from edge.config.mqtt import Broker
from edge.mqtt import credentials

_STOP_SECONDS = 7.0


@click.command("collect")
@click.option(
    "--url", required=True, envvar="SUNPOST_URL", help="The broker: mqtts://host, wss://host or mqtt://host."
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
@click.option(
    "--notify",
    "urls",
    metavar="URL",
    multiple=True,
    envvar="SUNPOST_NOTIFY",
    help="Send alerts to this Apprise URL. It may be repeated. Or set SUNPOST_NOTIFY, which is private.",
)
@click.option(
    "--digest-hour",
    type=click.IntRange(0, 23),
    default=Policy.digest_hour,
    show_default=True,
    help="When the day's warnings are sent, in UTC.",
)
@click.option(
    "--silent-minutes",
    type=Number(0),
    default=0,
    help="Tell of a silent station only after so long. By default it is told at once.",
)
def command(
    database: str, urls: tuple[str, ...], digest_hour: int, silent_minutes: float, **settings: Any
) -> None:
    """Store what every station publishes, ask for what is missing, and tell a person of faults.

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
    ended = threading.Event()
    threading.Thread(target=_end_if_stuck, args=[stop, ended], daemon=True).start()
    try:
        _run(broker, database, urls, Policy(digest_hour, 60 * silent_minutes), stop)
    finally:
        ended.set()


def _run(broker: Broker, database: str, urls: tuple[str, ...], policy: Policy, stop: threading.Event) -> None:
    if not urls:
        collect(broker, database, stop)
        return
    from edge.collector.alerts.notifier import Notifier  # Apprise comes with an extra

    notifier = Notifier(urls, policy)
    collect(broker, database, stop, lambda watchdog: notifier.start(database, watchdog, stop))
    notifier.finish()


def _end_if_stuck(stop: threading.Event, ended: threading.Event) -> None:
    """A call that hangs cannot be interrupted. Nothing is lost: what is not committed comes again."""
    stop.wait()
    if not ended.wait(_STOP_SECONDS):
        logging.warning("Stopped while waiting for an answer. The broker keeps what was not stored.")
        os._exit(0)
