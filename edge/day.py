"""One station day, as every analysis receives it."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.series import Records
from edge.site import DAY_SECONDS, Site


@dataclass(frozen=True)
class DeviceDay:
    """What the service knew of a device that day. Files say nothing of devices."""

    name: str
    channels: tuple[str, ...]
    serial_number: str | None = None
    calibrated: datetime.date | None = None
    silences: tuple[tuple[float, float], ...] = ()  # from and until when it gave nothing


@dataclass(frozen=True)
class Day:
    site: Site
    date: datetime.date
    records: Records
    devices: tuple[DeviceDay, ...] = ()

    @property
    def start(self) -> float:
        return self.site.day_start(self.date)

    @property
    def end(self) -> float:
        return self.site.day_end(self.date)


def split_days(site: Site, records: Records) -> Iterator[Day]:
    """Every day on which a record starts, oldest first."""
    numbers: set[float] = set()
    for series in records.series:
        numbers.update(np.unique((series.start + site.solar_offset) // DAY_SECONDS).tolist())
    for number in sorted(numbers):
        start = number * DAY_SECONDS - site.solar_offset
        yield Day(site, site.date_of(start), records.between(start, start + DAY_SECONDS))
