"""The figures of some days together: a row of a table by month or by year."""

import calendar
import datetime
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.flags import COMPONENTS
from edge.core.series import Floats
from edge.report.render import dig
from edge.summary.summarize import Summary

# Each method's heading, and where a summary's `sky` holds its answer.
_METHODS = {
    "Verdict": ("verdict",),
    "Cloudless": ("cloudless",),
    "Clearness": ("clearness", "clear"),
    "Wavelet": ("wavelet", "clear"),
    "NLMS": ("nlms", "clear"),
    "Fractal I": ("fractal", "class"),
}

# The totals that a fault may falsify, on a day when none was worked out from the other instruments.
_FALSIFIED = {
    "closure": COMPONENTS,
    "sensor_soiling": COMPONENTS,
    "sensor_drift": COMPONENTS,
    "tracker_off": ("dni", "dhi"),
}


@dataclass(frozen=True)
class Period:
    name: str
    summaries: list[Summary]

    @property
    def clear_days(self) -> dict[str, tuple[int, int]]:
        """How many days each method calls clear, and how many it could judge."""
        counts = {}
        for method, keys in _METHODS.items():
            answers = [dig(summary, "sky", *keys) for summary in self.summaries]
            judged = [each for each in answers if each not in (None, "unknown")]
            counts[method] = sum(each in ("clear", True) for each in judged), len(judged)  # class 1 is True
        return counts

    @property
    def channels(self) -> list[str]:
        """Those with a total on any day."""
        return [channel for channel in COMPONENTS if len(self.known("irradiation", channel))]

    def column(self, *keys: str) -> Floats:
        return np.array([dig(summary, *keys) for summary in self.summaries], dtype=float)

    def known(self, *keys: str) -> Floats:
        values = self.column(*keys)
        return values[np.isfinite(values)]

    def mean(self, *keys: str) -> float:
        return float(known.mean()) if len(known := self.known(*keys)) else np.nan

    def deviation(self, *keys: str) -> float:
        return float(known.std(ddof=1)) if len(known := self.known(*keys)) > 1 else np.nan

    def estimated(self, channel: str) -> int:
        """The days on which the channel's total was partly worked out from the other two."""
        return sum(channel in each.get("irradiation_estimated", ()) for each in self.summaries)

    def doubtful(self, channel: str) -> int:
        """The days whose total stands as an instrument at fault may have measured it."""
        return sum(
            dig(each, "irradiation", channel) is not None
            and not each.get("irradiation_estimated")
            and any(channel in _FALSIFIED.get(fault["kind"], ()) for fault in each["faults"])
            for each in self.summaries
        )


def by_year(summaries: dict[datetime.date, Summary]) -> list[Period]:
    return _grouped(summaries, lambda date: date.year, str)


def by_month(summaries: dict[datetime.date, Summary]) -> list[Period]:
    """A month's days of every year count together."""
    return _grouped(summaries, lambda date: date.month, lambda month: calendar.month_abbr[month])


def _grouped(
    summaries: dict[datetime.date, Summary], key: Callable[[datetime.date], int], name: Callable[[int], str]
) -> list[Period]:
    groups: dict[int, list[Summary]] = {}
    for date, summary in summaries.items():
        groups.setdefault(key(date), []).append(summary)
    return [Period(name(number), groups[number]) for number in sorted(groups)]
