"""Removing old records, when the user asks for it. Summaries are kept for good."""

import datetime
import sqlite3

from edge.config.station import Config
from edge.store import copies, records, state
from edge.store.database import transaction


def prune_one_day(db: sqlite3.Connection, config: Config, today: datetime.date) -> bool:
    """Remove the records of the oldest day that may go. False when there is none."""
    station = config.station
    if station.keep_days is None:
        return False
    with transaction(db):
        if config.mqtt and db.execute("SELECT 1 FROM outbox WHERE topic = 'summary'").fetchone():
            return False
        # Days are counted, not dated, so a clock that leaps ahead removes nothing.
        row = db.execute(
            "SELECT date FROM (SELECT * FROM days WHERE date < ? ORDER BY date DESC LIMIT -1 OFFSET ?) "
            "WHERE analysed = changes AND NOT pruned ORDER BY date LIMIT 1",
            (today.isoformat(), station.keep_days),
        ).fetchone()
        if row is None:
            return False
        date = datetime.date.fromisoformat(row[0])
        in_day, span = (
            "start >= ? AND start < ? AND era >= 0",
            (station.day_start(date), station.day_end(date)),
        )
        (newest,) = db.execute(f"SELECT coalesce(max(id), 0) FROM records WHERE {in_day}", span).fetchone()
        # The very last row stays too, or its id would be given out again.
        if 0 < newest == records.last_id(db) or not _delivered(db, config, date, newest):
            return False
        db.execute("DELETE FROM withdrawn WHERE start >= ? AND start < ?", span)
        db.execute(f"DELETE FROM records WHERE {in_day}", span)
        db.execute("UPDATE days SET pruned = 1 WHERE date = ?", row)
    return True


def _delivered(db: sqlite3.Connection, config: Config, date: datetime.date, newest: int) -> bool:
    """The broker's acceptance must do only where no collector has ever compared."""
    if not (config.mqtt and config.mqtt.records):
        return True
    if config.mqtt.records == "daily" or copies.ever_answered(db):
        return copies.records_held(db, config.station, date)
    return newest <= state.get(db, "records_sent", 0)
