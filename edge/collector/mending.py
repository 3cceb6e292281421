"""Comparing a station's index with what the database holds, and taking in the days that differ.

`copies` mirrors the index, and notes which of its entries are held. The server may hold more than a station,
as after a new card, so an entry is held once it has been merged, even if the two still differ.
"""

import datetime
import re
import time
from typing import Any

from edge.collector import merging, payloads, revisions, storing
from edge.collector.archive import Archive, time_bounds
from edge.collector.batch import Batch, record_rows
from edge.collector.database import CollectorDatabase
from edge.collector.payloads import JunkError, as_date
from edge.core.site import DAY_SECONDS
from edge.core.times import from_iso
from edge.mqtt import topics, transfers
from edge.mqtt.connection import Received
from edge.store import digests
from edge.store.copies import EVENTS, RECORDS, SUMMARY
from edge.store.events import UNDATED

# In one request. A station takes 4 KiB at most.
_MOST_ASKED = {SUMMARY: 40, EVENTS: 20, RECORDS: 4}
_MOST_LISTINGS = 24
_WORK_SECONDS = 1.0  # for each part of one hello, so that storing is not held up

_DIGEST = "[0-9a-f]{16}"
_ENTRIES = {
    SUMMARY: re.compile(rf"{_DIGEST} \d{{1,18}}"),
    EVENTS: re.compile(_DIGEST),
    RECORDS: re.compile(rf"{_DIGEST} (?P<since>-?\d{{1,11}}) (?P<until>-?\d{{1,11}}) \d{{1,18}}"),
}


def take_listing(db: CollectorDatabase, station: str, prefix: Any, theirs: Any) -> list[str]:
    """Notes one level of the index. Returns the years or months in it that differ, the newest first."""
    if not isinstance(theirs, dict) or not all(isinstance(each, str) for each in theirs.values()):
        raise JunkError('"index" is not an object of texts')
    within = "WHERE station = ? AND date BETWEEN ? AND ?"
    rows = db.query(f"SELECT date, part, entry FROM copies {within}", [station, *_dates(prefix)])
    ours = digests.listing(rows, prefix)
    differing = sorted((key for key in theirs if theirs[key] != ours.get(key)), reverse=True)
    if not all(key.startswith(prefix) and len(key) > len(prefix) for key in differing):
        raise JunkError("an index lists what lies outside it")
    if len(prefix) < digests.MONTH:
        for key in ours.keys() - theirs.keys():
            db.query(f"DELETE FROM copies {within}", [station, *_dates(key)])
        return [key for key in differing if _dates(key)]
    for key in ours:
        if theirs.get(key) != ours[key]:
            db.query(
                "DELETE FROM copies WHERE station = ? AND date = ? AND part = ?", [station, *key.split()]
            )
    for key in differing:
        db.query("INSERT INTO copies VALUES (?, ?, ?, ?, ?, ?, ?, 0)", [station, *_entry(key, theirs[key])])
    return []


def reply_to_index(db: CollectorDatabase, station: str, index: Any, months: list[str]) -> dict[str, Any]:
    """`months` are those that listings have shown to differ, and whose own listing has not come."""
    years = take_listing(db, station, "", index)
    listings = months[:_MOST_LISTINGS] or years[:_MOST_LISTINGS]
    wishes = [["listing", each] for each in listings]
    wishes += [wish for part in _MOST_ASKED for wish in _wishes(db, station, part)]
    if wishes or db.query("SELECT 1 FROM copies WHERE station = ? AND held = 0 LIMIT 1", [station]):
        return {"send": wishes}
    return {"holds": index}


def take_piece(db: CollectorDatabase, station: str, piece: dict[str, Any]) -> None:
    """With the last one the whole day is merged. If one was lost, the day is asked for again."""
    transfer, number, data = piece.get("transfer"), piece.get("piece"), piece.get("data")
    if not (isinstance(transfer, str) and isinstance(data, str) and type(number) is int):
        raise JunkError('a piece needs "transfer", "piece" and "data"')
    if not 0 <= number < transfers.MOST_PIECES:
        raise JunkError(f"a day has {transfers.MOST_PIECES} pieces at most")
    db.query("DELETE FROM pieces WHERE station = ? AND transfer != ?", [station, transfer])
    db.query(
        "INSERT INTO pieces VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING", [station, number, transfer, data]
    )
    if "entry" not in piece:
        return
    date, part, entry, *_ = _entry(f"{piece.get('date')} {piece.get('part')}", str(piece["entry"]))
    pieces = db.query("SELECT data FROM pieces WHERE station = ? ORDER BY number", [station])
    db.query("DELETE FROM pieces WHERE station = ?", [station])
    if len(pieces) == number + 1:
        try:
            for line in transfers.unpack(data for (data,) in pieces):
                (_take_event if part == EVENTS else _take_block)(db, station, line)
        except ValueError as error:
            raise JunkError(f"the {part} of {date}: {error}") from None
        _mark(db, station, date, part, entry, "held = 1")


