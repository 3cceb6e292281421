"""A file's records into the store."""

import json
import math
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.core.series import STATISTICS, Floats, Records, Series
from edge.core.site import DAY_SECONDS, Site, numbered_date
from edge.store import days, records
from edge.store.database import transaction
from edge.store.records import Record

_CHUNK_ROWS = 20_000


@dataclass
class Stored:
    """What an import did, in records."""

    added: int = 0  # new, or given further channels
    unchanged: int = 0
    conflicting: int = 0  # of either kind: they hold another value already, which was kept
    days: int = 0  # now due for analysis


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
        days.mark_changed(db, map(numbered_date, changed_days))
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
