"""Rows put in order of time with no time twice, a column at a time so that memory never doubles."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from edge.core.series import Floats, Series
from edge.files.column_buffer import ColumnBuffer

K = TypeVar("K")


@dataclass(frozen=True)
class Repeats:
    rows: int = 0  # that repeat an earlier row's time
    conflicts: int = 0  # times at which they gave another value, which was not used
    first_conflict: float = 0.0


def put_in_order(times: Floats, columns: dict[K, Floats]) -> tuple[Floats, Repeats]:
    """Replaces the arrays in `columns`. Of rows with one time, each column takes its first value."""
    if (times[1:] > times[:-1]).all():
        return times, Repeats()
    order: np.ndarray = np.argsort(times, kind="stable").astype(np.int32)  # in half the memory
    times[:] = times[order]
    is_new = np.concatenate(([True], times[1:] != times[:-1]))
    repeats = np.flatnonzero(~is_new)
    kept_row = repeats - np.arange(1, len(repeats) + 1)  # of each repeat, once the repeats are gone
    order, repeats, times = order[is_new], order[repeats], _in_place(times, is_new)
    differs = np.zeros(len(repeats), bool)
    for key, column in columns.items():
        later = column[repeats]
        columns[key] = kept = _in_place(column, order)
        fills = np.flatnonzero(np.isnan(kept[kept_row]) & np.isfinite(later))
        rows, first = np.unique(kept_row[fills], return_index=True)
        kept[rows] = later[fills[first]]
        differs |= np.isfinite(later) & (later != kept[kept_row])
    conflicts = np.unique(kept_row[differs])
    return times, Repeats(len(repeats), len(conflicts), float(times[conflicts[0]]) if len(conflicts) else 0.0)


def _in_place(values: Floats, rows: np.ndarray) -> Floats:
    chosen = values[rows]
    values[: len(chosen)] = chosen
    return values[: len(chosen)]


class Merger:
    """Series of one step, joined into one."""

    def __init__(self, first: Series) -> None:
        self._seconds = first.seconds
        self._first: Series | None = first  # a lone series needs no copy
        self._start = ColumnBuffer()
        self._columns: dict[tuple[str, str | None], ColumnBuffer] = {}

    def add(self, series: Series) -> None:
        """Empties the series' dictionaries, to free each column as soon as it is copied."""
        if self._first is not None:
            first, self._first = self._first, None
            self.add(first)
        for channel in list(series.values):
            self._extend((channel, None), series.values.pop(channel))
        for key in list(series.statistics):
            self._extend(key, series.statistics.pop(key))
        self._start.extend(series.start)

    def finish(self) -> tuple[Series, Repeats]:
        if self._first is not None:
            return self._first, Repeats()
        for column in self._columns.values():
            column.pad_to(len(self._start))
        columns = {key: column.array() for key, column in self._columns.items()}
        start, repeats = put_in_order(self._start.array(), columns)
        return as_series(start, self._seconds, columns), repeats

    def _extend(self, key: tuple[str, str | None], values: Floats) -> None:
        column = self._columns.setdefault(key, ColumnBuffer())
        column.pad_to(len(self._start))
        column.extend(values)


def as_series(start: Floats, seconds: float, columns: dict[tuple[str, str | None], Floats]) -> Series:
    """From arrays by channel and statistic, where no statistic means the mean."""
    values = {channel: each for (channel, statistic), each in columns.items() if statistic is None}
    statistics = {(channel, statistic): each for (channel, statistic), each in columns.items() if statistic}
    return Series(start, seconds, values, statistics)