def _take_event(db: CollectorDatabase, station: str, line: bytes) -> None:
    batch = Batch(time.time())
    batch.add(Received(topics.topic(station, topics.EVENT), line))
    storing.write_events(db, batch)


def _take_block(db: CollectorDatabase, station: str, line: bytes) -> None:
    fields, _ = payloads.read_object(line)
    rows = [row for record in transfers.block_records(fields) for row in record_rows(station, record)]
    merging.merge(db, rows, withdrawn=fields.get("withdrawn") is True)


def _wishes(db: CollectorDatabase, station: str, part: str) -> list[list[Any]]:
    """What was asked for least comes first, so that a day that cannot be stored holds up no other."""
    wishes: list[list[Any]] = []
    deadline = time.monotonic() + _WORK_SECONDS
    for date, entry, since, until in db.query(
        "SELECT date, entry, since, until FROM copies WHERE station = ? AND part = ? AND held = 0 "
        "ORDER BY asked, date DESC",
        [station, part],
    ):
        digest, *rest = entry.split()
        if part == SUMMARY:
            above = revisions.wanted_above(db, station, date, digest, int(rest[0]))
            wish = None if above is None else [part, date, above]
        elif part == RECORDS:
            wish = (
                None
                if digests.of_records(Archive(db, station).between(since, until)) == digest
                else [part, date]
            )
        else:
            wish = None if _events_digest(db, station, date) == digest else [part, date]
        _mark(db, station, date, part, entry, "asked = asked + 1" if wish else "held = 1")
        wishes += [wish] if wish else []
        if len(wishes) == _MOST_ASKED[part] or time.monotonic() > deadline:
            break
    return wishes


def _events_digest(db: CollectorDatabase, station: str, date: str) -> str:
    when = "time >= ? AND time < ?" + " OR time IS NULL" * (date == UNDATED)
    bounds = time_bounds(from_iso(date), from_iso(date) + DAY_SECONDS)
    rows = db.query(f"SELECT id FROM events WHERE station = ? AND ({when})", [station, *bounds])
    return digests.of_texts(sorted(id for (id,) in rows))


def _mark(db: CollectorDatabase, station: str, date: str, part: str, entry: str, change: str) -> None:
    sql = f"UPDATE copies SET {change} WHERE station = ? AND date = ? AND part = ? AND entry = ?"
    db.query(sql, [station, date, part, entry])


def _dates(prefix: Any) -> list[str]:
    """The first and last date of the whole index, a year or a month."""
    if prefix == "":
        return [str(datetime.date.min), str(datetime.date.max)]
    if isinstance(prefix, str) and len(prefix) in (digests.YEAR, digests.MONTH):
        first, month = (prefix + "-01-01")[:10], (prefix + "-12")[: digests.MONTH]
        if last := next(filter(None, (as_date(f"{month}-{day}") for day in (31, 30, 29, 28))), None):
            return [first, last]
    raise JunkError("an index lists something other than years, months and days")


def _entry(key: str, entry: str) -> tuple[str, str, str, float | None, float | None, int]:
    """As a row of `copies`. A part that only a later version knows counts as held."""
    date, _, part = key.partition(" ")
    form = _ENTRIES.get(part, re.compile(r"[\w ]{1,200}")).fullmatch(entry)
    if not (as_date(date) and re.fullmatch("[a-z_]{1,20}", part) and form):
        raise JunkError("an entry of an index cannot be read")
    since, until = (float(form["since"]), float(form["until"])) if part == RECORDS else (None, None)
    if since is not None and until is not None and not 0 < until - since <= DAY_SECONDS:
        raise JunkError("an entry of an index spans more than a day")
    return date, part, entry, since, until, int(part not in _ENTRIES)
