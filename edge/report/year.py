"""What the year page shows: a calendar, monthly means, fractal classes and charts of the days."""

import base64
import calendar
import datetime
import io
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.core.series import Floats
from edge.report.chart import Axis, Chart, Mark, highest, level, value_axis
from edge.report.history import SLOTS
from edge.report.render import dig
from edge.summary.summarize import Summary

CLASSES = {1: "Clear", 2: "Partly cloudy", 3: "Cloudy"}

_ONE_DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Month:
    """Irradiation (Wh/m²) and sunshine are means of the days that have them."""

    name: str
    blanks: int  # before the 1st, in a week that starts on Monday
    dates: list[datetime.date]
    summarised: int
    clear: int
    ghi: float
    dni: float
    dhi: float
    sunshine: float


@dataclass(frozen=True)
class Episode:
    """A fault of one kind and subject, in the words of its last day."""

    fault: dict[str, Any]
    dates: list[datetime.date]


@dataclass(frozen=True)
class HeatMap:
    image: str
    scale: str
    top: float


def episodes(summaries: dict[datetime.date, Summary]) -> list[Episode]:
    """The most recent first."""
    found: dict[tuple[str, str], Episode] = {}
    for date, summary in summaries.items():
        for key, fault in {(each["kind"], each["subject"]): each for each in summary["faults"]}.items():
            found[key] = Episode(fault, [*(found[key].dates if key in found else []), date])
    return sorted(found.values(), key=lambda each: each.dates[-1], reverse=True)


class Year:
    """It runs from the month of its first day with data to the month of its last."""

    def __init__(self, dates: list[datetime.date], summaries: dict[datetime.date, Summary]) -> None:
        self.number, self.summaries = dates[0].year, summaries
        self._first = dates[0].replace(day=1)
        self.months = [self._month(month) for month in range(dates[0].month, dates[-1].month + 1)]
        self._bounds = np.array(
            [(self._index(m.dates[0]), self._index(m.dates[-1]) + 1) for m in self.months]
        )
        ticks = zip(self._bounds.mean(axis=1), (month.name[:3] for month in self.months), strict=True)
        self.axis = Axis(0, self._bounds[-1, 1], list(ticks))
        self._days = np.array([self._index(date) for date in summaries], dtype=float)

    def column(self, *keys: str) -> Floats:
        return _column(self.summaries.values(), *keys)

    def mean(self, *keys: str) -> float:
        return _mean(self.column(*keys))

    @property
    def coverage(self) -> float:
        """Days with no data at all, between the first and the last, count as uncovered."""
        absent = np.ptp(self._days) + 1 - len(self._days) if self.summaries else 0
        return _mean(np.append(self.column("coverage"), np.zeros(int(absent))))

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(summary["sky"]["verdict"] for summary in self.summaries.values())

    @property
    def estimated_days(self) -> int:
        return sum(bool(summary.get("sunshine_estimated")) for summary in self.summaries.values())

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
        values = np.array([month.ghi for month in self.months]) / 1000
        return self._monthly("Global irradiation", "kWh/m² a day", "ghi", values)

    def sunshine_chart(self) -> Chart | None:
        return self._monthly("Sunshine", "hours a day", "clear", np.array([m.sunshine for m in self.months]))

    def turbidity_chart(self) -> Chart | None:
        values = self.column("turbidity", "linke")
        if np.isnan(values).all():
            return None
        marks = [Mark("dots", "signal", None, self._days + 0.5, values)]
        note = "Fitted on clear days. About 2 is very clean air; above 5 is haze or dust."
        return Chart(
            "Turbidity", "Linke factor", self.axis, value_axis(1, highest(values, at_least=4)), marks, note
        )

    def fractal_chart(self) -> Chart | None:
        values, kinds = self.column("sky", "fractal", "dimension"), self.column("sky", "fractal", "class")
        if not self.classes:
            return None
        marks = [
            Mark("dots", style, name, self._days[kinds == kind] + 0.5, values[kinds == kind])
            for (kind, name), style in zip(CLASSES.items(), ("clear", "dhi", "model"), strict=True)
        ]
        low, high = self.summaries[max(self.classes)]["sky"]["fractal"]["thresholds"]
        marks += [
            level("neutral", "Latest thresholds", self.axis, low),
            level("neutral", None, self.axis, high),
        ]
        up = value_axis(1, highest(values, at_least=1.4))
        return Chart("Fractal classes", "by dimension", self.axis, up, marks)

    def coverage_chart(self) -> Chart:
        edges = np.column_stack((self._days, self._days + 1))
        marks = [Mark("bars", "not_clear", None, edges, 100 * self.column("coverage"))]
        return Chart("Coverage", "% of daylight recorded", self.axis, value_axis(0, 100, 4), marks)

    def heat_map(self, profiles: dict[datetime.date, Floats]) -> HeatMap | None:
        cells = np.full((SLOTS, int(self.axis.high)), np.nan)
        for date, profile in profiles.items():
            cells[:, self._index(date)] = profile
        if np.isnan(cells).all():
            return None
        # The quantile keeps a few spikes from darkening everything else.
        top = 100 * max(np.ceil(np.nanquantile(cells, 0.999) / 100), 1)
        return HeatMap(_image(cells[::-1] / top), _image(np.linspace(0, 1, 64)[None]), top)

    def _index(self, date: datetime.date) -> int:
        return (date - self._first).days

    def _month(self, month: int) -> Month:
        blanks, length = calendar.monthrange(self.number, month)
        dates = [datetime.date(self.number, month, day) for day in range(1, length + 1)]
        days = [self.summaries[date] for date in dates if date in self.summaries]
        return Month(
            calendar.month_name[month],
            blanks,
            dates,
            summarised=len(days),
            clear=sum(each["sky"]["verdict"] == "clear" for each in days),
            **{channel: _mean(_column(days, "irradiation", channel)) for channel in ("ghi", "dni", "dhi")},
            sunshine=_mean(_column(days, "sunshine_hours")),
        )

    def _monthly(self, title: str, unit: str, style: str, values: Floats) -> Chart | None:
        if np.isnan(values).all():
            return None
        marks = [Mark("bars", style, None, self._bounds + np.array([4, -4]), values)]
        return Chart(title, unit, self.axis, value_axis(0, highest(values, at_least=1)), marks)


def _column(summaries: Iterable[Summary], *keys: str) -> Floats:
    return np.array([dig(summary, *keys) for summary in summaries], dtype=float)


def _mean(values: Floats) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def _image(shares: Floats) -> str:
    """A data URL with a pixel for each value from 0 to 1. NaN is transparent."""
    from matplotlib.image import imsave  # half a second and 30 MiB, which no other page needs

    file = io.BytesIO()
    imsave(file, shares, vmin=0, vmax=1, cmap="inferno", format="png")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
