"""The faults that a scenario can inject, and when each is in force."""

import datetime
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from drivers.common.tables import Range, suggest
from drivers.config.device import Device
from edge.core.series import Floats, Mask
from edge.core.site import DAY_SECONDS, Site

Moment = datetime.datetime | datetime.date | str
Part = Literal["array", "battery", "sensor", "device", "bus"]


@dataclass(frozen=True)
class Kind:
    part: Part
    targets: tuple[str, ...] = ()  # the keys that say what is struck, and how often
    size: float | None = None  # the default; None where the kind has no size
    sizes: Range = Range(0, 1)  # noqa: RUF009
    protocols: tuple[str, ...] = ()  # of the devices it can strike; none stands for all


_REPLIES = ("device", "port", "share")
_MODBUS = ("modbus",)
_POLLED = ("modbus", "sdi12", "text")
_WIRED = (*_POLLED, "vedirect", "eko-tracker")
_WEB = ("campbell-http",)

KINDS = {
    "open_string": Kind("array", ("string",)),
    "short_circuit": Kind("array", ("string", "modules")),
    "shading": Kind("array", ("string", "modules"), 0.6),
    "degradation": Kind("array", ("string",), 0.2, Range(0, 2)),
    "pv_soiling": Kind("array", ("string",), 0.2),
    "pv_outage": Kind("array"),
    "internal_resistance": Kind("battery", (), 2.0, Range(1, 20)),
    "overcharge": Kind("battery", (), 1.4, Range(0, 4)),
    "undercharge": Kind("battery", (), 1.6, Range(0, 4)),
    "deep_discharge": Kind("battery", (), 0.1, Range(0.001, 1)),
    "capacity_fade": Kind("battery", (), 0.4, Range(0, 0.9)),
    "battery_temperature": Kind("battery", (), 30.0, Range(-60, 60)),
    "sensor_range": Kind("sensor", ("channel",), 2000.0, Range(-1e4, 1e4)),
    "sensor_stuck": Kind("sensor", ("channel", "size"), sizes=Range(-1e4, 1e4)),
    "sensor_soiling": Kind("sensor", ("channel",), 0.08),
    "closure": Kind("sensor", ("channel",), 0.2, Range(-1, 1)),
    "tracker_off": Kind("sensor"),
    "clock_offset": Kind("sensor", (), 3600.0, Range(-43_200, 43_200)),
    "sensor_tilt": Kind("sensor", ("channel",), 5.0, Range(-45, 45)),
    "sensor_humidity": Kind("sensor", ("channel",), 85.0, Range(0, 100)),
    "device_silent": Kind("device", ("device",)),
    "calibration_due": Kind("device", ("device",), protocols=_MODBUS),
    "serial_changed": Kind("device", ("device",), protocols=("modbus", "sdi12", "vedirect")),
    "swapped_words": Kind("device", ("device",), protocols=_MODBUS),
    "no_diagnostics": Kind("device", ("device",), protocols=("modbus", "sdi12")),
    "refuses_gaps": Kind("device", ("device",), protocols=_MODBUS),
    "needs_pause": Kind("device", ("device",), 0.02, Range(0, 10), _POLLED),
    "file_rotated": Kind("device", ("device",), protocols=("toa5",)),
    "new_program": Kind("device", ("device",), protocols=_WEB),
    "echo": Kind("bus", _REPLIES, protocols=_POLLED),
    "stray_zeros": Kind("bus", _REPLIES, protocols=_WIRED),
    "cut_short": Kind("bus", _REPLIES, protocols=_WIRED + _WEB),
    "flipped_bit": Kind("bus", _REPLIES, protocols=_WIRED),
    "wrong_length": Kind("bus", _REPLIES, protocols=_MODBUS),
    "late_reply": Kind("bus", _REPLIES, 0.5, Range(0, 60), _WIRED + _WEB),
    "unplugged": Kind("bus", ("port",)),
}

