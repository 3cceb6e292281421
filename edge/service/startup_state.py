"""What the service carries over from its last run."""

import sqlite3
from dataclasses import dataclass, field
from typing import Any

from edge.service.timekeeper import ClockHistory
from edge.store import alarms, devices, eras, records, state
from edge.store.devices import Installation


@dataclass(frozen=True)
class StartupState:
    """Blank when the database cannot be read, since sampling must begin all the same."""

    clock: ClockHistory | None = None
    open_alarms: list[dict[str, Any]] = field(default_factory=list)
    installed: dict[str, Installation] = field(default_factory=dict)
    bookmarks: dict[str, str] = field(default_factory=dict)


def recall(db: sqlite3.Connection, boot: str) -> StartupState:
    clock = ClockHistory(
        eras.last_of_boot(db, boot), records.latest_sampled(db), eras.ever_confirmed(db), eras.last(db)
    )
    return StartupState(clock, alarms.still_open(db), devices.installed(db), state.get(db, "bookmarks", {}))
