"""From a stored day to its stored and queued summary."""

import datetime
import sqlite3

from edge.config.station import Config
from edge.store import days, revisions
from edge.store.arrays import load_day
from edge.store.database import transaction
from edge.summary.summarize import summarize


def analyse_stored_day(db: sqlite3.Connection, config: Config, date: datetime.date) -> bool:
    """True if the day got a new revision."""
    seen = days.changes(db, date)
    summary, learnt = summarize(load_day(db, config.station, date), config, days.baselines_before(db, date))
    with transaction(db):
        # Another process may have published newer data since. If not, the day is still due.
        if days.changes(db, date) != seen:
            return False
        days.mark_analysed(db, date, seen, learnt)
        return revisions.publish(db, config.station.database, summary)
