"""A file's records into the store."""

import collections
import datetime
import itertools
import json
import math
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.core.series import STATISTICS, Floats, Records, Series
from edge.core.site import DAY_SECONDS, Site, numbered_date
from edge.store import corrections, days, imports, records
from edge.store.database import transaction
from edge.store.imports import ImportedFile, Run
from edge.store.records import Record

_CHUNK_ROWS = 20_000
_WHOLE_DAY_SHARE = 0.9  # a file's days are a zone's, and begin up to two hours from the station's


@dataclass
class Stored:
    """What an import did, in records."""

    added: int = 0  # new, or given further channels
    unchanged: int = 0
    conflicting: int = 0  # of either kind: they hold another value already, which was kept
    withdrawn: int = 0
    days: int = 0  # now due for analysis


def store_records(
    db: sqlite3.Connection,
    site: Site,
    new: Records,
    advance: Callable[[int], object] = lambda rows: None,
    files: Sequence[ImportedFile] = (),
    replace: bool = False,
) -> Stored:
    """Store all of it or none. `advance` hears of the rows done.

    A stored value is never replaced, unless `replace` first withdraws what `files` are to replace.
    """
    result = Stored()
    changed_days: set[float] = set()

    def note_days(starts: list[float]) -> None:
        changed_days.update((start + site.solar_offset) // DAY_SECONDS for start in starts)

    with transaction(db):
        if replace:
            staying = {hash(row) for chunk in _chunks(new) for row in _rows(chunk)}
            taken = [start for file in files for start in imports.take_back(db, site, file, staying)]
            result.withdrawn = len(taken)
            note_days(taken)
        for chunk in _chunks(new):
            records.add_channels(db, chunk.values)
            added = _store_chunk(db, chunk, result)
            for starts in added.values():
                note_days(starts)
            # After a replacement the rows that stayed are the file's too.
            own = {frozenset(chunk.values): _starts(chunk)} if replace else added
            imports.note(db, files, [run for names in own for run in _runs(own[names], chunk, names)])
            advance(len(chunk))
        dates = [numbered_date(day) for day in changed_days]
        days.mark_changed(db, dates)
        if replace:
            spanned = (date for date in dates if any(_spans(file, site, date) for file in files))
            corrections.mark_replaced(db, spanned)
    result.days = len(dates)
    return result


def _spans(file: ImportedFile, site: Site, date: datetime.date) -> bool:
    within = min(file.last, site.day_end(date)) - max(file.first, site.day_start(date))
    return within >= _WHOLE_DAY_SHARE * DAY_SECONDS


def _chunks(new: Records) -> Iterator[Series]:
    for series in new.series:
        for first in range(0, len(series), _CHUNK_ROWS):
            yield series.rows(slice(first, first + _CHUNK_ROWS))


def _starts(chunk: Series) -> list[float]:
    return np.round(chunk.start, 3).tolist()


def _seconds(chunk: Series) -> float:
    return round(float(chunk.seconds), 3)


def _rows(chunk: Series) -> Iterator[tuple[float, float, str]]:
    return zip(_starts(chunk), itertools.repeat(_seconds(chunk)), _texts(chunk))


def _runs(starts: list[float], chunk: Series, channels: frozenset[str]) -> list[Run]:
    after_gaps = np.flatnonzero(np.diff(starts) > 1.5 * chunk.seconds) + 1
    parts = (part for part in np.split(np.array(starts), after_gaps) if len(part))
    return [Run(float(part[0]), float(part[-1]), _seconds(chunk), channels) for part in parts]


def _store_chunk(db: sqlite3.Connection, chunk: Series, result: Stored) -> dict[frozenset[str], list[float]]:
    """Returns the starts of the rows that added something, by the channels that they added."""
    starts, seconds = _starts(chunk), _seconds(chunk)
    known = records.texts_between(db, starts[0], starts[-1], seconds)
    fresh = []
    added = collections.defaultdict[frozenset[str], list[float]](list)
    for start, text in zip(starts, _texts(chunk), strict=True):
        if start not in known:
            fresh.append((start, text))
        elif text not in known[start]:
            stored, channels = records.merged(known[start]), json.loads(text)
            result.conflicting += any(
                stored[name][0] != channels[name][0] for name in stored.keys() & channels
            )
            if further := {name: each for name, each in channels.items() if name not in stored}:
                records.add_logged(db, Record(start, seconds, further))
                added[frozenset(further)].append(start)
    records.add_texts(db, seconds, fresh)
    whole = frozenset(chunk.values)
    added[whole] = sorted(added[whole] + [start for start, _ in fresh])
    count = sum(map(len, added.values()))
    result.added += count
    result.unchanged += len(starts) - count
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
