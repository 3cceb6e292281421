"""The lines of a Campbell Scientific TOA5 file: a header of four, then a row each."""

import codecs
import csv
import datetime
import re
from dataclasses import dataclass
from typing import BinaryIO

MOST_ROWS = 500  # a poll
CHUNK_BYTES = 1 << 17  # read at a time; a longer line is not a row

_HEADER_LINES = 4
_HEADER_BYTES = 1 << 16
_MOST_STAMPS = 20  # in one line, that are tried as the start of a row
_LINE_ENDS = re.compile(r"([\r\n]+)")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_QUOTED_STAMP = re.compile(r'"\d{4}-\d\d-\d\d ')
_YEARS = range(1970, 2200)
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class TableError(Exception):
    """The file is not a table that can be followed. The message completes "The file ..."."""


@dataclass(frozen=True)
class Header:
    source: tuple[str, ...]  # station and table, which stay the same through a rotation
    columns: dict[str, int]
    units: dict[str, str]
    width: int
    delimiter: str
    end: int  # the offset behind it

    def cells(self, line: str) -> list[str] | None:
        """None unless it is one whole row."""
        cells = _cells(line, self.delimiter)
        if len(cells) != self.width or not _STAMP.fullmatch(cells[self.columns["TIMESTAMP"]]):
            # After a power cut, a row is appended straight to the stump of the one before.
            starts = (match.start() for match in _QUOTED_STAMP.finditer(line))
            rests = (_cells(line[start:], self.delimiter) for start in list(starts)[1:_MOST_STAMPS])
            return next((rest for rest in rests if len(rest) == self.width), None)
        return cells

    def stamp(self, cells: list[str]) -> datetime.datetime | None:
        """By the logger's clock. It may write midnight as 24:00."""
        match = _STAMP.fullmatch(cells[self.columns["TIMESTAMP"]])
        if not match or int(match[1][:4]) not in _YEARS or int(match[2]) > 24:
            return None
        try:
            day = datetime.datetime.fromisoformat(match[1])
        except ValueError:
            return None
        return day + datetime.timedelta(
            hours=int(match[2]), minutes=int(match[3]), seconds=float(match[4] or 0)
        )


def read_lines(file: BinaryIO, offset: int, size: int = CHUNK_BYTES) -> list[tuple[str, int]]:
    """The finished lines in the next chunk, each with the offset behind it."""
    file.seek(0)
    encoding = _WIDE_ENCODINGS.get(file.read(2), "latin-1")
    file.seek(offset)
    chunk = file.read(size)
    parts = _LINE_ENDS.split(codecs.getincrementaldecoder(encoding)("surrogatepass").decode(chunk))
    if len(parts) == 1 and len(chunk) == CHUNK_BYTES:
        return [("", offset + len(chunk))]
    lines = []
    for line, ending in zip(parts[::2], parts[1::2], strict=False):
        offset += len((line + ending).encode(encoding, "surrogatepass"))
        lines.append((line, offset))
    return lines


def is_header(line: str) -> bool:
    return line.lstrip('\ufeffï»¿" ').startswith("TOA5")


def read_header(file: BinaryIO, offset: int) -> Header | None:
    """None while it is only partly written."""
    lines = [each for each in read_lines(file, offset, _HEADER_BYTES) if each[0].strip()][:_HEADER_LINES]
    if lines and not is_header(lines[0][0]):
        raise TableError("does not begin with TOA5. Collect the table in that format, or use: sunpost import")
    if len(lines) < _HEADER_LINES:
        return None
    texts = [_readable(line) for line, _ in lines]
    delimiter = max(",;\t", key=texts[1].count)
    environment, names, units = (_cells(text, delimiter) for text in texts[:3])
    columns = {"TIMESTAMP" if name.upper() == "TIMESTAMP" else name: at for at, name in enumerate(names)}
    if "TIMESTAMP" not in columns:
        raise TableError("has no TIMESTAMP column. Collect the table with time stamps.")
    source = (*environment[1:2], *environment[7:8])
    return Header(source, columns, dict(zip(names, units, strict=False)), len(names), delimiter, lines[-1][1])


def _cells(line: str, delimiter: str) -> list[str]:
    rows = csv.reader([line.lstrip("\0")], delimiter=delimiter, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(rows, [])]
    except csv.Error:
        return []


def _readable(line: str) -> str:
    """Lines are read a byte a character, to keep offsets exact. Names and units may be UTF-8."""
    try:
        return line.encode("latin-1").decode()
    except UnicodeError:
        return line
