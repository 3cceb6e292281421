"""The rows below a header, read block by block into times and numbers.

A line that is not a record is passed over if that can lose nothing: an empty one, a comment, a repeated
header, a footer, or a last line that was cut off. Any other stops the reading, unless the user allows it.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from drivers.common.channels import is_analysed
from edge.core.series import Mask
from edge.files.cells import SPACES, Cells, split_cells
from edge.files.column_buffer import ColumnBuffer
from edge.files.columns import Column
from edge.files.header import Layout, split_line
from edge.files.numbers import Notation, Numbers, drop_codes, is_number, read_numbers
from edge.files.text import Block, excerpt
from edge.files.timeline import ORDER_NAMES, Timeline

MOST_VALUES = 400_000_000  # ten one-minute years of seven columns have 37 million

_COMMENT = re.compile(r'\W*$|"?(#(?!##|N/A|[A-Z/0]+[!?])|//|/\*|```)')
_SUMMARY = re.compile(r"(?i)\W*(grand )?(totals?|sums?|summe|mean|average|avg|min\w*|max\w*|count|std\w*)\b")
_MOST_FOOTER_LINES = 100


@dataclass
class Tally:
    """How often something happened, and where first."""

    count: int = 0
    line: int = 0

    def add(self, lines: Sequence[int] | np.ndarray) -> None:
        if len(lines):
            self.count, self.line = self.count + len(lines), self.line or int(lines[0])


@dataclass
class RowReader:
    """Its methods raise ValueError for a line that cannot be read."""

    layout: Layout
    columns: list[Column]
    timeline: Timeline
    skip_bad_lines: bool
    unnamed_columns: bool
    count: int = 0
    values: dict[Column, ColumnBuffer] = field(init=False)
    notation: Notation = field(init=False)
    codes: int = 0
    skipped: Tally = field(default_factory=Tally)
    short: Tally = field(default_factory=Tally)
    text_cells: dict[Column, Tally] = field(default_factory=dict)
    cut_off_line: int | None = None
    footer: list[tuple[int, str]] = field(default_factory=list)  # lines since the last record, with faults

    def __post_init__(self) -> None:
        self.values = {column: ColumnBuffer() for column in self.columns}
        self.notation = Notation(self.layout.separator)

    def read(self, blocks: Iterable[Block]) -> None:
        for block, following in itertools.pairwise(itertools.chain(blocks, [None])):
            if block:
                self._read_block(block, is_last=following is None)
        if not self.count:
            raise ValueError(f"no row below line {len(self.layout.above)} could be read. Check the file")

    def _read_block(self, block: Block, is_last: bool) -> None:
        cells = split_cells(block, self.layout.separator)
        if not len(cells):
            return
        if (self.count + len(cells)) * len(self.columns) > MOST_VALUES:
            raise ValueError(f"over the limit of {MOST_VALUES:,} values. Split it by year")
        fields, readable = self.layout.time.read(cells)
        times, timed = self.timeline.times_of(fields, readable)
        numbers = self._numbers(cells)
        good = timed & ~self._misaligned(cells)
        for column in self.columns:
            if is_analysed(column.channel):
                good &= ~numbers[column.index].unreadable
        rejected = ~good
        if is_last and self._is_cut_off(cells, bool(good[-1]), block.text.endswith(b"\n"), numbers):
            self.cut_off_line, good[-1], rejected[-1] = int(cells.lines[-1]), False, False
        self._refuse_a_bad_start(cells, good, timed, numbers)
        self._judge(cells, good, rejected, timed, numbers)
        self.timeline.add(times, fields, good)
        for column, values in self.values.items():
            own = numbers[column.index]
            values.extend(own.values[good])
            if own.unreadable.any():
                self.text_cells.setdefault(column, Tally()).add(cells.lines[own.unreadable & good])
        self.short.add(cells.lines[good & (cells.counts < self._needed_width)])
        self.count += int(np.count_nonzero(good))

    def notes(self) -> list[str]:
        notes = []
        if self.codes:
            notes.append(f"Values such as -999, taken as missing: {self.codes:,}.")
        for what, tally in (
            ("Unreadable lines left out", self.skipped),
            ("Rows that end early, the rest taken as missing", self.short),
            *(
                (f"Text in {excerpt(key.header)}, taken as missing", each)
                for key, each in self.text_cells.items()
            ),
        ):
            if tally.count:
                notes.append(f"{what}: {tally.count:,}, first on line {tally.line}.")
        if self.footer:
            notes.append(
                f"Lines below the table, left out: {len(self.footer)}, from line {self.footer[0][0]}."
            )
        if self.cut_off_line:
            notes.append(f"The last line, {self.cut_off_line}, is cut off and was left out.")
        return notes

    @property
    def _needed_width(self) -> int:
        return max(*self.layout.time.roles.values(), *(each.index for each in self.columns)) + 1

    def _numbers(self, cells: Cells) -> dict[int, Numbers]:
        texts = {column.index: cells.column(column.index) for column in self.columns}
        numbers = {index: read_numbers(each) for index, each in texts.items()}
        self.notation.settle(numbers)
        for column in self.columns:
            if column.statistic != "count":
                self.codes += drop_codes(
                    numbers[column.index].values, texts[column.index], column.channel, column.unit
                )
        return numbers

    def _misaligned(self, cells: Cells) -> Mask:
        """Rows whose cells may not stand under their own headers."""
        named = len(self.layout.headings)
        if self.layout.separator == SPACES:  # there, an empty cell leaves no trace
            return cells.counts != self.layout.width
        too_long = (cells.counts > self.layout.width) & (not self.unnamed_columns)
        return too_long & cells.filled_from(named) if too_long.any() else too_long

    def _is_cut_off(
        self, cells: Cells, is_good: bool, has_line_end: bool, numbers: dict[int, Numbers]
    ) -> bool:
        line = cells.line(-1)
        is_only_row = not self.count and len(cells) == 1
        if is_only_row or not (is_good or re.match(r'[\s"]*\d|"$', line)):
            return False
        width = self._needed_width
        is_short = cells.counts[-1] < width and not self.short.count and (cells.counts[-2:-1] >= width).all()
        if is_short or has_line_end:
            return bool(is_short)
        return not is_good or line.count('"') % 2 == 1 or _has_lost_digits(numbers.get(cells.counts[-1] - 1))

    def _refuse_a_bad_start(self, cells: Cells, good: Mask, timed: Mask, numbers: dict[int, Numbers]) -> None:
        """Where no line is good, to advise leaving out the bad ones would not help."""
        if self.count or good.any() or self.skip_bad_lines:
            return
        row = int(timed.argmax())
        fault = f"line {cells.lines[row]}: {self._fault(cells, row, bool(timed[row]), numbers)}"
        flags = [f"--column {each.channel}=" for each in self._unreadable(numbers, row) if timed[row]]
        raise ValueError(f"{fault}, or do without that column: {' '.join(flags)}" if flags else fault)

    def _unreadable(self, numbers: dict[int, Numbers], row: int) -> list[Column]:
        return [
            each for each in self.columns if is_analysed(each.channel) and numbers[each.index].unreadable[row]
        ]

    def _judge(
        self, cells: Cells, good: Mask, rejected: Mask, timed: Mask, numbers: dict[int, Numbers]
    ) -> None:
        last_good = np.flatnonzero(good)[-1] if good.any() else -1
        if last_good >= 0:
            for line, fault in self.footer:
                self._refuse(line, fault)
            self.footer = []
        if not rejected.any():
            return
        for row in np.flatnonzero(rejected & cells.filled_from(0)).tolist():
            text, line = cells.line(row), int(cells.lines[row])
            if not timed[row] and (_COMMENT.match(text) or text in self.layout.above):
                continue
            fault = self._fault(cells, row, bool(timed[row]), numbers)
            may_follow = row > last_good and len(self.footer) < _MOST_FOOTER_LINES
            if may_follow and not timed[row] and self._is_footer(text):
                self.footer.append((line, fault))
            else:
                self._refuse(line, fault)

    def _is_footer(self, text: str) -> bool:
        """A legend, which has no numbers, or totals, which have no time."""
        row = split_line(text, self.layout.separator)
        time = "".join(row[index] for index in self.layout.time.roles.values() if index < len(row))
        is_legend = not any(map(is_number, row)) and not time[:1].isdigit()
        return is_legend or not time or any(_SUMMARY.match(cell) for cell in row)

    def _refuse(self, line: int, fault: str) -> None:
        if not self.skip_bad_lines:
            raise ValueError(f"line {line}: {fault}, or leave out such lines with --skip-bad-lines")
        self.skipped.add([line])

    def _fault(self, cells: Cells, row: int, timed: bool, numbers: dict[int, Numbers]) -> str:
        if self.skip_bad_lines:
            return ""  # nobody will read it, and there may be millions
        one = cells.rows(np.array([row]))
        if not timed:
            text = " ".join(one.column(index).text(0) for index in self.layout.time.roles.values())
            known = self.timeline.has_unordered_dates and len(self.timeline.orders) == 1
            order = f", with the {ORDER_NAMES[self.timeline.orders[0]]} (see --date-order)" if known else ""
            return f"{excerpt(text)} is not a date and time{order}. Write it like 2026-06-21T12:00:00Z"
        for column in self._unreadable(numbers, row):
            text = one.column(column.index).text(0)
            return f"{excerpt(text)} under {excerpt(column.header)} is not a number. Correct it"
        return (
            f"{cells.counts[row]} cells stand under {len(self.layout.headings)} headers. "
            "Give each cell one header, and put quotes around cells that hold the separator"
        )


def _has_lost_digits(column: Numbers | None) -> bool:
    """Whether the last number has fewer decimals than a column that always writes all of them."""
    if column is None or np.isnan(column.values[-1]):
        return False
    known = np.isfinite(column.values[:-1])
    values, decimals = column.values[:-1][known], column.decimals[:-1][known]
    if not len(values) or (decimals != decimals[0]).any() or column.decimals[-1] >= decimals[0]:
        return False
    keeps_final_zeros = np.round(values * 10.0 ** decimals[0]) % 10 == 0
    return bool(keeps_final_zeros.any())
