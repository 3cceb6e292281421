"""`sunpost check`: try everything that the configuration names, and say what to fix."""

from pathlib import Path

import click

from drivers.common.errors import OperationError
from drivers.probe import Probe, try_devices
from edge.cli.installation import act_as_service
from edge.cli.options import config_option
from edge.config.station import load_config
from edge.core.times import iso
from edge.uplink.probe import try_broker


@click.command()
@config_option
def command(config_path: Path) -> None:
    """Validate the configuration, read each device once, try the broker, and say what to fix."""
    act_as_service(config_path)
    config = load_config(config_path)
    _report(str(config_path), None, "valid" if config.device else "valid, with no devices")
    trials = try_devices(config.device, config.station.sample_seconds)
    for trial in trials:
        _report(f'device "{trial.device.name}"', trial.problem, _readings(trial))
        for detail in _details(trial):
            click.echo(f"      {detail}")
        for warning in trial.warnings:
            click.echo(f'WARN  device "{trial.device.name}": {warning}')
    broker = try_broker(config)
    _report("broker", broker.problem, "accepts this station" if config.mqtt else "none is configured")
    for warning in broker.warnings:
        click.echo(f"WARN  broker: {warning}")
    if count := sum(trial.problem is not None for trial in trials) + (broker.problem is not None):
        raise OperationError(f"{config_path}: {count} {'thing' if count == 1 else 'things'} to fix.")


def _report(subject: str, problem: str | None, otherwise: str) -> None:
    click.echo(f"{'FIX' if problem else 'ok':<5} {subject}: {problem or otherwise}")


def _readings(trial: Probe) -> str:
    return _listed(trial, trial.device.measured_channels) or "no values"


def _details(trial: Probe) -> list[str]:
    device, identity = trial.device, trial.identity
    details = [
        _listed(trial, [name for name in device.channel_names if name not in device.measured_channels])
    ]
    if identity:
        facts = {
            "serial number {}": identity.serial_number,
            "calibrated {}": identity.calibrated,
            "sensitivity {} µV per W/m²": identity.sensitivity,
        }
        details.append(", ".join(text.format(value) for text, value in facts.items() if value))
    if trial.row:
        details.append(
            f"from the row that starts at {iso(trial.row.start)} and lasts {trial.row.seconds:g} s"
        )
    if device.model.assumed:
        details.append(f"the profile assumes {device.model.assumed}")
    return [detail for detail in details if detail]


def _listed(trial: Probe, channels: list[str]) -> str:
    return ", ".join(f"{name} {trial.values[name]:g}" for name in channels if name in trial.values)
