"""Shade that returns with the season: it fell in the same hour of the same month in an earlier year.

The memory maps "month-hour", in solar time, to three numbers: the last year that had such shade, its count
of shaded days, and the count of the year before it.
"""

import numpy as np

from edge.core.day import Day
from edge.core.series import Floats, Mask

Memory = dict[str, list[int]]

_LEAST_DAYS = 3  # in that month; fewer may be snow, or a parked lorry


def is_known(memory: Memory, day: Day, times: Floats) -> Mask:
    return np.array([_counts(memory, key, day)[1] >= _LEAST_DAYS for key in _keys(day, times)], dtype=bool)


def remember(memory: Memory, day: Day, times: Floats) -> Memory:
    """With today's shade, and without what has not come back for a year."""
    kept = {key: each for key, each in memory.items() if each[0] >= day.date.year - 1}
    for key in sorted(set(_keys(day, times))):
        this_year, last_year = _counts(memory, key, day)
        kept[key] = [day.date.year, this_year + 1, last_year]
    return kept


def _keys(day: Day, times: Floats) -> list[str]:
    return [f"{day.date.month}-{hour:.0f}" for hour in (times - day.start) // 3600]


def _counts(memory: Memory, key: str, day: Day) -> tuple[int, int]:
    """Shaded days this year, and last year."""
    year, days, days_before = memory.get(key, (0, 0, 0))
    return {0: (days, days_before), 1: (0, days)}.get(day.date.year - year, (0, 0))
