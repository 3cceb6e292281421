"""Where the table begins in a file, and what separates its cells.

Every line near the top is tried as the header, with every separator. The one under which most rows have
a time wins. Among neighbours, such as a row of names and a row of units, the one with known names does.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from drivers.common.units import unit_of, words_of
from edge.files.cells import SPACES, join_half_days, join_quoted_lines
from edge.files.columns import find_header
from edge.files.datetime_formats import shape_of
from edge.files.names import Heading, guess_channel, is_unit
from edge.files.numbers import is_number
from edge.files.text import decode
from edge.files.time_columns import TimeColumns, find_time_columns, is_time_name

MOST_COLUMNS = 2000
MOST_LINES_ABOVE = 300
NAME_AMONG_SPACES = re.compile(
    r"\S+(?: \d\d?(?!\S))?"
)  # a sensor's number belongs to its name, as in "Temp 1"

SEPARATORS = ",;\t|"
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
        line = join_half_days(line.encode()).decode().replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip(' \t\xa0"') for cell in cells]


def top_lines(text: bytes) -> list[str]:
    count = MOST_LINES_ABOVE + 2 * _SAMPLE_ROWS
    top = b"\n".join(text.split(b"\n", count)[:count]) + b"\n"
    return [decode(line) for line in join_quoted_lines(top).split(b"\n")]


def find_layout(lines: Sequence[str], time_headers: Mapping[str, str]) -> Layout | None:
    """`time_headers` are those that the user named for "date" and "time"."""
    for separators in (SEPARATORS, SPACES):
        trials = [trial for each in separators for trial in _trials(_Rows(lines, each), time_headers)]
        if trials:
            _, rows, best = max(trials, key=lambda trial: trial[0])
            # More rows tell 0, 1, 2 as hours from 0, 1, 2 as minutes past midnight.
            return _layout(rows, best.header_line, time_headers, _SAMPLE_ROWS) or best
    return None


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


def _trials(rows: _Rows, time_headers: Mapping[str, str]) -> Iterator[tuple[tuple[int, ...], _Rows, Layout]]:
    last = MOST_LINES_ABOVE
    for index, line in enumerate(rows.lines):
        if index > last:
            return
        if rows.separator not in line or not could_be_header(rows[index]):
            continue
        if len(rows[index]) > MOST_COLUMNS:
            raise ValueError(
                f"line {index + 1} is over the limit of {MOST_COLUMNS} columns. Save only those needed"
            )
        if layout := _layout(rows, index, time_headers, _TRIAL_ROWS):
            hits = sum(map(layout.time.fits, layout.sample))
            # A name that repeats is a group's, or a unit.
            counts = Counter(each.name for each in layout.headings)
            single = [each for each in layout.headings[:50] if counts[each.name] == 1]
            known = sum(is_time_name(each.name) + bool(guess_channel(each)) for each in single)
            yield (2 * hits - len(layout.sample), known, sum(map(bool, rows[index]))), rows, layout
            if hits == _TRIAL_ROWS:
                last = min(last, len(layout.above))


def could_be_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:50] if cell]
    values = [cell for cell in filled if is_value(cell)]
    has_date = any(
        shape and shape.has_date and not cell.isdigit() for cell in values for shape in [shape_of(cell)]
    )
    # A program may head the column of clock times with the first date.
    is_dated = has_date and len(values) == 1 and "date" in words_of(filled[0]) and len(filled) > 2
    return (
        len(values) < len(filled)
        and (is_dated or not has_date)
        and (len(values) <= len(filled) / 2 or is_time_name(filled[0]))
    )


def _is_data(cells: list[str]) -> bool:
    """A row of units is not, although a ratio's unit may be 1."""
    if not any(map(is_value, cells)):
        return False
    return not (could_be_header(cells) and any(unit_of(cell, "irradiance") for cell in cells[:50]))


def is_value(cell: str) -> bool:
    return is_number(cell) or shape_of(cell) is not None


def _layout(rows: _Rows, index: int, time_headers: Mapping[str, str], size: int) -> Layout | None:
    following = rows.after(index, size + _MOST_ROWS_BELOW)
    below = next((count for count, later in enumerate(following) if _is_data(rows[later])), None)
    if below is None or below > _MOST_ROWS_BELOW:
        return None
    sample = tuple(rows[later] for later in following[below : below + size])
    names = _names(rows, index, len(sample[0]))
    above, groups = _rows_above(rows, index, len(names))
    extra = [*(rows[later] for later in following[:below]), *above]
    width = len(names)
    while names and not names[-1]:
        names.pop()
    # A program may forget to name its last column, the time.
    for padded in (names, names + [""] * (len(sample[0]) - len(names))):
        headings = tuple(
            Heading(
                name,
                tuple(row[place] for row in extra if place < len(row) and row[place]),
                group=groups[place] if place < len(groups) else "",
            )
            for place, name in enumerate(padded)
        )
        found = {role: find_header(headings, wanted) for role, wanted in time_headers.items()}
        time = find_time_columns(
            padded, sample, {role: each for role, each in found.items() if each is not None}
        )
        if time and len(names) > 1 and any(map(time.fits, sample)):
            above_data = tuple(rows.lines[: following[below]])
            return Layout(rows.separator, headings, time, above_data, index, sample, max(width, len(padded)))
        if len(sample[0]) != len(names) + 1 or any(_names_a_time(name) for name in names):
            break
    return None


def _names_a_time(name: str) -> bool:
    return not {"time", "date", "timestamp", "datetime"}.isdisjoint(words_of(name))


def _names(rows: _Rows, index: int, data_width: int) -> list[str]:
    line = re.sub(r"^#+ *(?=[^\W\d])", "", rows.lines[index])
    names = split_line(line, rows.separator)
    if rows.separator == SPACES and len(names) > data_width:
        return [each[0] for each in NAME_AMONG_SPACES.finditer(line)]
    return names


def _rows_above(rows: _Rows, index: int, width: int) -> tuple[list[list[str]], list[str]]:
    """The rows of units that stand above a header, cell over cell, and the row of groups."""
    lines = rows.lines[max(index - _MOST_ROWS_BELOW, 0) : index]
    aligned = [row for line in lines if len(row := split_line(line, rows.separator)) == width]
    units = [row for row in aligned if _holds_units(row)]
    return units, next((row for row in reversed(aligned) if row not in units), [])


def _holds_units(row: list[str]) -> bool:
    """A row of metadata does not, nor one that letters its sensors A, B and C."""
    filled = [cell for cell in row[:50] if cell]
    units = [cell for cell in filled if len(cell) < 20 and is_unit(cell)]
    titles = [cell for cell in filled if re.match(r"(?i)\W*units?$", cell)]
    return (
        bool(titles or any(len(cell) > 1 for cell in units))
        and len(units) >= (len(filled) - 1) / 2  # the time needs none
        and not any(is_number(cell) and cell != "1" for cell in row[1:50])
    )
