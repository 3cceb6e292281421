"""What the collector can ask of a station's database, and the messages that answer it."""

import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from edge.config.station import Config
from edge.mqtt import topics, transfers
from edge.store import copies, corrections, digests, records

LISTING = "listing"

_BLOCK_RECORDS = 40  # more would take more memory, and compress no better


@dataclass(frozen=True)
class Wish:
    part: str  # LISTING, or a part of a day
    date: str  # of a listing, the year or the month
    above: int = 0  # of a summary: the revision that it must exceed to be taken


def read_wishes(asked: Any) -> list[Wish]:
    """Raises ValueError for anything but a list of them. Parts that a later version adds are left out."""
    try:
        wishes = [Wish(*each) for each in asked]
        for wish in wishes:
            ending = (
                {digests.YEAR: "-01-01", digests.MONTH: "-01"}[len(wish.date)] if wish.part == LISTING else ""
            )
            topics.parse_date(wish.date + ending)
            if type(wish.above) is not int or not 0 <= wish.above < 2**31:
                raise ValueError("a revision must be a whole number")
    except (TypeError, KeyError):
        raise ValueError('"send" must be a list such as [["records", "2026-06-21"]]') from None
    return [each for each in wishes if each.part in (LISTING, copies.SUMMARY, copies.RECORDS, copies.EVENTS)]


def answer(db: sqlite3.Connection, config: Config, wish: Wish) -> Iterator[dict[str, Any]]:
    """The messages, made as they are taken. No snapshot of the database is held between two."""
    listed = list(copies.entries(db, config, wish.date))
    if wish.part == LISTING:
        yield {"listing": wish.date, "index": digests.listing(listed, wish.date)}
        return
    for date, part, entry in listed:
        if part == wish.part:
            is_events = part == copies.EVENTS
            lines = copies.own_events(db, config.station, date).values() if is_events else _blocks(db, entry)
            transfer = os.urandom(3).hex()
            for number, (data, is_last) in enumerate(transfers.pack(lines)):
                ending = {"date": date, "part": part, "entry": entry} if is_last else {}
                yield {"transfer": transfer, "piece": number, "data": data, **ending}


def _blocks(db: sqlite3.Connection, entry: str) -> Iterator[str]:
    """The withdrawn come first, so that a record that was withdrawn and then stored again stays."""
    since, until = map(float, entry.split()[1:3])
    for table, read in (("withdrawn", corrections.withdrawn_between), ("records", records.between)):
        start = since
        while start < until:
            sql = f"SELECT start FROM {table} WHERE start > ? AND start < ? ORDER BY start LIMIT 1 OFFSET ?"
            (end,) = db.execute(sql, (start, until, _BLOCK_RECORDS - 1)).fetchone() or (until,)
            if block := list(read(db, start, end)):
                yield transfers.block_line(block, withdrawn=table == "withdrawn")
            start = end
