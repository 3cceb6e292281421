"""Reads each device once, through the same drivers as the service, and judges what comes."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.config.channel_map import Channel
from drivers.config.device import Device
from drivers.contract import Failure, Identity, Logged, Outcome, Sample
from drivers.ports import by_port, open_ports

# Polls before a device is called silent. Modbus needs a few to find out which requests it takes.
_TRIES = {"modbus": 6, "sdi12": 2}
_STATION_SECONDS_A_POLL = 20.0  # so that no back-off is waited out
_LONGEST_TRIAL_SECONDS = 60.0
_LONGEST_CATCH_UP_SECONDS = 3.0
_IDLE_SECONDS = 0.1
_PLAUSIBLE_IRRADIANCE = (-50.0, 2500.0)


@dataclass
class Probe:
    device: Device
    values: dict[str, float] = field(default_factory=dict)
    identity: Identity | None = None
    row: Logged | None = None
    failure: str | None = None
    tries: int = 0

    @property
    def problem(self) -> str | None:
        if self.failure and (self.device.is_logger or not self.values):
            return self.failure
        if not self.tries:
            return f"gave no reading within {_LONGEST_TRIAL_SECONDS:g} s. It may need longer to measure."
        for name, channel in self.device.mapping.items():
            if channel.channel in self.device.measured_channels and (problem := self._judge(name, channel)):
                return problem
        return None

    @property
    def is_over(self) -> bool:
        complete = self.values.keys() >= set(self.device.measured_channels)
        return complete or self.tries >= _TRIES.get(self.device.model.protocol, 1)

    def note(self, outcome: Outcome) -> None:
        self.tries += not isinstance(outcome, Identity)
        match outcome:
            case Sample():
                self.values |= outcome.values
            case Logged():
                self.values, self.row = outcome.values, outcome
            case Failure():
                self.failure = outcome.reason
            case Identity():
                self.identity = outcome

    def _judge(self, name: str, channel: Channel) -> str | None:
        value = self.values.get(channel.channel)
        if value is None:
            wanted = name in self.device.channels and not self.device.is_logger
            return f"gives no {name}. Check the profile, or take it out of the channels." if wanted else None
        unit = self.device.conversions[name].unit
        bounds = [channel.convert(unit.convert(each, 1)) for each in self.device.quantities[name].plausible]
        if channel.channel in IRRADIANCE_CHANNELS:
            bounds = list(_PLAUSIBLE_IRRADIANCE)
        if not bounds or min(bounds) <= value <= max(bounds):
            return None
        suspects = (
            "the profile and the word_order" if self.device.model.protocol == "modbus" else "the sensor"
        )
        if channel != Channel(channel=channel.channel):
            suspects = "its unit, scale and sensitivity"
        limits = f"{min(bounds):g} to {max(bounds):g}"
        return f"{channel.channel} reads {value:g}, outside {limits}. Check {suspects}."


def try_devices(devices: Sequence[Device]) -> list[Probe]:
    trials = {device.name: Probe(device) for device in devices}
    groups = [{device.name: trials[device.name] for device in group} for group in by_port(devices)]
    with ThreadPoolExecutor(max(len(groups), 1)) as pool:
        list(pool.map(_try_port, groups))
    return list(trials.values())


def _try_port(trials: dict[str, Probe]) -> None:
    (port,) = open_ports([trial.device for trial in trials.values()], {})
    began, now = time.monotonic(), 0.0
    try:
        while time.monotonic() - began < _LONGEST_TRIAL_SECONDS:
            outcomes = port.poll(now)
            for outcome in outcomes:
                trials[outcome.device].note(outcome)
            # A logger's newest row says more than its oldest.
            if any(isinstance(each, Logged) for each in outcomes):
                if time.monotonic() - began < _LONGEST_CATCH_UP_SECONDS:
                    continue
            else:
                now += _STATION_SECONDS_A_POLL
            if all(trial.is_over for trial in trials.values()):
                return
            if not outcomes:
                time.sleep(_IDLE_SECONDS)
    finally:
        port.close()
