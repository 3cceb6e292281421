"""What a driver owes the sampler.

The sampler gives each port a thread and calls `poll` once a sampling period. A port never raises
because of the wire, never waits longer than its devices' timeouts, and never reports a doubtful value.
"""

import datetime
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Sample:
    """What a device reads now, by channel. A value that could not be read is left out."""

    device: str
    values: dict[str, float]


@dataclass(frozen=True)
class Failure:
    """A device gave nothing usable. The reason tells a technician what to try."""

    device: str
    reason: str


@dataclass(frozen=True)
class Identity:
    device: str
    serial_number: str | None = None
    calibrated: datetime.date | None = None
    sensitivity: float | None = None  # µV per W/m²


@dataclass(frozen=True)
class Logged:
    """A row that a logger averaged and stamped by its own clock."""

    device: str
    start: float  # seconds since 1970, UTC
    seconds: float
    values: dict[str, float]
    bookmark: str  # handed back after a restart, to carry on behind this row


Outcome = Sample | Failure | Identity | Logged


class Port(Protocol):
    name: str

    def poll(self, now: float) -> list[Outcome]:
        """Read every device that is due. `now` is the station's monotonic time, for back-off."""

    def close(self) -> None: ...
