"""Which instrument stood behind each configured device, and since when."""

import datetime
import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass

from drivers.contract import Identity
from edge.store.database import decode


@dataclass(frozen=True)
class Installation:
    identity: Identity
    channels: tuple[str, ...]  # none once the device has left the configuration
    since: float


def add(db: sqlite3.Connection, installations: Iterable[Installation]) -> None:
    for each in installations:
        identity = each.identity
        calibrated = identity.calibrated.isoformat() if identity.calibrated else None
        db.execute(
            "INSERT INTO devices (name, since, channels, serial_number, calibrated, sensitivity) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            (
                identity.device,
                each.since,
                json.dumps(each.channels),
                identity.serial_number,
                calibrated,
                identity.sensitivity,
            ),
        )


def installed(db: sqlite3.Connection, before: float = float("inf")) -> dict[str, Installation]:
    """The last installation under each name."""
    return dict(sorted({each.identity.device: each for each in _history(db, before)}.items()))


def during(db: sqlite3.Connection, start: float, end: float) -> list[Installation]:
    """The instruments in use within a span, but not a device in the moments before it said who it is."""
    changes = [each for each in _history(db, end) if each.since >= start]
    used = [each for each in (*installed(db, start).values(), *changes) if each.channels]
    known = {each.identity.device for each in used if each.identity != Identity(each.identity.device)}
    return [
        each
        for each in used
        if each.identity != Identity(each.identity.device) or each.identity.device not in known
    ]


def _history(db: sqlite3.Connection, before: float) -> list[Installation]:
    rows = db.execute(
        "SELECT name, since, channels, serial_number, calibrated, sensitivity FROM devices "
        "WHERE since < ? ORDER BY id",
        (before,),
    )
    return [
        Installation(
            Identity(name, serial, datetime.date.fromisoformat(date) if date else None, sensitivity),
            tuple(decode(channels)),
            since,
        )
        for name, since, channels, serial, date, sensitivity in rows
    ]