_UNIT_SECONDS = {"d": DAY_SECONDS, "h": 3600, "m": 60, "s": 1}
_DURATION_PART = r"(\d{1,9}(?:\.\d+)?) ?([dhms]) *"


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One `[[fault]]` of a scenario."""

    kind: str
    start: Moment = "0s"
    end: Moment | None = None
    hours: tuple[Annotated[float, Range(0, 24)], ...] | None = None  # of local mean solar time
    size: float | None = None
    string: Annotated[int, Range(1)] | None = None
    modules: Annotated[int, Range(1)] | None = None
    channel: str | None = None
    device: str | None = None
    port: str | None = None
    share: Annotated[float, Range(0, 1)] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f'kind: "{self.kind}" is not known. {suggest(self.kind, KINDS)}')
        kind = KINDS[self.kind]
        allowed = kind.targets if kind.size is None else (*kind.targets, "size")
        for key in ("size", "string", "modules", "channel", "device", "port", "share"):
            if getattr(self, key) is not None and key not in allowed:
                raise ValueError(f'"{key}" means nothing for {self.kind}. Remove it.')
        if self.size is not None and not kind.sizes.low <= self.size <= kind.sizes.high:
            raise ValueError(
                f"size: {self.size:g} is out of range for {self.kind}. Use a value {kind.sizes}."
            )
        if self.hours is not None and (len(self.hours) != 2 or self.hours[0] == self.hours[1]):
            raise ValueError("hours: give the hour it begins and the hour it ends each day, such as [9, 11].")
        for key, moment in (("start", self.start), ("end", self.end)):
            if isinstance(moment, str) and not re.fullmatch(f"({_DURATION_PART})+", moment):
                raise ValueError(
                    f'{key}: "{moment}" is not a time. Give the time since the scenario began, '
                    'such as "90s" or "2d 6h", or a date without quotes.'
                )


@dataclass(frozen=True)
class Injection:
    """A fault placed in time."""

    fault: Fault
    start: float
    end: float
    site: Site

    @property
    def size(self) -> float:
        return self.fault.size if self.fault.size is not None else KINDS[self.fault.kind].size or 0.0

    @property
    def channel(self) -> str:
        return self.fault.channel or "ghi"

    @property
    def string(self) -> int | None:
        """None stands for every string, which is what dust and an outage strike."""
        return self.fault.string or (None if self.fault.kind in ("pv_soiling", "pv_outage") else 1)

    def strikes(self, device: Device) -> bool:
        return self.fault.device in (None, device.name) and self.fault.port in (None, device.port)

    def at(self, time: float) -> bool:
        return self.start <= time < self.end and bool(self._within_hours(time))

    def during(self, times: Floats) -> Mask:
        return (times >= self.start) & (times < self.end) & self._within_hours(times)

    def _within_hours(self, time: float | Floats) -> bool | Mask:
        if self.fault.hours is None:
            return True
        first, last = self.fault.hours
        # Counting from the first hour lets the span run past midnight.
        return ((time + self.site.solar_offset) / 3600 - first) % 24 < ((last - first) % 24 or 24)


class Timeline:
    def __init__(self, faults: Iterable[Fault], site: Site, origin: float) -> None:
        self.injections = [
            Injection(
                fault,
                time_of(fault.start, site, origin),
                math.inf if fault.end is None else time_of(fault.end, site, origin),
                site,
            )
            for fault in faults
        ]

    def of_kind(self, *kinds: str) -> list[Injection]:
        return [each for each in self.injections if each.fault.kind in kinds]

    def acting(self, kind: str, times: Floats) -> Iterator[tuple[Injection, Mask]]:
        """Each fault of this kind that is in force at some of `times`, and at which."""
        for injection in self.of_kind(kind):
            mask = injection.during(times)
            if mask.any():
                yield injection, mask

    def sizes(self, kind: str, times: Floats, otherwise: float = 0.0) -> Floats:
        """The size of this kind of fault at each of `times`. Where two overlap, the later one counts."""
        sizes = np.full(len(times), otherwise)
        for injection, mask in self.acting(kind, times):
            sizes[mask] = injection.size
        return sizes

    def in_force(self, kind: str, times: Floats) -> Mask:
        return np.isfinite(self.sizes(kind, times, np.nan))


def time_of(moment: Moment, site: Site, origin: float = 0.0) -> float:
    """A date means the start of that station day, a time without a zone is UTC, and text follows `origin`."""
    if isinstance(moment, datetime.datetime):
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    if isinstance(moment, datetime.date):
        return site.day_start(moment)
    return origin + sum(
        float(number) * _UNIT_SECONDS[unit] for number, unit in re.findall(_DURATION_PART, moment)
    )
