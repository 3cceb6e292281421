"""Why no table with times was found in a file. A flag is advised only after it has been tried."""

import re
from collections.abc import Sequence

from edge.files.cells import SPACES
from edge.files.columns import column_flag
from edge.files.header import SEPARATORS, Layout, could_be_header, find_layout, is_value, split_line
from edge.files.numbers import read_number
from edge.files.text import excerpt

_PLAIN_TIMES = "times such as 2026-06-21T12:00:00Z under the header time_utc"
_AS_CSV = "which is not read. Convert it to CSV"
# By their first lines.
_OTHER_FORMATS = {
    r'\s*(\{|\[\s*[\[{"\d])': "looks like JSON, not a table. Export the data as CSV",
    r"\s*<": "looks like XML or a web page, not a table. Export the data as CSV",
    r" ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ .*\n ?\d{12}": f"is TMY2, {_AS_CSV}",
    r"\d{5} \d{8} \d{4} \d{8} \d{4} ": f"is a US Climate Reference Network file, {_AS_CSV}",
    r"\d{5}\t\d{4}(\t\d{4}\t\d+)+\s*\n\d{1,3}\t\d{1,4}\t": f"is an Oregon SRML file, {_AS_CSV}",
}
_TRIED_ROWS = 30
_TRIED_COLUMNS = 40


def why_no_table(lines: Sequence[str]) -> str:
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(' \t,;"')]
    if not filled:
        return "there is nothing in it. Check that it was copied or exported whole"
    for pattern, advice in _OTHER_FORMATS.items():
        if re.match(pattern, "\n".join(line[:500] for _, line in filled[:2])):
            return f"this {advice}"
    rows = [_cells(line) for _, line in filled]
    is_data = [any(map(is_value, row[:50])) and not could_be_header(row) for row in rows]
    # A title may hold numbers too, but it has no like below it.
    steady = (
        place
        for place, row in enumerate(rows)
        if is_data[place] and all(len(each) == len(row) for each in rows[place : place + 3])
    )
    first = next(
        steady, next((place for place, row in enumerate(rows) if any(map(is_value, row[:50]))), None)
    )
    if first is None or "TOA5" in rows[first]:
        return f"no rows of data follow {excerpt(filled[0][1])}. Check that it is the right file"
    number, line = filled[first]
    if first == 0 or (is_data[first - 1] or len(rows[first - 1]) <= len(rows[first]) / 2):
        return (
            f"line {number} holds data, and no header names the columns. "
            "Add one above it, such as time_utc,ghi or year,month,day,hour,minute,ghi"
        )
    table = [line for _, line in filled[first - 1 : first + _TRIED_ROWS]]
    trials = (
        find_layout(table, {"time": str(index + 1)}) for index in range(min(len(rows[first]), _TRIED_COLUMNS))
    )
    fault = f"no column with a date and a time of day was found, as on line {number}: {excerpt(line)}"
    if layout := next(filter(None, trials), None):
        flag = column_flag("time", [each.name for each in layout.headings], min(layout.time.roles.values()))
        return f"{fault}. Give {flag} if that is the time, or write {_PLAIN_TIMES}"
    return f"{fault}. Write {_PLAIN_TIMES}"


def check_time_of_day(layout: Layout) -> None:
    """Raises ValueError where several rows share each date, and no clock was found to tell them apart."""
    rows = [row for row in layout.sample if layout.time.fits(row)]
    dates = [tuple(row[index] for index in layout.time.roles.values()) for row in rows]
    if not layout.time.is_date_only or len(set(dates)) > len(dates) / 2:
        return
    names = [each.name for each in layout.headings]
    fault = "its rows have dates, but no column with a time of day was found"
    for index in range(min(len(names), *map(len, rows))):
        numbers = [read_number(row[index]) for row, date in zip(rows, dates, strict=True) if date == dates[0]]
        hours = [each for each in numbers if each is not None and 0 <= each <= 2400]
        if len(set(hours)) == len(numbers) > 1 and hours == sorted(hours):
            flag = column_flag("time", names, index)
            raise ValueError(f"{fault}. Give {flag} if that is the hour, or write {_PLAIN_TIMES}")
    raise ValueError(f"{fault}. Write {_PLAIN_TIMES}")


def _cells(line: str) -> list[str]:
    separated = max((split_line(line, each) for each in SEPARATORS), key=len)
    return separated if len(separated) > 1 else split_line(line, SPACES)
