"""Collects a table from a Campbell logger over HTTP, with everything missed since the last record.

Each query begins at the last record delivered, which must come back with the same stamp. If the logger
lacks that number, its ring buffer has wrapped or a new program has begun, and it sends what it has from
the oldest on. If the number has another stamp, a new program has already counted past it, and the table
is read from its start.
"""

import datetime
import io
import json
import math
import re
from dataclasses import asdict, dataclass

from drivers.common.zones import time_zone
from drivers.config.device import Device
from drivers.contract import Failure, Logged, Outcome
from drivers.toa5.dataquery import rows_since
from drivers.toa5.stamps import LoggerStamps
from drivers.toa5.table import MOST_ROWS, Header, TableError, is_header, read_header, read_lines
from drivers.toa5.values import Columns

_SHORTEST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 5.0, 60.0  # between queries, unless rows are waiting


@dataclass(frozen=True)
class _Bookmark:
    record: int
    stamp: str  # by the logger's clock
    time: float  # the same in UTC
    step: float


@dataclass(frozen=True)
class _Row:
    record: int
    stamp: datetime.datetime
    cells: list[str]


class WebLoggerPort:
    def __init__(self, device: Device, bookmark: str | None) -> None:
        self.name, self._device = device.port, device
        self._zone = time_zone(device.timezone or "UTC")
        self._last = _from_bookmark(bookmark)
        self._clock = LoggerStamps(self._zone, *((self._last.time, self._last.step) if self._last else ()))
        self._has_begun = self._last is not None
        self._due = -math.inf
        self._trouble: str | None = None

    def poll(self, now: float) -> list[Outcome]:
        if now < self._due:
            return []
        wait = min(max((self._clock.step or 0) / 2, _SHORTEST_WAIT_SECONDS), _LONGEST_WAIT_SECONDS)
        self._due, self._trouble = now + wait, None
        try:
            rows = self._collect()
        except TableError as error:
            rows, self._trouble = [], str(error)
        return (
            [*rows, Failure(self._device.name, f"{self.name} {self._trouble}")] if self._trouble else [*rows]
        )

    def close(self) -> None:
        """Nothing is held open."""

    def _collect(self) -> list[Logged]:
        body, is_whole = rows_since(self._device, self._last.record if self._last else 0)
        header, rows = _parse(body)
        columns = Columns(self._device, header, [row.cells for row in rows])
        self._trouble = columns.trouble
        # As for a file: a mistake at set-up waits to be mended, but a lost column must not stop the others.
        if self._trouble and not (columns.usable and self._has_begun):
            return []
        new = self._new_rows(rows)
        if not new and not is_whole:
            self._trouble = "breaks off its replies. Check the network, or raise timeout_seconds."
        elif new and (not is_whole or len(rows) == MOST_ROWS):
            self._due = -math.inf
        return [self._deliver(columns, row) for row in new]

    def _new_rows(self, rows: list[_Row]) -> list[_Row]:
        last = self._last
        if last and not rows:
            return []
        if last and rows[0].record == last.record:
            if str(rows[0].stamp) == last.stamp:
                return rows[1:]
            self._last, self._due = None, -math.inf
            return []
        # The table may be another, with another interval.
        clock = LoggerStamps(self._zone)
        clock.preview(row.stamp for row in rows)
        if clock.step is None:
            self._trouble = "has no rows yet, or only one. Check that its program is running."
            return []
        self._clock = clock
        return rows

    def _deliver(self, columns: Columns, row: _Row) -> Logged:
        time, step = self._clock.place(row.stamp), self._clock.step
        assert step is not None
        self._last, self._has_begun = _Bookmark(row.record, str(row.stamp), time, step), True
        return columns.logged(row.cells, time, step, json.dumps(asdict(self._last)))


def _parse(body: bytes) -> tuple[Header, list[_Row]]:
    """A last line without its ending may have lost digits, and is left out."""
    file = io.BytesIO(body)
    if not is_header(body[:20].decode("latin-1")) or not (header := read_header(file, 0)):
        raise TableError(
            "sends no whole TOA5 header. Check the address and the table's name, then the network."
        )
    if "RECORD" not in header.columns:
        raise TableError("sends no RECORD column. Check that this is a Campbell Scientific logger.")
    rows = []
    for cells in filter(None, (header.cells(line) for line, _ in read_lines(file, header.end))):
        record, stamp = cells[header.columns["RECORD"]], header.stamp(cells)
        if stamp and re.fullmatch("[0-9]{1,10}", record):
            rows.append(_Row(int(record), stamp, cells))
    return header, rows[:MOST_ROWS]


def _from_bookmark(bookmark: str | None) -> _Bookmark | None:
    """None also for a damaged one, or a file's. The table is then read again, which loses nothing."""
    try:
        saved = json.loads(bookmark or "")
        return _Bookmark(
            int(saved["record"]), str(saved["stamp"]), float(saved["time"]), float(saved["step"])
        )
    except (ValueError, TypeError, KeyError):
        return None


def open_port(device: Device, bookmark: str | None) -> WebLoggerPort:
    return WebLoggerPort(device, bookmark)
