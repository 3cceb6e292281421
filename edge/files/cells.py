"""A block of lines cut into cells, with no Python object for each line or cell.

A cell is a start and an end in the block's bytes. A column comes out as a matrix of characters, from
which numbers and times are worked out for all rows at once.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edge.files.text import Block, decode

Indices = NDArray[np.intp]
Bytes = NDArray[np.uint8]

SPACES = " "  # as a separator: any run of spaces and tabs
WIDEST_CELL = 64  # no number or time is longer

_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'
_MOST_LINES_IN_A_CELL = 10

_IS_PADDING = np.zeros(256, bool)
_IS_PADDING[[_QUOTE, _SPACE, _TAB]] = True


@dataclass(frozen=True)
class Texts:
    """One cell of each row, without its quotes and padding."""

    buffer: Bytes
    starts: Indices
    lengths: Indices

    @cached_property
    def characters(self) -> Bytes:
        """Row k holds each cell's k-th byte, or 0 beyond its end."""
        width = int(np.clip(self.lengths.max(initial=0), 1, WIDEST_CELL))
        matrix = np.empty((width, len(self.starts)), np.uint8)
        for place, row in enumerate(matrix):
            self.buffer[place:].take(self.starts, out=row, mode="clip")
        matrix *= np.arange(width, dtype=np.uint8)[:, None] < np.minimum(self.lengths, width).astype(np.uint8)
        return matrix

    def text(self, row: int) -> str:
        return decode(self.buffer[self.starts[row] : self.starts[row] + self.lengths[row]].tobytes())


def as_strings(characters: Bytes) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(characters.T).view(f"S{len(characters)}")[:, 0]


@dataclass(frozen=True)
class Cells:
    buffer: Bytes
    bounds: Indices  # cell k lies between bounds k and k + 1
    first: Indices  # each row's first cell
    counts: Indices  # and how many it has
    lines: Indices  # its line in the file
    padded: bool  # whether any cell may need trimming

    def __len__(self) -> int:
        return len(self.first)

    def rows(self, which: NDArray[np.bool_] | Indices) -> "Cells":
        return Cells(
            self.buffer, self.bounds, self.first[which], self.counts[which], self.lines[which], self.padded
        )

    def column(self, index: int) -> Texts:
        """A row that ends early gives an empty cell."""
        starts = self.bounds.take(self.first + index, mode="clip") + 1
        ends = self.bounds.take(self.first + (index + 1), mode="clip")
        ends = np.where(index < self.counts, ends, starts)
        if self.padded:
            self._trim(starts, ends)
        return Texts(self.buffer, starts, ends - starts)

    def filled_from(self, index: int) -> NDArray[np.bool_]:
        """Which rows hold anything in the cell `index` or a later one."""
        if (self.counts <= index).all():
            return np.zeros(len(self), bool)
        solid = ~_IS_PADDING[self.buffer]
        solid[self.bounds[1:]] = False
        starts = self.bounds[self.first + np.minimum(index, self.counts)] + 1
        spans = np.column_stack([starts, self.bounds[self.first + self.counts] + 1])
        return np.logical_or.reduceat(solid, spans.ravel())[::2] & (self.counts > index)

    def line(self, row: int) -> str:
        start, end = self.bounds[[self.first[row], self.first[row] + self.counts[row]]]
        return decode(self.buffer[start + 1 : end].tobytes())

    def _trim(self, starts: Indices, ends: Indices) -> None:
        for edge, inside, step in ((starts, 0, 1), (ends, -1, -1)):
            rows = np.flatnonzero(_IS_PADDING[self.buffer[edge + inside]] & (starts < ends))
            while len(rows):
                edge[rows] += step
                rows = rows[_IS_PADDING[self.buffer[edge[rows] + inside]] & (starts[rows] < ends[rows])]


def split_cells(block: Block, separator: str) -> Cells:
    """Empty lines give no row."""
    text = join_quoted_lines(block.text if block.text.endswith(b"\n") else block.text + b"\n")
    if separator == SPACES:
        text = join_half_days(text)
    buffer = np.frombuffer(text + bytes(WIDEST_CELL), np.uint8)
    if separator == SPACES:
        buffer = _single_spaced(buffer)
    ends = np.flatnonzero((buffer == ord(separator)) | (buffer == _NEWLINE))
    if b'"' in text:
        ends = ends[~_quoted(buffer, ends)]
    last = np.flatnonzero(buffer[ends] == _NEWLINE)
    first = np.concatenate(([0], last[:-1] + 1))
    bounds = np.concatenate(([-1], ends))
    padded = any(each in text for each in b'" \t' if each != ord(separator))
    cells = Cells(buffer, bounds, first, last - first + 1, block.first_line + np.arange(len(first)), padded)
    return cells.rows(bounds[last + 1] - bounds[first] > cells.counts)


def join_half_days(text: bytes) -> bytes:
    """Keeps "12:30 PM" one cell where spaces separate cells."""
    return re.sub(rb"(:\d\d) (?=([ap]m?|[AP]M)(\s|$))", rb"\1", text) if b":" in text else text


def join_quoted_lines(text: bytes) -> bytes:
    """Puts a cell with line breaks on one line. Empty lines follow, so later ones keep their numbers."""
    if b'"' not in text:
        return text
    buffer = np.frombuffer(text, np.uint8)
    quotes_so_far = np.flatnonzero(buffer == _QUOTE).searchsorted(np.flatnonzero(buffer == _NEWLINE))
    unpaired = np.flatnonzero(np.diff(quotes_so_far, prepend=0) % 2).tolist()
    lines = text.split(b"\n") if len(unpaired) > 1 else []
    while len(unpaired) > 1:
        last = unpaired.pop()
        first = unpaired[-1]
        opens = re.search(rb'(^|[,;\t|])"(?:[^"]|"")*$', lines[first])
        closes = re.match(rb'(?:[^"]|"")*"($|[,;\t|])', lines[last])
        if opens and closes and last - first < _MOST_LINES_IN_A_CELL:
            lines[first : last + 1] = [b" ".join(lines[first : last + 1])] + [b""] * (last - first)
            unpaired.pop()
    return b"\n".join(lines) if lines else text


def _quoted(buffer: Bytes, ends: Indices) -> NDArray[np.bool_]:
    """Which separators lie between quotes. On a line with a stray quote, none does."""
    quotes_before = np.flatnonzero(buffer == _QUOTE).searchsorted(ends)
    if not (quotes_before % 2).any():
        return np.zeros(len(ends), bool)
    is_last = buffer[ends] == _NEWLINE
    line = np.cumsum(is_last) - is_last
    at_line_start = np.concatenate(([0], quotes_before[is_last]))
    paired = np.diff(at_line_start) % 2 == 0
    return ((quotes_before - at_line_start[line]) % 2 == 1) & paired[line]


def _single_spaced(buffer: Bytes) -> Bytes:
    """Each run of blanks as one space, and none at either end of a line."""
    buffer = np.where(buffer == _TAB, np.uint8(_SPACE), buffer)
    follows_text = np.roll(buffer > _SPACE, 1)
    buffer = buffer[(buffer != _SPACE) | follows_text]
    return buffer[(buffer != _SPACE) | (np.roll(buffer, -1) != _NEWLINE)]
