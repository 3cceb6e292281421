"""What the year page shows: a calendar, monthly means, fractal classes and charts of the days."""

import calendar
import datetime
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.core.series import Floats
from edge.report.chart import Axis, Chart, Mark, highest, level, value_axis
from edge.report.digest import HALF_HOURS, Digest
from edge.report.period import Period, by_month
from edge.report.picture import picture
from edge.report.render import dig
from edge.summary.summarize import Summary

# Harrouni's clear, partly cloudy and cloudy skies. Those words are left to the verdict, which is stricter.
CLASSES = {1: "I, smooth", 2: "II, broken", 3: "III, rough or dull"}

_ONE_DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Month:
    name: str
    blanks: int  # before the 1st, in a week that starts on Monday
    dates: list[datetime.date]
    days: Period


@dataclass(frozen=True)
class Episode:
    """A fault of one kind and subject, in the words of its last day."""

    fault: dict[str, Any]
    dates: list[datetime.date]


def episodes(summaries: dict[datetime.date, Summary], of: str = "faults") -> list[Episode]:
    """Of faults or notices. The most recent first."""
    found: dict[tuple[str, str], Episode] = {}
    for date, summary in summaries.items():
        for key, fault in {(each["kind"], each["subject"]): each for each in summary.get(of, ())}.items():
            found[key] = Episode(fault, [*(found[key].dates if key in found else []), date])
    return sorted(found.values(), key=lambda each: each.dates[-1], reverse=True)


class Year:
    """It runs from the month of its first day with data to the month of its last."""

    def __init__(self, dates: list[datetime.date], summaries: dict[datetime.date, Summary]) -> None:
        self.number, self.summaries = dates[0].year, summaries
        self.days = Period("Year", list(summaries.values()))
        self.rows = [*by_month(summaries), self.days]
        self._first = dates[0].replace(day=1)
        self.months = [self._month(month) for month in range(dates[0].month, dates[-1].month + 1)]
        self._bounds = np.array([(self.index(m.dates[0]), self.index(m.dates[-1]) + 1) for m in self.months])
        ticks = zip(self._bounds.mean(axis=1), (month.name[:3] for month in self.months), strict=True)
        self.axis = Axis(0, self._bounds[-1, 1], list(ticks))
        self._days = np.array([self.index(date) for date in summaries], dtype=float)

    @property
    def coverage(self) -> float:
        """Days with no data at all, between the first and the last, count as uncovered."""
        absent = np.ptp(self._days) + 1 - len(self._days) if self.summaries else 0
        shares = np.append(self.days.known("coverage"), np.zeros(int(absent)))
        return float(shares.mean()) if len(shares) else np.nan

    @property
    def unjudged(self) -> tuple[int, str]:
        """How many days have no verdict, and the commonest reason."""
        skies = [summary["sky"] for summary in self.summaries.values()]
        reasons = Counter(sky["reason"] for sky in skies if sky["verdict"] == "unknown")
        return reasons.total(), max(reasons, key=reasons.__getitem__, default="")

    @property
    def classes(self) -> dict[datetime.date, int]:
        found = {date: dig(each, "sky", "fractal", "class") for date, each in self.summaries.items()}
        return {date: kind for date, kind in found.items() if kind in CLASSES}

    def transitions(self) -> dict[int, list[float | None]]:
        """For each class, the share of next days in each class. Only consecutive days count."""
        classes = self.classes
        pairs = Counter((kind, classes.get(date + _ONE_DAY)) for date, kind in classes.items())
        rows = {kind: [pairs[kind, following] for following in CLASSES] for kind in CLASSES}
        return {kind: [each / sum(row) if any(row) else None for each in row] for kind, row in rows.items()}

    def irradiation_chart(self) -> Chart | None:
        values = np.array([month.days.mean("irradiation", "ghi") for month in self.months]) / 1000
        return self._monthly("Global irradiation", "kWh/m² a day", "ghi", values)

    def sunshine_chart(self) -> Chart | None:
        values = np.array([month.days.mean("sunshine_hours") for month in self.months])
        return self._monthly("Sunshine", "hours a day", "clear", values)

    def turbidity_chart(self) -> Chart | None:
        values = self.days.column("turbidity", "linke")
        if np.isnan(values).all():
            return None
        marks = [Mark("dots", "signal", None, self._days + 0.5, values)]
        note = "Fitted on clear days. About 2 is very clean air; above 5 is haze or dust."
        return Chart(
            "Turbidity", "Linke factor", self.axis, value_axis(1, highest(values, at_least=4)), marks, note
        )

    def fractal_chart(self) -> Chart | None:
        values, kinds = (self.days.column("sky", "fractal", key) for key in ("dimension", "class"))
        if not self.classes:
            return None
        marks = [
            Mark("dots", style, name, self._days[kinds == kind] + 0.5, values[kinds == kind])
            for (kind, name), style in zip(CLASSES.items(), ("ok", "dhi", "model"), strict=True)
        ]
        low, high = self.summaries[max(self.classes)]["sky"]["fractal"]["thresholds"]
        marks += [
            level("neutral", "Latest thresholds", self.axis, low),
            level("neutral", None, self.axis, high),
        ]
        up = value_axis(1, highest(values, at_least=1.4))
        note = (
            "The classes rank this site's own days by their roughness, so a day of class I need not be clear."
        )
        return Chart("Fractal classes", "by dimension", self.axis, up, marks, note)

    def coverage_chart(self) -> Chart:
        edges = np.column_stack((self._days, self._days + 1))
        marks = [Mark("bars", "not_clear", None, edges, 100 * self.days.column("coverage"))]
        return Chart("Coverage", "% of daylight recorded", self.axis, value_axis(0, 100, 4), marks)

    def heat_map(self, digests: dict[datetime.date, Digest]) -> Chart | None:
        cells = np.full((HALF_HOURS, int(self.axis.high)), np.nan)
        for date, digest in digests.items():
            cells[:, self.index(date)] = digest.profile
        if np.isnan(cells).all():
            return None
        top = 100 * max(np.ceil(np.nanquantile(cells, 0.999) / 100), 1)
        hours = Axis(0, 24, [(hour, f"{hour:02}:00") for hour in range(0, 25, 6)])
        note = "Screened GHI. Where the colour is missing, there was none to use."
        image = picture(cells / top, f"{top:,.0f} W/m²")
        return Chart("Global irradiance", "by day and mean solar time", self.axis, hours, [], note, image)

    def index(self, date: datetime.date) -> int:
        """Along `axis`."""
        return (date - self._first).days

    def _month(self, month: int) -> Month:
        blanks, length = calendar.monthrange(self.number, month)
        dates = [datetime.date(self.number, month, day) for day in range(1, length + 1)]
        name, days = calendar.month_name[month], [self.summaries[d] for d in dates if d in self.summaries]
        return Month(name, blanks, dates, Period(name, days))

    def _monthly(self, title: str, unit: str, style: str, values: Floats) -> Chart | None:
        if np.isnan(values).all():
            return None
        marks = [Mark("bars", style, None, self._bounds + np.array([4, -4]), values)]
        return Chart(title, unit, self.axis, value_axis(0, highest(values, at_least=1)), marks)
