"""Refuses a fault that would strike nothing, since a test built on it would pass for the wrong reason."""

import math
from collections.abc import Collection

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.common.errors import InputError
from drivers.common.tables import suggest
from edge.core.times import from_iso
from sim.faults import KINDS, Injection, Timeline
from sim.scenario import Scenario

_EARLIEST, _LATEST = from_iso("1800-01-01"), from_iso("2400-01-01")


def check_targets(
    scenario: Scenario, timeline: Timeline, channels: Collection[str], twins: Collection[str]
) -> None:
    for position, injection in enumerate(timeline.injections, start=1):
        radiometers_only = injection.fault.kind in ("sensor_tilt", "sensor_humidity")
        try:
            _check_names(
                scenario, injection, (*IRRADIANCE_CHANNELS, *twins) if radiometers_only else channels
            )
            _check_numbers(scenario, injection)
            _check_protocol(scenario, injection)
        except ValueError as error:
            raise InputError(f"{scenario.source}: fault {position}: {error}") from None


def _check_names(scenario: Scenario, injection: Injection, channels: Collection[str]) -> None:
    for key, known in (
        ("channel", channels),
        ("device", [each.name for each in scenario.devices]),
        ("port", dict.fromkeys(each.port for each in scenario.devices)),
    ):
        name = getattr(injection.fault, key)
        if name is not None and name not in known:
            raise ValueError(
                f'{key}: there is no "{name}" for {injection.fault.kind}. {suggest(name, known)}'
            )


def _check_numbers(scenario: Scenario, injection: Injection) -> None:
    fault, array = injection.fault, scenario.array
    if not all(_EARLIEST < time < _LATEST or time == math.inf for time in (injection.start, injection.end)):
        raise ValueError("start or end is centuries away. Leave end out for a fault that lasts.")
    if injection.end <= injection.start:
        raise ValueError("end is not after start. Both are counted from the beginning of the scenario.")
    for key, most in (("string", array.strings), ("modules", array.modules_per_string)):
        if (getattr(fault, key) or 0) > most:
            raise ValueError(f"{key}: {getattr(fault, key)} is more than the array has. Use 1 to {most}.")


def _check_protocol(scenario: Scenario, injection: Injection) -> None:
    kind = KINDS[injection.fault.kind]
    struck = [each for each in scenario.devices if injection.strikes(each)]
    if kind.protocols and not any(each.model.protocol in kind.protocols for each in struck):
        raise ValueError(f"{injection.fault.kind} needs a device that speaks {' or '.join(kind.protocols)}.")
