"""Stored records and summaries as CSV, a few thousand rows at a time.

The records' CSV must read back as the same records. So the header is tried on the reader itself, and the
length of the records is written down whenever their times would not show it.
"""

import csv
import io
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TextIO, TypeVar

import numpy as np

from drivers.common.channels import is_analysed
from edge.analysis.qc.flags import COMPONENTS, flag_name, flag_records
from edge.config.station import Station
from edge.core.series import STATISTICS, Series
from edge.core.site import Site
from edge.core.times import iso
from edge.files.columns import FLAG_SUFFIX, LENGTH_HEADER, LITERAL_PREFIX, TIME_HEADER
from edge.files.delimited import read_delimited
from edge.files.numbers import LITERAL_SUFFIX, is_code
from edge.files.options import ReadOptions
from edge.files.steps import split_by_step, usual_step
from edge.files.text import Block
from edge.store.records import Record

T = TypeVar("T")

_CHUNK_ROWS = 5000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NOTHING = [None] * (1 + len(STATISTICS))


def write_records(
    out: TextIO,
    records: Iterator[Record],
    intervals: Iterator[tuple[float, float]],
    channels: Sequence[str],
    station: Station,
    *,
    statistics: bool = False,
    flags: bool = False,
) -> None:
    """`intervals` gives the start and length of the same records, since the header depends on them."""
    times_show_length, fractional = _survey(intervals, station.record_seconds)
    with_length = statistics or not times_show_length
    headers = [TIME_HEADER]
    for channel, header in zip(channels, _headers(channels), strict=True):
        headers += [header, *(f"{header}_{each}" for each in STATISTICS if statistics)]
        headers += [header + FLAG_SUFFIX] * (flags and channel in COMPONENTS)
    csv.writer(out, lineterminator="\n").writerow(headers + [LENGTH_HEADER] * with_length)
    for chunk in _chunks(records):
        flagged = _flags(station, chunk, channels) if flags else {}
        columns = [_times(chunk, fractional)]
        for channel in channels:
            columns += _number_columns(chunk, channel, statistics)
            columns += [flagged[channel]] if channel in flagged else []
        if with_length:
            columns.append([f"{record.seconds:.10g}" for record in chunk])
        out.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def write_summaries(out: TextIO, summaries: Callable[[], Iterator[dict[str, Any]]]) -> None:
    """A row for each day and a column for each key, such as `sky.verdict`. Lists stay JSON."""
    names = summary_columns(summaries())
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, names))
    for flat in map(flat_summary, summaries()):
        writer.writerow(_summary_cell(flat.get(name)) for name in names)


def summary_columns(summaries: Iterable[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(["station", "date"])
    for summary in summaries:
        keys |= dict.fromkeys(flat_summary(summary))
    # A part that is null on some days has its own columns from the others.
    parents = {key.rsplit(".", depth)[0] for key in keys for depth in range(1, key.count(".") + 1)}
    return [key for key in keys if key not in parents]


def as_text(text: str) -> str:
    """So that no spreadsheet takes it for a formula."""
    return LITERAL_PREFIX + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _chunks(rows: Iterator[T]) -> Iterator[list[T]]:
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        yield chunk


def _survey(intervals: Iterator[tuple[float, float]], assumed: float) -> tuple[bool, bool]:
    """Whether times alone show the records' length, and whether any has a fraction of a second.

    A reader takes a lone row's length to be `assumed`.
    """
    length, shown, fractional = None, True, False
    for chunk in _chunks(intervals):
        times, lengths = np.array(chunk).T
        fractional |= bool((times % 1).any())
        is_first, length = length is None, length or float(lengths[0])
        shown = (
            shown
            and bool((lengths == length).all())
            and (not is_first or (usual_step(times) or assumed) == length)
            and (len(times) == 1 or list(split_by_step(times, length)) == [length])
        )
    return shown, fractional


def _times(chunk: Sequence[Record], fractional: bool) -> list[str]:
    """All in one format, as pandas needs them."""
    moments = np.array([round(record.start * 1000) for record in chunk], dtype="datetime64[ms]")
    return np.datetime_as_string(moments, "ms" if fractional else "s", "UTC").tolist()


def _headers(channels: Sequence[str]) -> list[str]:
    """The channels' names, with a mark before each that would read back as something else."""
    headers = [as_text(channel) for channel in channels]
    for _ in range(2):  # a second mark tells the channel "=x_min" from the minimum of "=x"
        misread = _misread(channels, headers)
        if not misread:
            break
        headers = [LITERAL_PREFIX * (index in misread) + header for index, header in enumerate(headers)]
    return headers


def _misread(channels: Sequence[str], headers: Sequence[str]) -> set[int]:
    trial = io.StringIO()
    csv.writer(trial, lineterminator="\n").writerows([[TIME_HEADER, *headers], [iso(0), *"1" * len(headers)]])
    try:
        table = read_delimited(Block(trial.getvalue().encode(), 1), iter(()), ReadOptions())
    except ValueError:
        return {index for index, channel in enumerate(channels) if not is_analysed(channel)}
    found = {each.index - 1: each.channel for each in table.values if each.statistic is None}
    return {index for index, channel in enumerate(channels) if found.get(index) != channel}


def _number_columns(chunk: Sequence[Record], channel: str, statistics: bool) -> list[list[str]]:
    cells = [record.channels.get(channel, _NOTHING) for record in chunk]
    columns = [_numbers([cell[0] for cell in cells], channel)]
    if statistics:
        *spread, counts = list(zip(*(cell if len(cell) > 1 else _NOTHING for cell in cells), strict=True))[1:]
        columns += [_numbers(each, channel) for each in spread]
        columns.append(["" if count is None else f"{count:.15g}" for count in counts])
    return columns


def _numbers(values: Sequence[float | None], channel: str) -> list[str]:
    texts = ["" if value is None else repr(float(value)) for value in values]
    numbers = np.array(values, dtype=float)
    for row in np.flatnonzero(is_code(numbers, channel)).tolist():
        texts[row] = np.format_float_positional(numbers[row], trim="-") + LITERAL_SUFFIX
    return texts


def _flags(site: Site, chunk: Sequence[Record], channels: Iterable[str]) -> dict[str, list[str]]:
    values = {
        channel: np.array([record.channels.get(channel, _NOTHING)[0] for record in chunk], dtype=float)
        for channel in channels
        if channel in COMPONENTS
    }
    # Flags need only the middle of each record, so records of any length can go together.
    middles = Series(np.array([record.start + record.seconds / 2 for record in chunk]), 0.0, values)
    return {
        channel: list(map(flag_name, bits.tolist())) for channel, bits in flag_records(site, middles).items()
    }


def flat_summary(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flat_summary(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _summary_cell(value: Any) -> str:
    if value is None:
        return ""
    return as_text(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
