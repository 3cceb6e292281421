"""Evidence that only some days give, and that must repeat before it counts."""

import datetime
import math
from typing import Any

DAYS_IN_A_ROW = 3  # haze, frost or a bird can spoil one day or two

_STALE_DAYS = 7  # rain or a technician may have mended it since
_BROKEN_DAYS = 45  # the season has changed

Streak = list[list[Any]]  # pairs of a date and a value, the oldest first


def extend(streak: Streak, date: datetime.date, value: float) -> Streak:
    """The latest values. A day whose `value` is NaN adds nothing."""
    if math.isnan(value):
        return streak
    earlier = streak if _within(streak, date, _BROKEN_DAYS) else []
    return [*earlier, [date.isoformat(), round(value, 4)]][-DAYS_IN_A_ROW:]


def standing(streak: Streak, date: datetime.date) -> list[float]:
    """The values, if there are enough and they are recent enough to speak for `date`."""
    enough = _within(streak, date, _STALE_DAYS) and len(streak) == DAYS_IN_A_ROW
    return [value for _, value in streak] if enough else []


def _within(streak: Streak, date: datetime.date, days: int) -> bool:
    return bool(streak) and (date - datetime.date.fromisoformat(streak[-1][0])).days <= days
