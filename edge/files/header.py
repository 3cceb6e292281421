"""Where the table begins in a file, and what separates its cells.

Every line near the top is tried as the header, with every separator. The one under which most rows have
a time wins. Among neighbours, such as a row of names and a row of units, the one with known names does.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from drivers.common.units import unit_of
from edge.files.cells import SPACES, join_quoted_lines
from edge.files.columns import find_header
from edge.files.datetime_formats import shape_of
from edge.files.names import Heading, guess_channel
from edge.files.numbers import is_number
from edge.files.text import decode, excerpt
from edge.files.time_columns import TimeColumns, find_time_columns, is_time_name

MOST_COLUMNS = 2000
MOST_LINES_ABOVE = 300

_SEPARATORS = ",;\t|"
_TRIAL_ROWS = 20
_SAMPLE_ROWS = 200
_MOST_ROWS_BELOW = 4  # of units and the like


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: tuple[Heading, ...]
    time: TimeColumns
    above: tuple[str, ...]  # every line before the data, the header too
    header_line: int  # its index in `above`
    sample: tuple[list[str], ...]  # the first rows
    width: int  # of the header, with any empty cells at its end


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip(' \t\xa0"') for cell in cells]


def top_lines(text: bytes) -> list[str]:
    count = MOST_LINES_ABOVE + 2 * _SAMPLE_ROWS
    top = b"\n".join(text.split(b"\n", count)[:count]) + b"\n"
    return [decode(line) for line in join_quoted_lines(top).split(b"\n")]


def find_layout(lines: Sequence[str], time_headers: Sequence[str]) -> Layout:
    """`time_headers` are those that the user named. Raises ValueError where there is no table."""
    for separators in (_SEPARATORS, SPACES):
        trials = [trial for each in separators for trial in _trials(_Rows(lines, each), time_headers)]
        if trials:
            _, rows, best = max(trials, key=lambda trial: trial[0])
            # More rows tell 0, 1, 2 as hours from 0, 1, 2 as minutes past midnight.
            return _layout(rows, best.header_line, time_headers, _SAMPLE_ROWS) or best
    raise ValueError(_why_no_table(lines, time_headers))


class _Rows:
    """Lines cut at one separator, when first needed."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self.lines = lines
        self.separator = separator
        self._cells: dict[int, list[str]] = {}

    def __getitem__(self, index: int) -> list[str]:
        if index not in self._cells:
            self._cells[index] = split_line(self.lines[index].rstrip(self.separator), self.separator)
        return self._cells[index]

    def after(self, index: int, most: int) -> list[int]:
        """The next lines that are neither empty nor comments."""
        found: list[int] = []
        for later in range(index + 1, len(self.lines)):
            if len(found) == most:
                break
            if not self.lines[later].startswith("#") and any(self[later]):
                found.append(later)
        return found


def _trials(rows: _Rows, time_headers: Sequence[str]) -> Iterator[tuple[tuple[int, ...], _Rows, Layout]]:
    last = MOST_LINES_ABOVE
    for index, line in enumerate(rows.lines):
        if index > last:
            return
        if rows.separator not in line or not _could_be_header(rows[index]):
            continue
        if len(rows[index]) > MOST_COLUMNS:
            raise ValueError(
                f"line {index + 1} is over the limit of {MOST_COLUMNS} columns. Save only those needed"
            )
        if layout := _layout(rows, index, time_headers, _TRIAL_ROWS):
            hits = sum(map(layout.time.fits, layout.sample))
            known = sum(is_time_name(each.name) + bool(guess_channel(each)) for each in layout.headings[:50])
            yield (2 * hits - len(layout.sample), known, sum(map(bool, rows[index]))), rows, layout
            if hits == _TRIAL_ROWS:
                last = min(last, len(layout.above))


def _could_be_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:50] if cell]
    values = [cell for cell in filled if _is_value(cell)]
    has_date = any(
        shape and shape.has_date and not cell.isdigit() for cell in values for shape in [shape_of(cell)]
    )
    return (
        len(values) < len(filled)
        and not has_date
        and (len(values) <= len(filled) / 2 or is_time_name(filled[0]))
    )


def _is_data(cells: list[str]) -> bool:
    """A row of units is not, although a ratio's unit may be 1."""
    if not any(map(_is_value, cells)):
        return False
    return not (_could_be_header(cells) and any(unit_of(cell, "irradiance") for cell in cells[:50]))


def _is_value(cell: str) -> bool:
    return is_number(cell) or shape_of(cell) is not None


def _layout(rows: _Rows, index: int, time_headers: Sequence[str], size: int) -> Layout | None:
    following = rows.after(index, size + _MOST_ROWS_BELOW)
    below = next((count for count, later in enumerate(following) if _is_data(rows[later])), None)
    if below is None or below > _MOST_ROWS_BELOW:
        return None
    names = split_line(re.sub(r"^#+ *(?=[^\W\d])", "", rows.lines[index]), rows.separator)
    extra = [rows[later] for later in following[:below]]
    width = len(names)
    while names and not names[-1]:
        names.pop()
    headings = tuple(
        Heading(name, tuple(row[place] for row in extra if place < len(row) and row[place]))
        for place, name in enumerate(names)
    )
    chosen = [find_header(headings, wanted) for wanted in time_headers]
    sample = tuple(rows[later] for later in following[below : below + size])
    time = find_time_columns(names, sample, [each for each in chosen if each is not None])
    if time is None or len(names) < 2 or not any(map(time.fits, sample)):
        return None
    return Layout(rows.separator, headings, time, tuple(rows.lines[: following[below]]), index, sample, width)


def _why_no_table(lines: Sequence[str], time_headers: Sequence[str]) -> str:
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(' \t,;"')]
    if not filled:
        return "there is nothing in it. Check that it was copied or exported whole"
    cells = [
        max((split_line(line, each) for each in _SEPARATORS + SPACES), key=len) for _, line in filled[:50]
    ]
    data = next(
        (place for place, row in enumerate(cells) if any(map(_is_value, row)) and "TOA5" not in row), None
    )
    if filled[0][1].lstrip().startswith(("{", "<", "[{")):
        return "this looks like JSON, XML or a web page, not a table. Export the data as CSV"
    if data is None:
        return f"no rows of data follow {excerpt(filled[0][1])}. Check that it is the right file"
    if data == 0 and not _could_be_header(cells[0]):
        return (
            f"line {filled[0][0]} holds data, and no header names the columns. Add one, such as time_utc,ghi"
        )
    number, line = filled[data]
    return (
        f"no column with a date and a time of day was found, as on line {number}: {excerpt(line)}. "
        + (
            "Check --column time=, or write"
            if time_headers
            else "Name it with --column time=HEADER, or write"
        )
        + " times such as 2026-06-21T12:00:00Z under the header time_utc"
    )
