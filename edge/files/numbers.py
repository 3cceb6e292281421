"""Cells as numbers.

Plain decimals are worked out for a whole column at once. That is exact up to 15 digits, since both the
digits and the power of ten are then exact floats. Only what is left is read cell by cell.
"""

import contextlib
import functools
import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.common.missing_codes import CODE_DECIMALS, FILL_VALUES_FROM, missing_codes
from drivers.common.units import Unit
from edge.core.series import Floats, Mask
from edge.files.cells import WIDEST_CELL, Texts, as_strings
from edge.files.text import decode

# `export` ends a true value that looks like a missing-value code with this, as in -999e0.
LITERAL_SUFFIX = "e0"

_EXACT_DIGITS = 15
_POWERS = 10.0 ** np.arange(WIDEST_CELL + 1)
_POINT, _COMMA = b".,"

_NO_VALUE = re.compile(
    r"[-–—_.*/?\\ ]*|[+-]?(nan|inf|infinity|∞|1\.#\w+)|#.*|<na>|\\n|n[./]?[ad]\.?|nat|nil|none|null|mm?|x+|nr"
    r"|missing|no ?data|no value|err|error|invalid|over|ovf|over ?range|undefined|unknown|k\.a\.|s/d"
)
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")


def is_code(values: Floats, channel: str, unit: Unit | None = None) -> Mask:
    """`is_missing` for a whole column, but false for NaN."""
    codes = np.array(list(missing_codes(channel, unit)))
    found = (values < codes[codes < 0].max() + 1) | (values > codes[codes > 0].min() - 1)
    if found.any():
        suspects = values[found].clip(-FILL_VALUES_FROM, FILL_VALUES_FROM)
        found[found] = (np.abs(suspects) == FILL_VALUES_FROM) | np.isin(suspects.round(CODE_DECIMALS), codes)
    return found


@functools.lru_cache(maxsize=4096)
def read_number(text: str) -> float | None:
    """NaN for a word that means "no value", and None for anything else that is not a number."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-")
    text = re.sub(r"(?<=\d) ?%$", "", text)
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return math.nan if _NO_VALUE.fullmatch(text) else None


def read_grouped(text: str, decimal_marks: set[str]) -> float | None:
    """`read_number` for a file whose decimal marks are known. Another mark in 1,234 separates thousands."""
    grouped = _GROUPED.fullmatch(text)
    is_thousands = (
        grouped and decimal_marks and grouped[1] not in decimal_marks and text.lstrip("+-")[0] != "0"
    )
    return read_number(text.replace(grouped[1], "") if grouped and is_thousands else text)


def is_number(text: str) -> bool:
    number = read_number(text)
    return number is not None and not math.isnan(number)


@dataclass(frozen=True)
class Numbers:
    values: Floats
    unreadable: Mask
    marks: NDArray[np.uint8]  # the point or comma of a plain decimal, else 0
    decimals: NDArray[np.uint8]


def read_numbers(texts: Texts) -> Numbers:
    """A single point or comma is read as the decimal mark; see `Notation`."""
    characters = texts.characters
    digits = characters - np.uint8(ord("0"))
    is_digit = digits < 10
    is_mark = (characters == _POINT) | (characters == _COMMA)
    negative = characters[0] == ord("-")
    digits *= is_digit
    factors = is_digit * np.uint8(9) + np.uint8(1)
    values = np.zeros(len(negative))
    decimals = np.zeros(len(negative), np.uint8)
    past_mark = np.zeros(len(negative), bool)
    for place in range(min(len(characters), _EXACT_DIGITS + 2)):
        values *= factors[place]
        values += digits[place]
        decimals += is_digit[place] & past_mark
        past_mark |= is_mark[place]
    values /= _POWERS.take(decimals)
    np.negative(values, out=values, where=negative)

    digit_count, mark_count = is_digit.sum(axis=0, dtype=np.uint8), is_mark.sum(axis=0, dtype=np.uint8)
    plain = (digit_count + mark_count + negative == texts.lengths) & (mark_count <= 1)
    plain &= (digit_count > 0) & (digit_count <= _EXACT_DIGITS)
    unreadable = np.zeros(len(values), bool)
    values[~plain] = np.nan
    if len(others := np.flatnonzero(~plain & (texts.lengths > 0))):
        values[others], unreadable[others] = _read_others(as_strings(characters[:, others]))
        unreadable |= texts.lengths > WIDEST_CELL
        values[unreadable] = np.nan
    return Numbers(values, unreadable, (characters * is_mark).max(axis=0) * plain, decimals)


def _read_others(strings: NDArray[np.bytes_]) -> tuple[Floats, Mask]:
    if b"_" not in strings.tobytes():  # Python would read 1_000
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            return strings.astype(np.float64), np.zeros(len(strings), bool)
    distinct, which = np.unique(strings, return_inverse=True)
    numbers = [read_number(decode(each)) for each in distinct.tolist()]
    return np.array(numbers, dtype=float)[which], np.array([each is None for each in numbers])[which]


def drop_codes(values: Floats, texts: Texts, channel: str, unit: Unit | None = None) -> int:
    """Turns missing-value codes into NaN, and counts them."""
    rows = np.flatnonzero(is_code(values, channel, unit))
    if len(rows):
        rows = rows[~np.char.endswith(as_strings(texts.characters[:, rows]), LITERAL_SUFFIX.encode())]
        values[rows] = np.nan
    return len(rows)


class Notation:
    """Tells whether 1,234 or 1.234 is over a thousand, from the other numbers of its column or its file."""

    def __init__(self, separator: str) -> None:
        # Where commas are decimal, spreadsheets separate with semicolons.
        self._may_group = {_COMMA, _POINT} if separator == ";" else {_COMMA}
        self._decimal_marks: dict[int, set[int]] = {}

    @property
    def has_decimal_commas(self) -> bool:
        return any(_COMMA in marks for marks in self._decimal_marks.values())

    def settle(self, columns: dict[int, Numbers]) -> None:
        """Corrects the values in which the mark separates thousands."""
        doubtful = {}
        for index, numbers in columns.items():
            size = np.abs(numbers.values)
            doubtful[index] = (numbers.decimals == 3) & (size >= 1) & (size < 1000)
            sure = numbers.marks * ~doubtful[index]
            self._decimal_marks.setdefault(index, set()).update(mark for mark in b".," if mark in sure)
        for index, numbers in columns.items():
            for mark in b".,":
                rows = doubtful[index] & (numbers.marks == mark)
                thousands = np.round(numbers.values[rows] * 1000)
                if rows.any() and (
                    self._groups(mark, index, numbers) or self._are_codes(mark, thousands, numbers)
                ):
                    numbers.values[rows] = thousands

    def _are_codes(self, mark: int, thousands: Floats, numbers: Numbers) -> bool:
        """-9.999 is -9999 in a column whose other numbers never have three decimals."""
        alone = np.count_nonzero(numbers.decimals == 3) == len(thousands)
        return mark in self._may_group and alone and bool(is_code(thousands, "").all())

    def _groups(self, mark: int, index: int, numbers: Numbers) -> bool:
        if decimal_marks := self._decimal_marks[index] or set().union(*self._decimal_marks.values()):
            return mark not in decimal_marks
        whole = numbers.values[numbers.marks == 0]
        return mark in self._may_group and bool(((whole >= 100) & (whole < 1000)).any())
