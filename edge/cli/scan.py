"""`sunpost scan`: find the devices on a port and print their configuration."""

import re
from pathlib import Path

import click

from drivers.common.errors import InputError, OperationError
from drivers.config.validation import endpoint
from drivers.scan.found import as_configuration
from drivers.scan.modbus import ADDRESSES
from drivers.scan.survey import Scope, Survey
from drivers.transport.system import stable_name
from drivers.transport.wire import WireError
from edge.cli.installation import add_to_config
from edge.cli.options import config_option
from edge.config.station import load_config
from edge.core.progress import track

_SERIAL_WAIT_SECONDS = 0.05
_NETWORK_WAIT_SECONDS = 0.1


@click.command()
@click.argument("port")
@click.option("--protocol", type=click.Choice(["modbus", "sdi12", "vedirect", "text"]), help="Try only this.")
@click.option("--addresses", default="1-247", show_default=True, help="Modbus addresses, such as 1-10,62.")
@click.option("--baud", type=click.IntRange(300, 4_000_000), help="Try only this speed.")
@click.option("--parity", type=click.Choice(["N", "E", "O"]), help="Try only this parity.")
@click.option("--direction-pin", metavar="PIN", help="Of an RS-485 HAT: rts, rts_inverted or a GPIO number.")
@click.option("--timeout", type=click.FloatRange(0.01, 10), help="Seconds to wait for each address.")
@click.option("--thorough", is_flag=True, help="Try every speed and parity, even after a find.")
@click.option("--add", is_flag=True, help="Also append them to the configuration.")
@config_option
def command(
    port: str,
    protocol: str | None,
    addresses: str,
    baud: int | None,
    parity: str | None,
    direction_pin: str | None,
    timeout: float | None,
    thorough: bool,
    add: bool,
    config_path: Path,
) -> None:
    """Find the devices on PORT and print their configuration. It only ever reads.

    PORT is a serial port such as /dev/ttyUSB0, tcp://host:502 or rtu+tcp://host:4001.
    """
    try:
        is_network = endpoint(port) is not None
    except ValueError as error:
        raise InputError(str(error)) from None
    port = port if is_network else str(Path(port).absolute())
    scope = Scope(
        port=port,
        protocol=protocol,
        addresses=_addresses(addresses),
        baud=baud,
        parity=parity,
        direction_pin=_pin(direction_pin),
        timeout=timeout or (_NETWORK_WAIT_SECONDS if is_network else _SERIAL_WAIT_SECONDS),
        thorough=thorough,
    )
    if add:
        load_config(config_path)  # before a long search
    survey = Survey(scope)
    try:
        _run(survey)
    finally:
        # What was found before Ctrl-C or a pulled adapter is still worth having.
        if survey.found:
            text = as_configuration(
                port if is_network else str(stable_name(Path(port)) or port), survey.found
            )
            click.echo(text)
    if not survey.found:
        raise OperationError(
            f"{port}: no device answered. Check the power, and try swapping the A and B wires. "
            "For unusual line settings add --thorough, and for a slow device --timeout 0.5."
        )
    if add:
        add_to_config(config_path, text)
        click.echo(f"Added to {config_path}. A running service takes them at its next start.", err=True)
    if not thorough:
        click.echo("If a device is missing, it may have other line settings: add --thorough.", err=True)


def _run(survey: Survey) -> None:
    try:
        for stage in survey.stages():
            for _ in track(stage.steps, stage.label, stage.total):
                pass
            click.echo(f"{stage.label}: {len(survey.found)} found so far", err=True)
    except WireError as error:
        raise OperationError(str(error)) from None


def _pin(text: str | None) -> int | str | None:
    if text in (None, "rts", "rts_inverted"):
        return text
    if not re.fullmatch("[0-9]{1,3}", text or ""):
        raise InputError(
            f'--direction-pin: "{text}" is not understood. Use rts, rts_inverted or a GPIO number.'
        )
    return int(text or "")


def _addresses(text: str) -> list[int]:
    addresses: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,3})(?:-([0-9]{1,3}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not ADDRESSES[0] <= first <= last <= ADDRESSES[-1]:
            raise InputError(f'--addresses: "{part}" is not understood. Use 1 to 247, written like 1-10,62.')
        addresses.update(range(first, last + 1))
    return sorted(addresses)
