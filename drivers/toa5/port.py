"""Follows a growing TOA5 file, through rotation, half-written lines and downtime.

No file is held open. Each look finds the last place again: in the named file, or else in a rotated
one beside it, which is finished first. Then come the files rotated since, oldest first, and the
named file from its top, less the rows that were delivered already.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from drivers.common.zones import time_zone
from drivers.config.device import Device
from drivers.contract import Failure, Logged, Outcome
from drivers.toa5.bookmark import Bookmark, from_bookmark, opening_of, rotated_files, stamps, witness
from drivers.toa5.stamps import LoggerStamps
from drivers.toa5.table import MOST_ROWS, Header, TableError, is_header, read_header, read_lines
from drivers.toa5.values import Columns

_COLLECTION_SECONDS = 7200.0  # loggers are often collected only once an hour


class LoggerPort:
    def __init__(self, device: Device, bookmark: str | None) -> None:
        self.name = device.port
        self._device, self._path = device, Path(device.port)
        self._zone = time_zone(device.timezone or "UTC")
        self._place = from_bookmark(bookmark)
        self._clock = LoggerStamps(self._zone, *((self._place.time, self._place.step) if self._place else ()))
        self._repeating = False  # whether the rows now read may have been delivered from another file
        self._idle_at: tuple[int, ...] | None = None  # the file's state when it last had nothing new
        self._grown: float | None = None
        self._trouble: str | None = None

    def poll(self, now: float) -> list[Outcome]:
        try:
            rows = self._look()
        except OSError as error:
            rows, self._idle_at = [], None
            self._trouble = f"cannot be read: {error.strerror}. Check the path and its permissions."
        except TableError as error:
            rows, self._trouble = [], str(error)
        if rows or self._grown is None:
            self._grown = now
        trouble = self._trouble or self._stall(now - self._grown)
        return [*rows, Failure(self._device.name, f"{self._path} {trouble}")] if trouble else [*rows]

    def close(self) -> None:
        """Nothing is held open."""

    def _stall(self, idle_seconds: float) -> str | None:
        if self._place is None:
            return "has no rows yet, or only one. Check that the logger's table is being collected."
        if idle_seconds > _COLLECTION_SECONDS + 2 * self._place.step:
            return "has stopped growing. Check the logger and the program that collects it."
        return None

    def _look(self) -> list[Logged]:
        state = _state(self._path)
        if state and state == self._idle_at:
            return []
        self._trouble, before, rows = None, self._place, []
        holder = self._holder()
        if holder and before:
            rows = self._read(holder, before.header, before.offset)
        if holder != self._path and self._place == before:
            rows = self._read(self._next_file(), 0, None)
        self._idle_at = state if self._place == before else None
        return rows

    def _holder(self) -> Path | None:
        if self._place is None or self._place.is_in(self._path):
            return self._path if self._place else None
        return max(filter(self._place.is_in, rotated_files(self._path)), key=_size, default=None)

    def _next_file(self) -> Path:
        current = opening_of(self._path)
        if self._place is None or current is None:
            return self._path
        between = []
        for path in rotated_files(self._path):
            source, stamp = opening_of(path) or ((), current[1])
            newer = stamp.replace(tzinfo=self._zone).timestamp() > self._place.time
            if source == current[0] and newer and stamp < current[1]:
                between.append((stamp, path))
        return min(between)[1] if between else self._path

    def _read(self, path: Path, header_at: int, offset: int | None) -> list[Logged]:
        """The rows from `offset` on, or from the top of a file not read before."""
        with path.open("rb") as file:
            header = read_header(file, header_at)
            if header is None:
                return []
            lines = read_lines(file, max(offset or 0, header.end))[:MOST_ROWS]
            columns = self._columns(file, header, lines)
            if offset is None and not self._begin(header, lines):
                return []
            return self._rows(file, header, header_at, columns, lines)

    def _begin(self, header: Header, lines: list[tuple[str, int]]) -> bool:
        """False until the file has rows enough to know their interval."""
        first = next(stamps(header, lines), None)
        if first is None and len(lines) > 1:
            raise TableError(
                'has no row stamped like "2026-06-21 12:00:00". For such a file use: sunpost import'
            )
        self._clock.preview(stamps(header, lines))
        if first is None or self._clock.step is None:
            return False
        self._repeating = self._place is not None
        if self._place and first.replace(tzinfo=self._zone, fold=1).timestamp() <= self._place.time:
            self._clock.last = None
        return True

    def _rows(
        self, file: BinaryIO, header: Header, header_at: int, columns: Columns, lines: list[tuple[str, int]]
    ) -> list[Logged]:
        rows: list[Logged] = []
        delivered = self._place.time if self._place else -math.inf
        for line, end in lines:
            if is_header(line):
                self._note_header(file)
                break
            cells = header.cells(line)
            stamp = header.stamp(cells) if cells else None
            time = self._clock.place(stamp) if stamp else delivered
            self._repeating &= time <= delivered
            fresh = time != delivered and not self._repeating
            delivered, step = time if fresh else delivered, self._clock.step or 0.0
            self._place = Bookmark(end, witness(file, end), header_at, delivered, step)
            if cells and fresh:
                rows.append(columns.logged(cells, time, step, self._place.bookmark()))
        return rows

    def _note_header(self, file: BinaryIO) -> None:
        """A logger whose program has changed can append a second header."""
        if self._place and read_header(file, self._place.offset):
            self._place = replace(self._place, header=self._place.offset)

    def _columns(self, file: BinaryIO, header: Header, lines: list[tuple[str, int]]) -> Columns:
        opening = [] if header.delimiter == "," else read_lines(file, header.end)[:MOST_ROWS]
        rows = [cells for line, _ in opening + lines if (cells := header.cells(line))]
        columns = Columns(self._device, header, rows)
        self._trouble = columns.trouble or self._trouble
        # A mistake at set-up waits to be mended, or the rows would pass without that column for good.
        # A column that vanishes later must not stop the others.
        if self._trouble and not (columns.usable and self._place):
            raise TableError(self._trouble)
        return columns


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns


def _size(path: Path) -> int:
    return path.stat().st_size


def open_port(device: Device, bookmark: str | None) -> LoggerPort:
    return LoggerPort(device, bookmark)
