"""Where a station's pages get their days: its database, or files."""

import datetime
import sqlite3
from typing import Protocol

from edge.config.station import Config
from edge.core.day import Day, split_days
from edge.core.series import Records
from edge.service.health import Health, station_health
from edge.store import days, records, summaries
from edge.store.arrays import load_day, load_records
from edge.summary.summarize import Baselines, Summary

_DIAGNOSTICS = ("ghi_", "dni_", "dhi_", "poa_")  # such as ghi_tilt_x


class Archive(Protocol):
    dates: list[datetime.date]  # oldest first

    def day(self, date: datetime.date) -> Day: ...

    def version(self, date: datetime.date) -> int:
        """Changes when the records of an ended day do."""

    def published(self, date: datetime.date) -> Summary | None:
        """The service's summary, unless the day has changed since."""

    def baselines_before(self, date: datetime.date) -> Baselines: ...

    def health(self) -> Health | None: ...


class StoredArchive:
    """Every call is a short read of its own, so the service never waits for a page."""

    def __init__(self, config: Config, db: sqlite3.Connection) -> None:
        self._config, self._db = config, db
        self._due = set(days.due(db))
        self.dates = days.known(db)

    def day(self, date: datetime.date) -> Day:
        site = self._config.station
        if date == self.dates[-1] or self.published(date) is None:
            return load_day(self._db, site, date)
        # Such a day is only drawn, and loading is most of a report's time.
        drawn = [name for name in records.channel_names(self._db) if not name.startswith(_DIAGNOSTICS)]
        return Day(site, date, load_records(self._db, site.day_start(date), site.day_end(date), drawn))

    def version(self, date: datetime.date) -> int:
        return days.changes(self._db, date)

    def published(self, date: datetime.date) -> Summary | None:
        return None if date in self._due else summaries.highest(self._db, date)

    def baselines_before(self, date: datetime.date) -> Baselines:
        return days.baselines_before(self._db, date)

    def health(self) -> Health | None:
        return station_health(self._config, self._db)


class FileArchive:
    def __init__(self, config: Config, records: Records) -> None:
        self._days = {day.date: day for day in split_days(config.station, records)}
        self.dates = list(self._days)

    def day(self, date: datetime.date) -> Day:
        return self._days[date]

    def version(self, date: datetime.date) -> int:
        return 0

    def published(self, date: datetime.date) -> Summary | None:
        return None

    def baselines_before(self, date: datetime.date) -> Baselines:
        return {}

    def health(self) -> Health | None:
        return None
