"""Evidence that only some days give, and that must repeat before it counts."""

import datetime

from edge.core.baselines import Baseline

DAYS_IN_A_ROW = 3  # haze, frost or a bird can spoil one day or two

_STALE_DAYS = 7  # rain or a technician may have mended it since
_BROKEN_DAYS = 45


def extend(streak: Baseline, date: datetime.date, value: float) -> Baseline:
    """The latest values, with the date of the last."""
    earlier = streak["values"] if _within(streak, date, _BROKEN_DAYS) else []
    return {"values": [*earlier, round(value, 4)][-DAYS_IN_A_ROW:], "date": date.isoformat()}


def standing(streak: Baseline, date: datetime.date) -> list[float]:
    """The values, if there are enough and they are recent enough to speak for `date`."""
    fresh = _within(streak, date, _STALE_DAYS)
    return streak["values"] if fresh and len(streak["values"]) == DAYS_IN_A_ROW else []


def _within(streak: Baseline, date: datetime.date, days: int) -> bool:
    return "date" in streak and (date - datetime.date.fromisoformat(streak["date"])).days <= days
