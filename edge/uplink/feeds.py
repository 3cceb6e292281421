"""What the database has to send: the outbox, and the records after a cursor.

Each feed remembers what the broker has accepted until it can write that down, so a locked or full
database does not cause repeats.
"""

import contextlib
import functools
import sqlite3
from typing import Any

from edge.core.times import iso
from edge.core.trust import Trust
from edge.mqtt import topics
from edge.store import eras, outbox, records, state
from edge.uplink.in_flight import Holds, InFlight, Outgoing

CURSOR_KEY = "records_sent"

# Bounds the memory for messages that were accepted while the database could not be written.
_MOST_UNSETTLED = 5000

_BATCH_RECORDS = 200
# 40 s at 200 bytes a second. An alarm waits behind it, and over a WebSocket Mosquitto hangs up after 90 s.
_BATCH_BYTES = 8192
_STATISTICS = ("mean", "min", "max", "std", "count")


class OutboxFeed:
    def __init__(self, station: str, holds: Holds) -> None:
        self._station, self._holds = station, holds
        self._accepted: set[tuple[int, int]] = set()  # ids, each with its payload's hash
        self._problems: dict[int, str] = {}
        self._drained_at: object = None

    @property
    def unsettled(self) -> bool:
        return bool(self._accepted or self._problems)

    def send(self, db: sqlite3.Connection, in_flight: InFlight) -> bool:
        """True if nothing more can be sent from it."""
        # Reading a long, refused backlog every second would waste the battery.
        circumstances = (db, in_flight, outbox.last_id(db), self._holds.sizes())
        if circumstances == self._drained_at:
            return True
        self._drained_at = None
        if len(self._accepted) >= _MOST_UNSETTLED:
            return False
        with contextlib.closing(outbox.rows(db)) as rows:
            for row in rows:
                key = (row.id, hash(row.payload))
                if key not in self._accepted and not in_flight.offer(self._message(row, key)):
                    return False
        if circumstances[-1] == self._holds.sizes():
            self._drained_at = circumstances
        return True

    def write(self, db: sqlite3.Connection) -> None:
        for id, problem in self._problems.items():
            outbox.note_problem(db, id, problem)
        for id, payload_hash in self._accepted:
            outbox.remove(db, id, payload_hash)

    def note_written(self) -> None:
        self._accepted.clear()
        self._problems.clear()

    def _message(self, row: outbox.Row, key: tuple[int, int]) -> Outgoing:
        return Outgoing(
            row.topic,
            topics.topic(self._station, row.topic),
            row.payload.encode(),
            on_accepted=functools.partial(self._accepted.add, key),
            on_refused=functools.partial(self._note_refused, row),
            key=key,
        )

    def _note_refused(self, row: outbox.Row, problem: str) -> None:
        self._drained_at = None
        if problem != row.problem:
            self._problems[row.id] = problem


class RecordFeed:
    """One batch at a time, so that the cursor never passes a record that was not accepted."""

    def __init__(self, station: str, holds: Holds) -> None:
        self._station, self._holds = station, holds
        self._batch_bytes = _BATCH_BYTES
        self._accepted: tuple[int, records.Record] | None = None  # the last record, with its id

    @property
    def unsettled(self) -> bool:
        return self._accepted is not None

    def send(self, db: sqlite3.Connection, in_flight: InFlight) -> None:
        held = self._holds.sizes().get(topics.RECORDS)
        if held == 0 or len(in_flight):
            return
        if held:
            self._batch_bytes = min(self._batch_bytes, held // 2)
        texts: list[str] = []
        size = 0
        rows = records.after(db, self._cursor(db), _BATCH_RECORDS)
        trusts = eras.trust_of_records(db, rows[0][0], rows[-1][0]) if rows else {}
        for row in rows:
            text = topics.to_json(describe_record(row[1], trusts.get(row[0])))
            size += len(text)
            if texts and size > self._batch_bytes:
                break
            texts.append(text)
            last = row
        if texts:
            payload = batch_payload(self._station, texts)
            topic = topics.topic(self._station, topics.RECORDS)
            in_flight.offer(
                Outgoing(topics.RECORDS, topic, payload, functools.partial(self._note_accepted, last))
            )

    def write(self, db: sqlite3.Connection) -> None:
        if self._accepted:
            state.put(db, CURSOR_KEY, self._cursor(db))

    def note_written(self) -> None:
        self._accepted = None

    def _cursor(self, db: sqlite3.Connection) -> int:
        # A database that has been replaced meanwhile gives that id to another record, or to none.
        if self._accepted:
            id, record = self._accepted
            following = records.after(db, id - 1, 1)
            if following and (following[0][0] > id or following[0][1] == record):
                return id
        return state.get(db, CURSOR_KEY, 0)

    def _note_accepted(self, last: tuple[int, records.Record]) -> None:
        self._accepted = last


def batch_payload(station: str, texts: list[str]) -> bytes:
    head = topics.to_json({"schema": topics.SCHEMA, "station": station}).removesuffix("}")
    return f'{head},"records":[{",".join(texts)}]}}'.encode()


def describe_record(record: records.Record, trust: Trust | None) -> dict[str, Any]:
    return {
        "time": iso(record.start),
        "seconds": record.seconds,
        **({} if trust in (None, "rtc", "confirmed") else {"clock": trust}),
        "channels": {
            name: dict(zip(_STATISTICS, each, strict=False)) for name, each in record.channels.items()
        },
    }
