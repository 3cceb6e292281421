"""A user's table of stations as rows of text, and its cells as months."""

import re
from dataclasses import dataclass
from pathlib import Path

from drivers.common.errors import InputError
from drivers.common.units import words_of
from edge.files.cells import join_quoted_lines
from edge.files.header import MOST_LINES_ABOVE, split_line
from edge.files.months import month_named
from edge.files.text import decode, read_blocks

LARGEST_BYTES = 20 << 20

LATITUDE = {"lat", "latitude", "latitud", "breite"}
LONGITUDE = {"lon", "long", "lng", "longitude", "longitud", "lange"}


@dataclass(frozen=True)
class Sheet:
    path: Path
    headers: list[str]
    rows: list[tuple[int, list[str]]]  # by line number, each as long as `headers`

    def columns(self, names: set[str]) -> list[int]:
        return [index for index, header in enumerate(self.headers) if names & set(words_of(header))]


def read_sheet(path: Path) -> Sheet:
    """The header is the widest line that names a latitude and a longitude. A title may name them too."""
    lines = _lines(path)
    trials = [
        (headers, index, separator)
        for index, line in enumerate(lines[:MOST_LINES_ABOVE])
        for separator in ",;\t|"
        if _is_header(headers := split_line(line, separator))
    ]
    if trials:
        headers, index, separator = max(trials, key=lambda trial: sum(map(bool, trial[0])))
        return Sheet(path, headers, _rows(path, lines, index, separator))
    raise InputError(
        f"{path}: no table with the columns latitude and longitude. Write a header such as "
        "station,latitude,longitude,Jan,Feb and then a line for each station."
    )


def read_month(text: str) -> int | None:
    """From 7, Jul, July, 2024-07, 2024-07-01 or 07/2024."""
    if match := re.fullmatch(
        r"(?:\d{4}[-/.])?(\d\d?)(?:\.0+)?|\d{4}[-/.](\d\d?)[-/.]\d.*|(\d\d?)[-/.]\d{4}", text
    ):
        number = int(match[1] or match[2] or match[3])
        return number if 1 <= number <= 12 else None
    found = set(map(month_named, words_of(text))) - {None}
    return found.pop() if len(found) == 1 else None


def first_days(texts: list[str]) -> dict[str, int]:
    """The months of dates such as 01/07/2024, which is how a spreadsheet saves 2024-07 again.

    The day is the part that is always 1. Where neither is, there is no telling, and nothing is returned.
    """
    dates = {text: match for text in texts if (match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}", text))}
    for day, month in ((1, 2), (2, 1)):
        if all(int(match[day]) == 1 and 1 <= int(match[month]) <= 12 for match in dates.values()):
            return {text: int(match[month]) for text, match in dates.items()}
    return {}


def _lines(path: Path) -> list[str]:
    text = b""
    for block in read_blocks(path, lambda _: None):
        text += block.text
        if len(text) > LARGEST_BYTES:
            raise InputError(f"{path}: over the limit of {LARGEST_BYTES >> 20} MiB. Give monthly means.")
    # A quote after a digit stands for seconds of arc.
    lines = text if re.search(rb"\d\" ?[NSEW]", text) else join_quoted_lines(text + b"\n")
    return [decode(line) for line in lines.split(b"\n")]


def _is_header(cells: list[str]) -> bool:
    words = [set(words_of(cell)) for cell in cells]
    return {(True, False), (False, True)} <= {
        (bool(each & LATITUDE), bool(each & LONGITUDE)) for each in words
    }


def _rows(path: Path, lines: list[str], header: int, separator: str) -> list[tuple[int, list[str]]]:
    width, rows = len(split_line(lines[header], separator)), []
    for number, line in enumerate(lines[header + 1 :], header + 2):
        cells = split_line(line, separator)
        if not any(cells) or line.startswith("#") or line == lines[header]:
            continue
        if any(cells[width:]):
            raise InputError(
                f"{path}: line {number} has {len(cells)} cells under {width} headers. "
                f"Put quotes round any cell that holds the separator."
            )
        rows.append((number, cells + [""] * (width - len(cells))))
    return rows
