"""Stored records as arrays of their means."""

import datetime
import itertools
import json
import math
import sqlite3
from collections.abc import Sequence

import numpy as np

from edge.core.day import Day, DeviceDay
from edge.core.series import Floats, Records, Series
from edge.core.site import Site
from edge.store import alarms, devices, eras, logbook, records

_CHUNK_ROWS = 20_000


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
    return Day(site, date, load_records(db, start, end), installed, eras.trust_between(db, start, end))


def load_records(
    db: sqlite3.Connection,
    start: float = -math.inf,
    end: float = math.inf,
    channels: Sequence[str] | None = None,
) -> Records:
    """The records that start in the span: all their channels, or only `channels`."""
    names = records.channel_names(db) if channels is None else channels
    rows = records.means_between(db, start, end, names)
    tables = [np.empty((0, 2 + len(names)))]
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        means = np.array(json.loads(f"[{','.join(row[2] for row in chunk)}]"), dtype=float)
        tables.append(np.column_stack([[row[:2] for row in chunk], means[:, : len(names)]]))
    table = np.concatenate(tables)
    lengths = table[:, 1]
    series = tuple(_series(table[lengths == seconds], names) for seconds in np.unique(lengths))
    return Records(series, logbook.entries(db))


def _series(table: Floats, names: Sequence[str]) -> Series:
    """From rows of start, length and means. Of rows that share a time, the first has precedence."""
    repeats = np.diff(table[:, 0], prepend=-math.inf) == 0
    for row in np.flatnonzero(repeats)[::-1]:
        table[row - 1] = np.where(np.isnan(table[row - 1]), table[row], table[row - 1])
    start, lengths, *columns = table[~repeats].T.copy()
    values = {name: each for name, each in zip(names, columns, strict=True) if np.isfinite(each).any()}
    return Series(start, float(lengths[0]), values)
