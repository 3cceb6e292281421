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
    rows = db.execute(
        "SELECT name, since, channels, serial_number, calibrated, sensitivity, max(id) "
        "FROM devices WHERE since < ? GROUP BY name",
        (before,),
    )
    return {
        name: Installation(
            Identity(name, serial, datetime.date.fromisoformat(date) if date else None, sensitivity),
            tuple(decode(channels)),
            since,
        )
        for name, since, channels, serial, date, sensitivity, _ in rows
    }
