"""Summaries into the central database. One stands for each day; every other goes to `other_summaries`."""

import json
from typing import Any

from edge.collector.batch import FAULT_COLUMNS, SUMMARY_COLUMNS, Summary
from edge.collector.database import CollectorDatabase, Row
from edge.store import basis, digests

SUPERSEDED, LESS_DATA, NOT_NEWER = "superseded", "less data", "not newer"

_DAY = "WHERE station = ? AND date = ?"


def write(db: CollectorDatabase, arrived: list[Summary]) -> set[str]:
    """The caller has locked the stations. Returns those that have a new day."""
    firsts = {each.row[:2]: each for each in reversed(arrived)}
    rows = [firsts[key].row for key in sorted(firsts)]
    fresh = set(
        db.insert(
            "summaries",
            SUMMARY_COLUMNS,
            rows,
            "ON CONFLICT (station, date) DO NOTHING RETURNING station, date",
        )
    )
    faults = [fault for key in sorted(fresh) for fault in firsts[key].faults]
    db.insert("faults", FAULT_COLUMNS, faults, "ON CONFLICT DO NOTHING")
    for each in arrived:
        if each.row[:2] not in fresh or each is not firsts[each.row[:2]]:
            _revise(db, each)
    return {station for station, _ in fresh}


def wanted_above(db: CollectorDatabase, station: str, date: str, digest: str, revision: int) -> int | None:
    """None if the station's summary need not come. Else the revision that it must exceed, or 0 for any."""
    day = [station, date]
    rows = db.query(f"SELECT revision, payload FROM summaries {_DAY}", day)
    if not rows:
        return 0
    standing = _fields(rows[0][1])
    if digests.of_summary(standing) == digest:
        return None
    others = db.query(f"SELECT revision, digest, reason, payload FROM other_summaries {_DAY}", day)
    known = next((row for row in others if row[:2] == (revision, digest)), None)
    if known is None:
        return 0
    theirs = _fields(known[3])
    # A restored backup must not undo a later analysis of the same records.
    outdated = known[2] == SUPERSEDED and theirs.get("basis") == standing.get("basis")
    if outdated or not basis.replaces(theirs, standing):
        return None
    return max(row[0] for row in rows + others)


def _revise(db: CollectorDatabase, new: Summary) -> None:
    day, candidate = new.row[:2], (*new.row[2:4], new.row[-1])
    (old,) = db.query(f"SELECT revision, received, payload FROM summaries {_DAY}", day)
    if old[0] == candidate[0] and _fields(old[2]) == _fields(candidate[2]):
        return
    if candidate[0] <= old[0]:
        _set_aside(db, day, candidate, NOT_NEWER)
    elif not basis.replaces(_fields(candidate[2]), _fields(old[2])):
        _set_aside(db, day, candidate, LESS_DATA)
    else:
        _set_aside(db, day, old, SUPERSEDED)
        changes = ", ".join(f"{name} = ?" for name in SUMMARY_COLUMNS[2:])
        db.query(f"UPDATE summaries SET {changes} {_DAY}", [*new.row[2:], *day])
        db.query(f"DELETE FROM faults {_DAY}", day)
        db.insert("faults", FAULT_COLUMNS, new.faults, "ON CONFLICT DO NOTHING")


def _set_aside(db: CollectorDatabase, day: Row, summary: Row, reason: str) -> None:
    revision, received, payload = summary
    db.query(
        "INSERT INTO other_summaries VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
        [*day, revision, digests.of_summary(_fields(payload)), received, reason, payload],
    )


def _fields(payload: str) -> dict[str, Any]:
    """1e999 is valid JSON, but cannot be written again as a number."""
    return json.loads(payload, parse_float=lambda text: max(-1e308, min(float(text), 1e308)))
