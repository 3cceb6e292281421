"""From a stored day to its stored and queued summary."""

import datetime
import logging
import sqlite3
from typing import Any

import numpy as np

from drivers.common.channels import is_analysed
from edge.analysis.qc.flags import COMPONENTS
from edge.config.station import Config
from edge.core.day import Day
from edge.core.site import Site
from edge.solar.position import sun_position
from edge.store import basis, corrections, days, revisions, summaries
from edge.store.arrays import load_day
from edge.store.database import transaction
from edge.summary.summarize import summarize

log = logging.getLogger(__name__)

_LONGEST_RECORD_SECONDS = 3600


def analyse_stored_day(
    db: sqlite3.Connection, config: Config, date: datetime.date, even_if_done: bool = False
) -> bool:
    """True if the day got a new revision."""
    seen = days.changes(db, date)
    if not (even_if_done or days.is_due(db, date)):
        return False
    day = load_day(db, config.station, date)
    summary, learnt = summarize(day, config, days.baselines_before(db, date))
    with transaction(db):
        # Newer data may have come, which leave the day due, or `reprocess` may have been quicker.
        if days.changes(db, date) != seen or not (even_if_done or days.is_due(db, date)):
            return False
        last, measured = summaries.highest(db, date) or {}, _measure(day)
        if lost := _lost_to_longitude(last, config.station, measured):
            corrections.add_withdrawn(db, date, lost)
        summary["basis"] = measured | corrections.of_day(db, date)
        if not basis.replaces(summary, last):
            log.warning(
                "%s: its summary stays, since that rests on more data than the station now has. "
                "To replace it, run: sunpost reprocess --replace --from %s --to %s",
                *[date] * 3,
            )
            days.mark_analysed(db, date, seen, None)
            return False
        days.mark_analysed(db, date, seen, learnt)
        return revisions.publish(db, config.station.database, summary)


def _measure(day: Day) -> dict[str, float]:
    own = day.records.between(day.site.day_start(day.date), day.site.day_end(day.date)).series
    channel_seconds = sum(
        np.isfinite(values).sum() * series.seconds
        for series in own
        for name, values in series.values.items()
        if is_analysed(name)
    )
    seconds = max((len(series) * series.seconds for series in own), default=0)
    return {"seconds": round(seconds), "channel_seconds": round(channel_seconds), "daylight": _daylight(day)}


def _daylight(day: Day) -> float:
    """The share of daylight with any reading of irradiance, good or bad."""
    minutes = np.arange(day.site.day_start(day.date), day.site.day_end(day.date), 60.0)
    minutes = minutes[sun_position(day.site, minutes + 30).elevation > 0]
    known = np.zeros(len(minutes), bool)
    for series in day.records.series:
        for name in series.values.keys() & COMPONENTS:
            known |= np.isfinite(series.mean_over(name, minutes, 60))
    return round(float(known.mean()), 3) if len(minutes) else 0.0


def _lost_to_longitude(last: dict[str, Any], site: Site, measured: dict[str, float]) -> float:
    """A new longitude moves midnight, and so hands records to the next day on purpose."""
    if not last.get("basis", {}).get("seconds") or last["position"]["longitude"] == site.longitude:
        return 0
    before = last["basis"]
    shift = abs(Site(0, last["position"]["longitude"]).solar_offset - site.solar_offset)
    most = (shift + _LONGEST_RECORD_SECONDS) * before["channel_seconds"] / before["seconds"]
    loss = before["channel_seconds"] - measured["channel_seconds"]
    return loss if 0 < loss <= most else 0
