"""Messages as rows, gathered for one transaction. Storing a batch twice changes nothing.

Only what identifies a row is demanded of a message. A figure of the wrong type becomes null in its
column, and stays in the payload.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from edge.collector import payloads
from edge.collector.database import Row
from edge.collector.payloads import JunkError, as_date, as_number, as_table, as_text, as_time
from edge.config.station import STATION_ID
from edge.core.times import from_iso, iso
from edge.mqtt import topics
from edge.mqtt.connection import Received
from edge.store.records import Record

LARGEST_BYTES = 64 << 10
LARGEST_RECORDS_BYTES = 1 << 20

_LARGEST_REVISION = 2**63 - 1
_LONGEST_KEY = 200  # PostgreSQL limits the size of an index entry
_KEPT_JUNK_BYTES = 2000

SUMMARY_COLUMNS = (
    *("station", "date", "revision", "received", "latitude", "longitude", "altitude", "coverage"),
    *("ghi", "dni", "dhi", "sunshine_hours", "verdict", "kt", "linke", "sensors", "pv", "battery"),
    *("fault_count", "payload"),
)
FAULT_COLUMNS = (
    *("station", "date", "number", "kind", "subject", "severity", "message", "action"),
    *("start_time", "end_time"),
)
EVENT_COLUMNS = (
    *("station", "id", "received", "time", "state", "kind", "subject", "severity", "message", "action"),
    "payload",
)
RECORD_COLUMNS = ("station", "channel", "time", "seconds", "mean", "min", "max", "std", "count")
REJECTED_COLUMNS = ("id", "received", "topic", "reason", "bytes", "payload")


class Summary(NamedTuple):
    row: Row
    faults: list[Row]


class Batch:
    def __init__(self, now: float) -> None:
        self.now = now
        self.received = iso(int(now))
        self.summaries: list[Summary] = []
        self.events: dict[tuple[str, str], Row] = {}
        self.records: dict[str, list[Row]] = {}  # by station
        self.statuses: dict[str, str] = {}
        self.states: dict[str, tuple[str | None, str | None, str]] = {}  # first day, last day, payload
        self.named: set[str] = set()  # by any message that was taken
        self.heard: set[str] = set()
        self.rejected: dict[str, Row] = {}

    def add(self, message: Received) -> None:
        try:
            self._add(message)
        except JunkError as error:
            self.reject(message, str(error))

    def reject(self, message: Received, reason: str) -> None:
        topic = payloads.storable(message.topic[:_LONGEST_KEY])
        start = payloads.storable(message.payload[:_KEPT_JUNK_BYTES].decode(errors="replace"))
        id = _digest(topic.encode(), message.payload)
        self.rejected[id] = (id, self.received, topic, as_text(reason), len(message.payload), start)

    def _add(self, message: Received) -> None:
        station, _, leaf = message.topic.removeprefix(topics.ROOT + "/").rpartition("/")
        if not STATION_ID.fullmatch(station):
            raise JunkError("the topic does not name a station")
        limit = LARGEST_RECORDS_BYTES if leaf == topics.RECORDS else LARGEST_BYTES
        if len(message.payload) > limit:
            raise JunkError(f"larger than {limit} bytes")
        if leaf in (topics.STATUS, topics.STATE) and not message.payload:
            return  # someone has cleared the retained message
        if leaf == topics.STATUS:
            self._add_status(station, message.payload)
        else:
            self._add_json(station, leaf, *payloads.read_object(message.payload))
        self.named.add(station)
        # A retained message is a replay by the broker, and `offline` may be a will.
        if not message.retained and (leaf != topics.STATUS or self.statuses[station] == topics.ONLINE):
            self.heard.add(station)

    def _add_status(self, station: str, payload: bytes | bytearray) -> None:
        status = payload.decode(errors="replace").strip()
        if status not in (topics.ONLINE, topics.OFFLINE):
            raise JunkError('a status must be "online" or "offline"')
        self.statuses[station] = status

    def _add_json(self, station: str, leaf: str, fields: dict[str, Any], text: str) -> None:
        if fields.get("station", None if leaf == topics.SUMMARY else station) != station:
            raise JunkError('"station" is missing or differs from the topic')
        if leaf == topics.SUMMARY:
            self._add_summary(station, fields, text)
        elif leaf == topics.EVENT:
            self._add_event(station, fields, text)
        elif leaf == topics.RECORDS:
            self._add_records(station, fields.get("records"))
        elif leaf == topics.STATE:
            last_day = as_date(as_table(fields.get("last_day")).get("date"))
            self.states[station] = (as_date(fields.get("first_day")), last_day, text)
        else:
            raise JunkError("not a topic that stations publish")

    def _add_summary(self, station: str, fields: dict[str, Any], text: str) -> None:
        date, revision = as_date(fields.get("date")), fields.get("revision")
        if date is None:
            raise JunkError('"date" is not a date such as 2026-06-21')
        if type(revision) is not int or not 1 <= revision <= _LARGEST_REVISION:
            raise JunkError('"revision" is not a whole number from 1 up')
        key = (station, date)
        listed = fields.get("faults")
        faults = [each for each in listed if type(each) is dict] if type(listed) is list else []
        row = (*key, revision, self.received, *_figures(fields), len(faults), text)
        fault_rows = [
            (*key, number, *_fault_texts(fault), as_time(fault.get("start")), as_time(fault.get("end")))
            for number, fault in enumerate(faults, start=1)
        ]
        self.summaries.append(Summary(row, fault_rows))

    def _add_event(self, station: str, fields: dict[str, Any], text: str) -> None:
        if not isinstance(fields.get("kind"), str):
            raise JunkError('an event needs a "kind"')
        id = fields.get("id")
        if not isinstance(id, str) or not 0 < len(id) <= _LONGEST_KEY:
            id = _digest(text.encode())
        time, state = as_time(fields.get("time")), as_text(fields.get("state"))
        row = (station, id, self.received, time, state, *_fault_texts(fields), text)
        self.events.setdefault((station, id), row)

    def _add_records(self, station: str, records: Any) -> None:
        if not isinstance(records, list):
            raise JunkError('"records" is not a list')
        rows = [row for record in records for row in record_rows(station, _record(as_table(record)))]
        self.records.setdefault(station, []).extend(rows)


def record_rows(station: str, record: Record) -> Iterable[Row]:
    try:
        time, seconds = iso(record.start), as_number(record.seconds)
    except (OverflowError, ValueError):
        raise JunkError("a record's time is not in the calendar") from None
    if seconds is None:
        raise JunkError('a record needs "seconds"')
    for channel, cell in record.channels.items():
        yield (station, _as_key(channel), time, seconds, *map(as_number, (cell + [None] * 5)[:5]))


def _figures(summary: dict[str, Any]) -> Row:
    position, irradiation = as_table(summary.get("position")), as_table(summary.get("irradiation"))
    sky, checks = as_table(summary.get("sky")), as_table(summary.get("checks"))
    return (
        as_number(position.get("latitude")),
        as_number(position.get("longitude")),
        as_number(position.get("altitude")),
        as_number(summary.get("coverage")),
        as_number(irradiation.get("ghi")),
        as_number(irradiation.get("dni")),
        as_number(irradiation.get("dhi")),
        as_number(summary.get("sunshine_hours")),
        _as_key(sky.get("verdict")),
        as_number(as_table(sky.get("clearness")).get("kt")),
        as_number(as_table(summary.get("turbidity")).get("linke")),
        as_text(checks.get("sensors")),
        as_text(checks.get("pv")),
        as_text(checks.get("battery")),
    )


def _fault_texts(fault: dict[str, Any]) -> Iterable[str | None]:
    return (as_text(fault.get(key)) for key in ("kind", "subject", "severity", "message", "action"))


def _record(fields: dict[str, Any]) -> Record:
    time, seconds, channels = as_time(fields.get("time")), fields.get("seconds"), fields.get("channels")
    if time is None or seconds is None or not isinstance(channels, dict):
        raise JunkError('a record needs "time", "seconds" and "channels"')
    cells = {name: [*map(as_table(cell).get, RECORD_COLUMNS[4:])] for name, cell in channels.items()}
    return Record(from_iso(time), seconds, cells)


def _as_key(value: Any) -> str | None:
    return value[:_LONGEST_KEY] if type(value) is str else None


def _digest(*parts: bytes | bytearray) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for part in parts:
        digest.update(part)
    return digest.hexdigest()
