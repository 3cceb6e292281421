"""Records as arrays, in and out."""

import datetime
import itertools
import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.day import Day, DeviceDay
from edge.series import STATISTICS, Floats, Records, Series
from edge.site import DAY_SECONDS, Site
from edge.store import alarms, days, devices, records
from edge.store.database import transaction
from edge.store.records import Record

_CHUNK_ROWS = 20_000
_NOTHING = [None] * (1 + len(STATISTICS))


@dataclass
class Stored:
    """What an import did, in records."""

    added: int = 0  # new, or given further channels
    unchanged: int = 0
    conflicting: int = 0  # of either kind: they hold another value already, which was kept
    days: int = 0  # now due for analysis


def load_day(db: sqlite3.Connection, site: Site, date: datetime.date) -> Day:
    start, end = site.day_start(date), site.day_end(date)
    installed = tuple(
        DeviceDay(
            name,
            each.channels,
            each.identity.serial_number,
            each.identity.calibrated,
            alarms.spans(db, "device_silent", name, start, end),
        )
        for name, each in devices.installed(db, end).items()
        if each.channels
    )
    return Day(site, date, load_records(db, start, end, statistics=True), installed)


def load_records(
    db: sqlite3.Connection,
    start: float = -math.inf,
    end: float = math.inf,
    channels: Collection[str] | None = None,
    *,
    statistics: bool = False,
) -> Records:
    """The records that start in the span: all their channels, or only `channels`."""
    parts = defaultdict(list)
    rows = records.between(db, start, end)
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        for seconds in {row.seconds for row in chunk}:
            alike = [row for row in chunk if row.seconds == seconds]
            parts[seconds].append(_series(alike, channels, statistics))
    return Records(tuple(_joined(parts[seconds]) for seconds in sorted(parts)))


def store_records(
    db: sqlite3.Connection, site: Site, new: Records, advance: Callable[[int], object] = lambda rows: None
) -> Stored:
    """Store all of it or none. A stored value is never replaced. `advance` hears of the rows done."""
    result = Stored()
    changed_days: set[float] = set()
    with transaction(db):
        for series in new.series:
            records.add_channels(db, series.values)
            for first in range(0, len(series), _CHUNK_ROWS):
                chunk = series.rows(slice(first, first + _CHUNK_ROWS))
                starts = _store_chunk(db, chunk, result)
                changed_days.update((start + site.solar_offset) // DAY_SECONDS for start in starts)
                advance(len(chunk))
        days.mark_changed(db, (site.date_of(day * DAY_SECONDS - site.solar_offset) for day in changed_days))
    result.days = len(changed_days)
    return result


def _store_chunk(db: sqlite3.Connection, chunk: Series, result: Stored) -> list[float]:
    """Returns the starts of the rows that added something."""
    starts, seconds = np.round(chunk.start, 3).tolist(), round(float(chunk.seconds), 3)
    known = records.texts_between(db, starts[0], starts[-1], seconds)
    fresh, added = [], []
    for start, text in zip(starts, _texts(chunk), strict=True):
        if start not in known:
            fresh.append((start, text))
            added.append(start)
        elif text not in known[start]:
            stored, channels = records.merged(known[start]), json.loads(text)
            result.conflicting += any(
                stored[name][0] != channels[name][0] for name in stored.keys() & channels
            )
            if further := {name: each for name, each in channels.items() if name not in stored}:
                records.add_logged(db, Record(start, seconds, further))
                added.append(start)
    records.add_texts(db, seconds, fresh)
    result.added += len(added)
    result.unchanged += len(starts) - len(added)
    return added


def _texts(chunk: Series) -> list[str]:
    """Each row's JSON, put together by column, which is several times faster than encoding rows."""
    columns = [_cells(chunk, name) for name in chunk.values] or [[""] * len(chunk)]
    return ["{" + "".join(cells)[1:] + "}" for cells in zip(*columns, strict=True)]


def _cells(chunk: Series, channel: str) -> list[str]:
    """A comma and the channel's entry for each row, or nothing where it has no value."""
    cells = _numbers(chunk.values[channel], f",{records.encode(channel)}:[")
    if any((channel, statistic) in chunk.statistics for statistic in STATISTICS):
        for statistic in STATISTICS:
            cells = cells + _numbers(
                chunk.statistics.get((channel, statistic), np.full(len(chunk), np.nan)), ","
            )
    return np.where(np.isfinite(chunk.values[channel]), cells + "]", "").tolist()


def _numbers(values: Floats, prefix: str) -> NDArray[np.object_]:
    distinct, positions = np.unique(values, return_inverse=True)
    texts = [prefix + (repr(each) if math.isfinite(each) else "null") for each in distinct.tolist()]
    return np.array(texts, dtype=object)[positions]


def _series(rows: list[Record], wanted: Collection[str] | None, with_statistics: bool) -> Series:
    values: dict[str, Floats] = {}
    statistics: dict[tuple[str, str], Floats] = {}
    for name in dict.fromkeys(name for row in rows for name in row.channels):
        if wanted is not None and name not in wanted:
            continue
        cells = [row.channels.get(name, _NOTHING) for row in rows]
        values[name] = np.array([cell[0] for cell in cells], dtype=float)
        if with_statistics and any(len(cell) > 1 and cell is not _NOTHING for cell in cells):
            table = np.array([cell if len(cell) > 1 else _NOTHING for cell in cells], dtype=float)
            statistics |= {(name, each): table[:, column] for column, each in enumerate(STATISTICS, start=1)}
    return Series(np.array([row.start for row in rows]), rows[0].seconds, values, statistics)


def _joined(parts: list[Series]) -> Series:
    def join(columns: Iterable[Floats | None]) -> Floats:
        pairs = zip(parts, columns, strict=True)
        return np.concatenate([np.full(len(part), np.nan) if each is None else each for part, each in pairs])

    names = dict.fromkeys(name for part in parts for name in part.values)
    keys = dict.fromkeys(key for part in parts for key in part.statistics)
    return Series(
        join(part.start for part in parts),
        parts[0].seconds,
        {name: join(part.values.get(name) for part in parts) for name in names},
        {key: join(part.statistics.get(key) for part in parts) for key in keys},
    )
