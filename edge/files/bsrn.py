"""BSRN's station-to-archive format: the site from logical record 0004, the measurements from 0100.

Each minute of record 0100 takes two lines, of 10 and 11 numbers.
"""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.files.cells import SPACES, split_cells
from edge.files.column_buffer import ColumnBuffer
from edge.files.columns import Column, assign_columns
from edge.files.names import Heading
from edge.files.numbers import drop_codes, read_numbers
from edge.files.options import ReadOptions
from edge.files.table import Table
from edge.files.text import Block, excerpt
from edge.files.timeline import days_since_1970

_MARKER = re.compile(rb"^\*[CU](\d{4})[ \t]*\n", re.MULTILINE)
_MONTH = re.compile(rb"\s*\d+\s+(\d\d?)\s+(\d{4})\s")
_POSITION = re.compile(rb"^ *(\d+\.\d+) +(\d+\.\d+) +(-?\d+)\b", re.MULTILINE)

_NAMES = (
    *("day", "minute"),
    *(channel + each for channel in ("ghi", "dni", "dhi", "lwd") for each in ("", "_std", "_min", "_max")),
    *("temp_air", "relative_humidity", "pressure"),
)
_ON_FIRST_LINE = 10
_HEADINGS = [Heading(name, ("W/m2",) if name[:3] in ("ghi", "dni", "dhi") else ()) for name in _NAMES]


def is_bsrn(head: Block) -> bool:
    return re.match(rb"\s*\*[CU]0001[ \t]*\n", head.text) is not None


def read_bsrn(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    """Raises ValueError for a file that cannot be read."""
    columns, notes = assign_columns(_HEADINGS, range(2, len(_NAMES)), options)
    times, values = ColumnBuffer(), {column: ColumnBuffer() for column in columns}
    month, site = None, None
    for record, block in _logical_records(itertools.chain([head], rest)):
        if record == b"0001":
            month = _MONTH.match(block.text)
        elif record == b"0004" and (position := _POSITION.search(block.text)):
            # Latitude counts from the South Pole and longitude from 180° W.
            site = Site(
                round(float(position[1]) - 90, 3), round(float(position[2]) - 180, 3), float(position[3])
            )
        elif record == b"0100":
            if month is None:
                raise ValueError("logical record 0001 gives no month and year. Download the file again")
            minutes = _read_minutes(block, int(month[2]), int(month[1]), options.skip_bad_lines, notes)
            times.extend(minutes[0])
            for column in columns:
                values[column].extend(minutes[column.index])
    if not len(times):
        raise ValueError("logical record 0100, with the measurements, is missing. Download the file again")
    arrays: dict[Column, Floats] = {column: each.array() for column, each in values.items()}
    return Table(
        "BSRN station-to-archive",
        times.array(),
        arrays,
        "zone: UTC",
        "start",
        list(_NAMES),
        None,
        site,
        notes,
    )


def _logical_records(blocks: Iterator[Block]) -> Iterator[tuple[bytes, Block]]:
    """Each record's number and lines. A record spans one month at most, and so a few megabytes."""
    number, first_line = b"", 1
    parts: list[bytes] = []
    for block in blocks:
        start = 0
        for marker in _MARKER.finditer(block.text) if b"*" in block.text else ():
            yield number, Block(b"".join([*parts, block.text[start : marker.start()]]), first_line)
            number, parts, start = marker[1], [], marker.end()
            first_line = block.first_line + block.text.count(b"\n", 0, start)
        if number in (b"0001", b"0004", b"0100"):
            parts.append(block.text[start:])
    yield number, Block(b"".join(parts), first_line)


def _read_minutes(
    block: Block, year: int, month: int, skip_bad_lines: bool, notes: list[str]
) -> list[Floats]:
    """An array for each of `_NAMES`, with the time in place of the day."""
    cells = split_cells(block, SPACES)
    first = np.flatnonzero(
        (cells.counts[:-1] == _ON_FIRST_LINE) & (cells.counts[1:] == len(_NAMES) - _ON_FIRST_LINE)
    )
    lines = cells.rows(first), cells.rows(first + 1)
    arrays, good = [], np.ones(len(first), bool)
    for index in range(len(_NAMES)):
        second = index >= _ON_FIRST_LINE
        texts = lines[second].column(index - second * _ON_FIRST_LINE)
        numbers = read_numbers(texts)
        drop_codes(numbers.values, texts, "ghi")  # -999 and -99.9, whatever the column
        arrays.append(numbers.values)
        good &= ~numbers.unreadable
    days = days_since_1970(np.full(len(first), year), np.full(len(first), month), arrays[0])
    arrays[0] = days * DAY_SECONDS + arrays[1] * 60
    good &= np.isfinite(arrays[0]) & (arrays[1] >= 0) & (arrays[1] < 1440)
    bad = np.setdiff1d(
        np.arange(len(cells)), np.concatenate([first[good], first[good] + 1]), assume_unique=True
    )
    if len(bad):
        line = cells.lines[bad[0]]
        if not skip_bad_lines and bad[0] < len(cells) - 2:
            raise ValueError(
                f"line {line}: {excerpt(cells.line(bad[0]))} is not part of a minute of record 0100. "
                "Download the file again, or leave out such lines with --skip-bad-lines"
            )
        notes.append(f"Unreadable or cut-off lines left out: {len(bad):,}, first on line {line}.")
    return [each[good] for each in arrays]
