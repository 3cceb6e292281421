"""Has a child process, with a time limit, place uncertain records and analyse every ended day."""

import datetime
import logging
import sqlite3
import threading
import time

from edge.config.station import Config
from edge.core.trust import UNVERIFIED
from edge.service.alarms import Alarms
from edge.service.child import DATABASE_CORRUPT, DATABASE_UNAVAILABLE, Child
from edge.service.storage import Storage
from edge.store import days, eras, retention

log = logging.getLogger(__name__)

DAY_LIMIT_SECONDS = 300.0  # a day takes a few seconds on a slow board, at one-second records too

_START_LIMIT_SECONDS = 120.0
_LOOK_SECONDS = 3.0
_REST_SECONDS = 30.0  # after a failure that is no day's fault
_EVERY_DAY = "every day"


class Scheduler:
    def __init__(
        self, config: Config, storage: Storage, alarms: Alarms, stop: threading.Event, earliest: float = 0.0
    ) -> None:
        self.unverified_hours = 0  # for which the clock has been so; each may have brought sunshine
        self._earliest = earliest
        self._placed: object = None  # the circumstances of the last attempt
        self.today = datetime.date.min  # every record before this day is stored
        self._config, self._storage, self._alarms, self._stop = config, storage, alarms, stop
        self._handle = storage.handle()
        self._child: Child | None = None
        self._look_at = 0.0
        self._false_starts = 0
        self._last_failure = ""

    def step(self) -> None:
        if self._child and not self._storage.ready:
            self._end_child()
        with self._handle.use() as db:
            if db and self._child:
                self._watch(db, self._child)
            elif db and time.monotonic() >= self._look_at and self.today != datetime.date.min:
                self._look(db)
            else:
                self._stop.wait(1)

    def finish(self) -> None:
        self._end_child()
        self._handle.close()

    def _look(self, db: sqlite3.Connection) -> None:
        self._look_at = time.monotonic() + _LOOK_SECONDS
        self._report_failures(db)
        census = eras.census(db)
        placeable = sum(census.values()) > 1 and not UNVERIFIED.isdisjoint(census)
        if placeable and self._placed != (census, self.unverified_hours):
            self._placed = (census, self.unverified_hours)
            self._start("place", str(self._earliest))
        elif days.due(db, self.today):
            self._start("analyse", self.today.isoformat())
        elif retention.prune_one_day(db, self._config, self.today):
            self._look_at = time.monotonic() + 0.5

    def _start(self, *job: str) -> None:
        try:
            self._child = Child(self._config, *job)
        except OSError as error:  # out of memory, say
            self._note_false_start(str(error))

    def _watch(self, db: sqlite3.Connection, child: Child) -> None:
        status = child.wait(1)
        if status is None:
            limit = DAY_LIMIT_SECONDS if child.piece else _START_LIMIT_SECONDS
            if child.seconds_on_piece < limit:
                return
            child.end(f"not finished after {limit:g} s")
        self._child = None
        if child.job == "place" and status != DATABASE_CORRUPT:
            self._note_placing(status, child)
        elif status == 0:
            self._false_starts = 0
            log.info("analysed up to %s", child.piece or self.today - datetime.timedelta(days=1))
        elif status == DATABASE_CORRUPT:
            self._storage.report_corruption(child.failure)
        elif status == DATABASE_UNAVAILABLE or child.piece is None:
            self._note_false_start(child.failure)
        else:
            log.error("the analysis of %s failed: %s", child.piece, child.failure)
            days.mark_failed(db, datetime.date.fromisoformat(child.piece), child.failure)
            self._look_at = 0.0

    def _note_placing(self, status: int | None, child: Child) -> None:
        self._look_at = 0.0
        if status != 0:
            log.error("records could not be placed by the sun: %s", child.failure)
        if status == DATABASE_UNAVAILABLE:
            self._placed, self._look_at = None, time.monotonic() + _REST_SECONDS

    def _note_false_start(self, failure: str) -> None:
        log.error("no day could be analysed: %s", failure)
        self._false_starts += 1
        self._last_failure = failure
        if self._false_starts >= days.MOST_ATTEMPTS:
            self._look_at = time.monotonic() + _REST_SECONDS

    def _report_failures(self, db: sqlite3.Connection) -> None:
        problems = days.given_up(db)
        if self._false_starts >= days.MOST_ATTEMPTS:
            problems[_EVERY_DAY] = self._last_failure
        faults = [
            self._alarms.fault(
                "analysis_failed",
                day,
                "warning",
                f"The analysis of {day} failed: {problem}.",
                "The records are safe. Read the service's log, mend the cause, then run: sunpost reprocess",
            )
            for day, problem in problems.items()
        ]
        self._alarms.keep_only("analysis_failed", faults)

    def _end_child(self) -> None:
        if self._child:
            self._child.end("no longer wanted")
            self._child = None
