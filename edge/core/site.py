"""Where a station stands, and therefore when its days begin."""

import datetime
import math
from dataclasses import dataclass
from typing import Annotated

from drivers.common.tables import Range

DAY_SECONDS = 86_400
POSITION = ("latitude", "longitude", "altitude")
_EPOCH = datetime.date(1970, 1, 1)


def numbered_date(days: float) -> datetime.date:
    """The date that many days after 1 January 1970."""
    return _EPOCH + datetime.timedelta(days=math.floor(days))


@dataclass(frozen=True)
class Site:
    """A day here runs from midnight to midnight of local mean solar time, so daylight is never split."""

    latitude: Annotated[float, Range(-90, 90)]
    longitude: Annotated[float, Range(-180, 180)]  # east is positive
    altitude: Annotated[float, Range(-500, 9000)] = 0.0  # m
    horizon: tuple[tuple[float, ...], ...] = ()  # surveyed pairs of azimuth and elevation, in degrees

    @property
    def solar_offset(self) -> int:
        """Seconds by which local mean solar time is ahead of UTC."""
        return round(self.longitude * 240)

    def date_of(self, time: float) -> datetime.date:
        return numbered_date((time + self.solar_offset) / DAY_SECONDS)

    def day_start(self, date: datetime.date) -> float:
        return (date - _EPOCH).days * DAY_SECONDS - self.solar_offset

    def day_end(self, date: datetime.date) -> float:
        return self.day_start(date) + DAY_SECONDS
