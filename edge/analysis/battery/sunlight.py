"""Whether the sun could have charged the battery today, and when it next can."""

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.day import Day
from edge.core.site import DAY_SECONDS
from edge.solar.position import sun_position

# Degrees at noon. The battery at KPC_L, 80° N, starts to rise each spring when noon is at 4 to 8°.
USEFUL_SUN = 10.0
SUNNY_CLEARNESS = 0.5  # the day's clearness index; overcast is about 0.25, and clear 0.7

_LONGEST_DARK_DAYS = 240  # at a pole


def days_until_sun(day: Day) -> int:
    """0, except in a polar night and the weeks of low sun around it."""
    noon = (day.start + day.end) / 2
    if sun_position(day.site, noon).elevation[0] >= USEFUL_SUN:
        return 0
    noons = noon + DAY_SECONDS * np.arange(_LONGEST_DARK_DAYS)
    return int(np.argmax(sun_position(day.site, noons).elevation >= USEFUL_SUN))


def was_sunny(screened: ScreenedDay) -> bool:
    """False without a pyranometer."""
    series = screened.records.select(["ghi"])
    if series is None:
        return False
    sun, ghi = screened.sun_at(series.middle), series.values["ghi"]
    rows = np.isfinite(ghi) & (sun.elevation > USEFUL_SUN)
    return bool(ghi[rows].sum() > SUNNY_CLEARNESS * (sun.extraterrestrial * sun.cos_zenith)[rows].sum())
