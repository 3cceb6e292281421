"""A station's pages: now, each day, each year and its quality, and all years."""

import datetime
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from edge.analysis.sky.traces import Traces
from edge.analysis.sky.verdict import judge_sky
from edge.core.day import Day
from edge.core.logbook import OPEN_ENDED
from edge.report import day_charts, now
from edge.report.array_chart import array_chart
from edge.report.battery_chart import battery_chart, battery_trend
from edge.report.chart import Chart
from edge.report.history import History
from edge.report.pages import FRONT_PAGE
from edge.report.period import Period, by_month, by_year
from edge.report.quality import Quality
from edge.report.render import render
from edge.report.year import CLASSES, Year, episodes
from edge.summary.faults import RECENT_DAYS, open_faults
from edge.summary.summarize import Summary

ALL_YEARS = "years.html"

_Part = TypeVar("_Part")

_log = logging.getLogger(__name__)


class StationPages:
    def __init__(self, history: History, first: datetime.date, last: datetime.date) -> None:
        self._history = history
        self._until_last = [date for date in history.archive.dates if date <= last]
        self._dates = [date for date in self._until_last if date >= first]
        self._years = sorted({date.year for date in self._dates})
        self._links = {date: f"{date}.html" for date in self._dates}
        # Days come first and in order, so that each is loaded once and leaves what its year needs.
        yearly = [f"{year}{page}.html" for year in self._years for page in ("", "-quality")]
        self.names = [*self._links.values(), *yearly, *[ALL_YEARS] * (len(self._years) > 1), FRONT_PAGE]

    def render(self, name: str) -> bytes:
        stem = name.removesuffix(".html")
        if name == FRONT_PAGE:
            return self._now()
        if name == ALL_YEARS:
            return self._all_years()
        if (year := stem.removesuffix("-quality")).isdigit():
            return self._year(int(year), name)
        return self._day(datetime.date.fromisoformat(stem))

    def _now(self) -> bytes:
        history = self._history
        dates, health = self._until_last, history.archive.health()
        recent = self._summaries([date for date in dates if not history.under_way(date)][-RECENT_DAYS:])
        drawn = dates[-1] if dates else None
        if len(recent) > 1 and drawn in recent and now.is_cut_short(recent[drawn]):
            del recent[drawn]
            drawn = max(recent)
        last_day = recent[max(recent)] if recent else None
        faults = open_faults(health.alarms if health else [], recent.values())
        amiss = list(now.amiss(health, faults)) if health else []
        still_open = {(fault["kind"], fault["subject"]) for fault in faults}
        newest = history.day(dates[-1]) if dates else None
        return self._render(
            "now.html",
            FRONT_PAGE,
            headline=now.headline(faults, amiss, last_day),
            faults=faults,
            amiss=amiss,
            health=health,
            last_day=last_day,
            recent=recent,
            ended=[
                each
                for each in episodes(recent)
                if (each.fault["kind"], each.fault["subject"]) not in still_open
            ],
            readings=newest and now.latest_readings(newest),
            newest=newest and newest.date,
            drawn=drawn,
            chart=drawn and self._charts(history.day(drawn), recent.get(drawn))["irradiance"],
        )

    def _day(self, date: datetime.date) -> bytes:
        summary = self._history.summary(date)
        index, day = self._dates.index(date), self._history.day(date)
        return self._render(
            "day.html",
            self._links[date],
            date=date,
            summary=summary,
            under_way=self._history.under_way(date),
            earlier=self._dates[index - 1] if index else None,
            later=self._dates[index + 1] if date != self._dates[-1] else None,
            charts=self._charts(day, summary),
            logbook=[each.describe() for each in day.records.logbook if each.touches(day.start, day.end)],
        )

    def _year(self, number: int, name: str) -> bytes:
        """The year's page, or that of its quality."""
        summaries: dict[datetime.date, Summary] = {}
        digests = {}
        for date in (date for date in self._dates if date.year == number):
            summaries |= self._summaries([date])
            digests[date] = self._history.digest(date)
        year = Year(list(digests), summaries)
        if name != f"{number}.html":
            quality = Quality(self._history.config.station, year, digests)
            return self._render("quality.html", name, year=year, quality=quality)
        return self._render(
            "year.html",
            name,
            year=year,
            heat=year.heat_map(digests),
            episodes=episodes(summaries),
            notices=episodes(summaries, "notices"),
        )

    def _all_years(self) -> bytes:
        summaries = self._summaries(self._dates)
        whole = Period("All", list(summaries.values()))
        return self._render(
            "years.html",
            ALL_YEARS,
            each_year=[*by_year(summaries), whole],
            each_month=[*by_month(summaries), whole],
        )

    def _summaries(self, dates: list[datetime.date]) -> dict[datetime.date, Summary]:
        return {date: summary for date in dates if (summary := self._history.summary(date))}

    def _charts(self, day: Day, summary: Summary | None) -> dict[str, Chart | None]:
        config, baselines = self._history.config, self._history.baselines(day.date)
        screened = self._history.screened(day.date)
        day = screened.day
        traces = _unless_it_fails(day, lambda: judge_sky(screened, {}).traces) or Traces()
        daylight = day_charts.daylight(day)
        charts = {
            "irradiance": day_charts.irradiance_chart(screened, daylight, traces, summary),
            "wavelet": day_charts.threshold_chart("Wavelet detail", daylight, traces.wavelet_detail),
            "nlms": day_charts.threshold_chart("NLMS error", daylight, traces.nlms_error),
            "scales": day_charts.scales_chart(screened, daylight),
            "array": _unless_it_fails(
                day, lambda: array_chart(screened, daylight, config.pv, baselines.get("pv", {}), summary)
            ),
            "battery": battery_chart(day, config.battery, summary),
            "battery-trend": _unless_it_fails(
                day, lambda: battery_trend(day, config.battery, baselines.get("battery", {}), summary)
            ),
        }
        return {name: chart and day_charts.with_logbook(chart, day) for name, chart in charts.items()}

    def _render(self, template: str, name: str, **values: Any) -> bytes:
        return render(
            template,
            station=self._history.config.station,
            here=name,
            links=self._links,
            years=self._years,
            latest=self._dates[-RECENT_DAYS:],
            made=time.time(),
            CLASSES=CLASSES,
            OPEN_ENDED=OPEN_ENDED,
            **values,
        )


def _unless_it_fails(day: Day, work_out: Callable[[], _Part]) -> _Part | None:
    try:
        return work_out()
    except Exception as error:  # the records of a day that defeats the analysis are still worth seeing
        _log.warning("%s: a model's curves are left out: %r", day.date, error)
        return None
