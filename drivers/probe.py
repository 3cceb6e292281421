"""Reads each device once, through the same drivers as the service, and judges what comes."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.config.channel_map import Channel
from drivers.config.device import Device
from drivers.contract import Failure, Identity, Logged, Outcome, Port, Sample
from drivers.pace import SLOW_SHARE, pace_advice
from drivers.ports import by_port, open_ports
from drivers.transport.system import other_reader_advice

# Polls before a device is called silent. Modbus needs a few to find out which requests it takes.
_TRIES = {"modbus": 6, "sdi12": 2}
_STATION_SECONDS_A_POLL = 20.0  # so that no back-off is waited out
_LONGEST_TRIAL_SECONDS = 60.0
_LONGEST_CATCH_UP_SECONDS = 3.0
_LONGEST_ROUND_SECONDS = 30.0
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
    warnings: list[str] = field(default_factory=list)  # of what works, but not well
    other_reader: str | None = None

    @property
    def problem(self) -> str | None:
        problem = self._problem()
        return f"{self.other_reader} Meanwhile: {problem}" if problem and self.other_reader else problem

    def _problem(self) -> str | None:
        if self.failure and (self.device.is_logger or not self.values):
            return self.failure
        if not self.tries:
            return f"gave no reading within {_LONGEST_TRIAL_SECONDS:g} s. It may need longer to measure."
        # A logger or a line of text may leave a value blank for a while.
        is_strict = self.device.model.protocol == "modbus" or (
            self.device.channels and not self.device.is_logger
        )
        if is_strict and (
            absent := [each for each in self.device.expected_channels if each not in self.values]
        ):
            return f"gives no {', '.join(absent)}. Check the profile, or list only the other channels."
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
            return None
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


def try_devices(devices: Sequence[Device], sample_seconds: float) -> list[Probe]:
    trials = {device.name: Probe(device) for device in devices}
    groups = [{device.name: trials[device.name] for device in group} for group in by_port(devices)]
    with ThreadPoolExecutor(max(len(groups), 1)) as pool:
        list(pool.map(lambda group: _try_port(group, sample_seconds), groups))
    return list(trials.values())


def _try_port(trials: dict[str, Probe], sample_seconds: float) -> None:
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
                break
            if not outcomes:
                time.sleep(_IDLE_SECONDS)
        _judge_pace(port, now, [each for each in trials.values() if not each.failure], sample_seconds)
    finally:
        port.close()
    for trial in (each for each in trials.values() if "in use by" not in (each.failure or "")):
        trial.other_reader = other_reader_advice(Path(port.name))
        trial.warnings += [trial.other_reader] if trial.other_reader and not trial.problem else []


def _judge_pace(port: Port, now: float, trials: list[Probe], sample_seconds: float) -> None:
    """Times a round of plain readings. The station's clock stands still, so no diagnostics fall due."""
    polled = [each for each in trials if each.device.is_polled]
    rounds: list[float] = []
    while len(rounds) < 2 and min(rounds, default=math.inf) > SLOW_SHARE * sample_seconds:
        began, waiting = time.monotonic(), {each.device.name for each in polled}
        while waiting and time.monotonic() - began < _LONGEST_ROUND_SECONDS:
            outcomes = port.poll(now)
            waiting -= {each.device for each in outcomes}
            time.sleep(0 if outcomes else _IDLE_SECONDS)
        rounds.append(time.monotonic() - began)
    if min(rounds) > SLOW_SHARE * sample_seconds:
        for trial in polled:
            trial.warnings.append(pace_advice(trial.device, min(rounds), sample_seconds))
