"""One station day, as every analysis receives it."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.core.series import Records
from edge.core.site import Site
from edge.core.trust import Trust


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
    clock: Trust | None = "file"  # of its least trusted record; None with no records

    @property
    def start(self) -> float:
        return self.site.day_start(self.date)

    @property
    def end(self) -> float:
        return self.site.day_end(self.date)


def dates_of(site: Site, records: Records) -> list[datetime.date]:
    """Every day on which a record starts, oldest first."""
    dates = set()
    for series in records.series:
        row = 0
        while row < len(series):
            date = site.date_of(series.start[row])
            dates.add(date)
            row = max(int(np.searchsorted(series.start, site.day_end(date))), row + 1)
    return sorted(dates)


def split_days(site: Site, records: Records) -> Iterator[Day]:
    for date in dates_of(site, records):
        yield Day(site, date, records.between(site.day_start(date), site.day_end(date)))
