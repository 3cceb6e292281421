"""What an export reads: one station's records, whether in files, in its own database or in the server's."""

import abc
import datetime
import heapq
import itertools
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.common.units import CONVERTED_DECIMALS
from edge.config.station import Config
from edge.core.logbook import EVENT_KIND, Logbook, from_events
from edge.core.series import STATISTICS, Floats, Records, Series
from edge.core.site import Site
from edge.files.merge import as_series
from edge.store import devices, events, records, summaries
from edge.store.devices import Installation
from edge.store.records import Record
from edge.summary.many_days import summarize_all

_CHUNK_ROWS = 20_000
_NOTHING = [None] * (1 + len(STATISTICS))


class Holdings(abc.ABC):
    name: str  # for messages
    station: str | None = None  # its id, where that is known
    corrections: Logbook = ()  # that have been applied

    @abc.abstractmethod
    def channel_names(self) -> list[str]: ...

    @abc.abstractmethod
    def between(self, start: float, end: float) -> Iterator[Record]:
        """The records that start in the span, in order of time."""

    @abc.abstractmethod
    def intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """The start and length of each of those."""

    @abc.abstractmethod
    def payloads(self, first: datetime.date, last: datetime.date) -> Iterator[str]:
        """Each day's latest summary, as JSON."""

    def events(self, kind: str) -> Iterator[dict[str, Any]]:
        return iter(())

    def instruments(self, start: float, end: float) -> list[Installation]:
        """Those in use during the span, oldest first. Only a station's own database knows them."""
        return []

    def site(self) -> Site | None:
        """As the latest summary gives it."""
        return None

    def arrays(self, start: float, end: float) -> Records:
        """The same records, with their statistics."""
        names, rows = self.channel_names(), self.between(start, end)
        tables = [np.empty((0, 2 + len(names) * len(_NOTHING)))]
        while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
            tables.append(np.array([_flat(record, names) for record in chunk], dtype=float))
        table = np.concatenate(tables)
        return Records(tuple(_series(table[table[:, 1] == each], names) for each in np.unique(table[:, 1])))


class StationHoldings(Holdings):
    def __init__(self, db: sqlite3.Connection, name: str) -> None:
        self._db, self.name = db, name
        db.execute("BEGIN")  # every reader then sees the same rows, whatever the service adds
        self._latest = next(iter(summaries.newest(db, 1)), {})
        self.station = self._latest.get("station")

    def site(self) -> Site | None:
        return Site(**self._latest["position"]) if self._latest else None

    def channel_names(self) -> list[str]:
        return records.channel_names(self._db)

    def between(self, start: float, end: float) -> Iterator[Record]:
        return records.between(self._db, start, end)

    def intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        return records.intervals(self._db, start, end)

    def payloads(self, first: datetime.date, last: datetime.date) -> Iterator[str]:
        return summaries.payloads(self._db, first, last)

    def instruments(self, start: float, end: float) -> list[Installation]:
        return devices.during(self._db, start, end)

    def events(self, kind: str) -> Iterator[dict[str, Any]]:
        return events.of_kind(self._db, kind)


class CorrectedHoldings(Holdings):
    """With the logbook's calibrations and masks. A visit masks nothing here, unlike in the analysis."""

    def __init__(self, raw: Holdings) -> None:
        self._raw, self.name, self.station = raw, raw.name, raw.station
        self.corrections = tuple(each for each in from_events(raw.events(EVENT_KIND)) if each.multiplier)

    def channel_names(self) -> list[str]:
        return self._raw.channel_names()

    def between(self, start: float, end: float) -> Iterator[Record]:
        return map(self._corrected, self._raw.between(start, end))

    def intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        return self._raw.intervals(start, end)

    def payloads(self, first: datetime.date, last: datetime.date) -> Iterator[str]:
        return self._raw.payloads(first, last)

    def instruments(self, start: float, end: float) -> list[Installation]:
        return self._raw.instruments(start, end)

    def _corrected(self, record: Record) -> Record:
        channels = dict(record.channels)
        for entry in (each for each in self.corrections if each.covers(record.start, record.seconds)):
            for name in channels.keys() & set(entry.channels):
                cell = channels.pop(name)
                if entry.factor:  # the count of samples comes last, and stays
                    scaled = [each and round(each * entry.factor, CONVERTED_DECIMALS) for each in cell[:4]]
                    channels[name] = scaled + cell[4:]
        return replace(record, channels=channels)


class FileHoldings(Holdings):
    def __init__(self, contents: Records, config: Config, name: str) -> None:
        self._contents, self._config, self.name = contents, config, name
        self._summaries: list[tuple[str, str]] | None = None

    def channel_names(self) -> list[str]:
        return list(dict.fromkeys(name for series in self._contents.series for name in series.values))

    def between(self, start: float, end: float) -> Iterator[Record]:
        streams = map(_records_of, self.arrays(start, end).series)
        return heapq.merge(*streams, key=lambda record: (record.start, record.seconds))

    def intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        series = self.arrays(start, end).series
        return heapq.merge(*(zip(each.start.tolist(), itertools.repeat(each.seconds)) for each in series))

    def payloads(self, first: datetime.date, last: datetime.date) -> Iterator[str]:
        if self._summaries is None:
            days = summarize_all(self._contents, self._config)
            self._summaries = [(summary["date"], records.encode(summary)) for summary in days]
        return (text for date, text in self._summaries if first.isoformat() <= date <= last.isoformat())

    def arrays(self, start: float, end: float) -> Records:
        return self._contents.between(start, end)


def _flat(record: Record, names: list[str]) -> list[float | None]:
    row: list[float | None] = [record.start, record.seconds]
    for name in names:
        cell = record.channels.get(name, _NOTHING)
        row += cell + _NOTHING[len(cell) :]
    return row


def _series(table: Floats, names: list[str]) -> Series:
    keys = itertools.product(names, (None, *STATISTICS))
    known = {key: each.copy() for key, each in zip(keys, table.T[2:], strict=True) if np.isfinite(each).any()}
    return as_series(table[:, 0].copy(), float(table[0, 1]), known)


def _records_of(series: Series) -> Iterator[Record]:
    for first in range(0, len(series), _CHUNK_ROWS):
        chunk = series.rows(slice(first, first + _CHUNK_ROWS))
        columns = {name: _cells(chunk, name) for name in chunk.values}
        for row, start in enumerate(chunk.start.tolist()):
            channels = {name: cells[row] for name, cells in columns.items() if cells[row][0] is not None}
            yield Record(start, chunk.seconds, channels)


def _cells(series: Series, channel: str) -> list[list[float | None]]:
    columns = [series.values[channel]]
    if any((channel, each) in series.statistics for each in STATISTICS):
        columns += [
            series.statistics.get((channel, each), np.full(len(series), math.nan)) for each in STATISTICS
        ]
    table = np.column_stack(columns)
    return np.where(np.isfinite(table), table.astype(object), None).tolist()  # type: ignore[call-overload]
