"""A station's days as the pages need them.

A day that the service has summarised shows that summary. Any other is analysed here, in memory, by the
same function and in the same order, so imported days show at once. Nothing is stored.
"""

import bisect
import datetime
import logging
import time
from dataclasses import dataclass, field, replace

from edge.analysis.qc.screened_day import ScreenedDay, screen_day
from edge.config.station import Config
from edge.core.day import Day
from edge.core.series import Records
from edge.report.archive import Archive
from edge.report.digest import Digest, digest
from edge.summary.logbook import restarted
from edge.summary.summarize import Baselines, Summary, screen, summarize

_Key = tuple[datetime.date, int]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Analysis:
    summary: Summary | None  # None if it failed
    learnt: Baselines


@dataclass(frozen=True)
class PageCache:
    """What is slow to work out. It is kept from one request to the next, by date and version."""

    analyses: dict[_Key, _Analysis] = field(default_factory=dict)
    digests: dict[_Key, Digest] = field(default_factory=dict)


class History:
    def __init__(self, config: Config, archive: Archive, cache: PageCache) -> None:
        self.config, self.archive, self._cache = config, archive, cache
        self._today = config.station.date_of(time.time())
        self._loaded: Day | None = None

    def under_way(self, date: datetime.date) -> bool:
        """Half a day would be judged as a day with half its records missing, so today has no summary."""
        return date == self._today and self.archive.published(date) is None

    def day(self, date: datetime.date) -> Day:
        if self._loaded is None or self._loaded.date != date:
            self._loaded = self.archive.day(date)
        return self._loaded

    def screened(self, date: datetime.date) -> ScreenedDay:
        """Leaves the day's digest in the cache, so that its year need not load it again."""
        key, baselines, day = self._key(date), self.baselines(date), self.day(date)
        try:
            screened = screen(day, restarted(baselines, day))
        except Exception as error:  # its records are still worth seeing, with nothing known about them
            _log.warning("%s: the day could not be screened: %r", date, error)
            screened = replace(screen_day(replace(day, records=Records(())), {}), day=day)
        if date < self._today and key not in self._cache.digests:
            self._cache.digests[key] = digest(screened)
        return screened

    def digest(self, date: datetime.date) -> Digest:
        key = self._key(date)
        if key not in self._cache.digests:
            screened = self.screened(date)
            return self._cache.digests.get(key) or digest(screened)
        return self._cache.digests[key]

    def summary(self, date: datetime.date) -> Summary | None:
        if self.under_way(date):
            return None
        return self.archive.published(date) or self._analysis(date, self.baselines(date)).summary

    def baselines(self, date: datetime.date) -> Baselines:
        """What the checks had learnt before this day."""
        dates = self.archive.dates
        first = end = bisect.bisect_left(dates, date)
        while first and self._is_pending(dates[first - 1]):
            first -= 1
        known = self._cache.analyses.get(self._key(dates[first - 1])) if first else None
        learnt = known.learnt if known else self.archive.baselines_before(dates[first])
        for earlier in dates[first:end]:
            learnt = self._analysis(earlier, learnt).learnt
        return learnt

    def _is_pending(self, date: datetime.date) -> bool:
        known = self._key(date) in self._cache.analyses or self.archive.published(date)
        return not known and date != self._today

    def _analysis(self, date: datetime.date, baselines: Baselines) -> _Analysis:
        key = self._key(date)
        if key not in self._cache.analyses:
            day = self.day(date)
            try:
                self._cache.analyses[key] = _Analysis(*summarize(day, self.config, baselines))
            except Exception as error:  # one day must not cost the pages of all the others
                _log.warning("%s: the analysis failed: %r", date, error)
                self._cache.analyses[key] = _Analysis(None, baselines)
        return self._cache.analyses[key]

    def _key(self, date: datetime.date) -> _Key:
        return date, self.archive.version(date)
