"""Live alarms: open from their raising to their clearing, across restarts."""

import json
import sqlite3
from typing import Any

from edge.store.database import decode


def add(db: sqlite3.Connection, time: float, fault: dict[str, Any]) -> None:
    db.execute(
        "INSERT INTO alarms (kind, subject, raised, fault) VALUES (?, ?, ?, ?)",
        (fault["kind"], fault["subject"], time, json.dumps(fault)),
    )


def clear(db: sqlite3.Connection, time: float, kind: str, subject: str) -> None:
    db.execute(
        "UPDATE alarms SET cleared = max(?, raised) WHERE kind = ? AND subject = ? AND cleared IS NULL",
        (time, kind, subject),
    )


def still_open(db: sqlite3.Connection) -> list[dict[str, Any]]:
    rows = db.execute("SELECT fault FROM alarms WHERE cleared IS NULL ORDER BY id")
    return [decode(fault) for (fault,) in rows]


def spans(
    db: sqlite3.Connection, kind: str, subject: str, start: float, end: float
) -> tuple[tuple[float, float], ...]:
    """When an alarm's fault lasted between two times. It may begin hours before it is raised."""
    rows = db.execute(
        "SELECT max(began, :start), min(coalesce(cleared, :end), :end) FROM ("
        "SELECT *, min(raised, coalesce(strftime('%s', json_extract(fault, '$.start')) + 0, raised)) "
        "AS began FROM alarms) WHERE kind = :kind AND subject = :subject AND began < :end "
        "AND (cleared > :start OR cleared IS NULL) ORDER BY raised",
        {"kind": kind, "subject": subject, "start": start, "end": end},
    )
    return tuple(rows)
