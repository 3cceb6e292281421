"""The ways of writing a date and a time of day, read for a whole column at once.

With every digit turned into 0, a column has only a few shapes, such as "0/00/0000 0:00 pm". Each shape
is matched against the grammar once. That gives the places of its fields, whose digits are then taken
from all rows of that shape together.
"""

import functools
import re
from dataclasses import dataclass

import numpy as np

from drivers.common.zones import ABBREVIATIONS, SHARED_ABBREVIATIONS
from edge.core.series import Floats, Mask
from edge.files.cells import WIDEST_CELL, Texts, as_strings
from edge.files.months import MONTH_ABBREVIATIONS

# By name, for each row: year, month, day, day_of_year; or the unordered first, second and third of
# 01/02/2024; seconds since midnight; offset from UTC in seconds. NaN where a row has none.
Fields = dict[str, Floats]

_MONTH = rf"(?P<name>{'|'.join(MONTH_ABBREVIATIONS)})[a-z]*\.?"
_DATES = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{pattern}(?!0)")
    for pattern in (
        r"(?P<year>0000)[-/._ ](?P<month>00?)[-/._ ](?P<day>00?)",
        r"(?P<year>0000)[-/ ](?P<day_of_year>000)",
        r"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?(?P<third>0000|00)",
        rf"(?P<day>00?)[-/. ]*{_MONTH}[-/, ]*(?P<year>0000|00)",
        rf"{_MONTH}[-/ ](?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
        rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ](?P<day>00?)",
    )
] + [re.compile(r"(?P<year>0000)(?P<month>00)(?P<day>00)")]
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join([*ABBREVIATIONS, *SHARED_ABBREVIATIONS])}))?"
    r"(?: ?(?P<sign>[+-])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?)?(?: [a-z]{3,4}|\[[a-z_/]+\])?"
)
_CLOCK = re.compile(
    # One kind of gap throughout, or the offset in 12:00-07:00 would pass for seconds.
    r"(?P<hour>00?)(?:(?P<gap>[:.h_-]?)(?P<minute>00|(?<=:)0(?=:))"
    r"(?:(?P=gap)(?P<whole>00|(?<=:)0)(?:(?:[.,]|:(?=000))(?P<fraction>0+))?)?)?"
    rf"(?: *(?P<half>[ap])\.? *(?:m\.?)?)?{_ZONE}(?P<interval>/0000.*)?"
)
_BETWEEN = re.compile(r"t|[ ,_:-]*(?:at )?")
_DIGIT_GROUPS = (
    *("year", "month", "day", "day_of_year", "first", "second", "third"),
    *("hour", "minute", "whole", "fraction", "offset_hour", "offset_minute"),
)
_TWO_DIGIT_YEARS_FROM = 1969  # as in POSIX


@dataclass(frozen=True)
class Shape:
    places: dict[str, range]  # of the fields that are digits
    words: dict[str, str]  # and the others

    @property
    def has_date(self) -> bool:
        return "year" in self.places or "third" in self.places

    @property
    def has_clock(self) -> bool:
        return "hour" in self.places

    @property
    def has_zone(self) -> bool:
        return "sign" in self.words or self.words.get("zone") in ABBREVIATIONS


def shape_of(text: str) -> Shape | None:
    """None unless the text is written like a date, a time of day or both."""
    return _match(re.sub(rb"\d", b"0", text.encode())) if len(text) <= WIDEST_CELL else None


@functools.lru_cache(maxsize=4096)
def _match(shape: bytes) -> Shape | None:
    # Bytes beyond ASCII, such as the narrow space before "PM", become spaces and so keep every place.
    text = re.sub(rb"[\x80-\xff]", b" ", shape).decode().lower().rstrip()
    for date in filter(None, (pattern.match(text) for pattern in _DATES)):
        if date.end() == len(text):
            return _shape(date)
        between = _BETWEEN.match(text, date.end())
        if between and (clock := _CLOCK.fullmatch(text, between.end())):
            return _shape(date, clock)
    clock = _CLOCK.fullmatch(text)
    return _shape(clock) if clock else None


def _shape(*matches: re.Match[str]) -> Shape:
    groups = [(match, name, text) for match in matches for name, text in match.groupdict().items() if text]
    return Shape(
        {name: range(*match.span(name)) for match, name, _ in groups if name in _DIGIT_GROUPS},
        {name: text for _, name, text in groups if name not in _DIGIT_GROUPS},
    )


def read_moments(texts: Texts, *, date: bool, clock: bool) -> tuple[Fields, Mask]:
    """The fields of each cell, and which cells have what is asked for."""
    characters = texts.characters
    digits = characters - np.uint8(ord("0"))
    shapes = characters - digits * (digits < 10)
    count = shapes.shape[1]
    if (shapes == shapes[:, :1]).all():
        distinct, which = as_strings(shapes[:, :1]), np.zeros(count, np.intp)
    else:
        distinct, which = np.unique(as_strings(shapes), return_inverse=True)
    fields: Fields = {}
    readable = np.zeros(count, bool)
    for number, text in enumerate(distinct.tolist()):
        shape = _match(text)
        # A spreadsheet writes midnight as a bare date, so a date needs no clock beside it.
        if shape is None or (date and not shape.has_date) or not (date or shape.has_clock):
            continue
        rows = np.flatnonzero(which == number) if len(distinct) > 1 else slice(None)
        own = _digit_fields(shape, digits[:, rows])
        wanted = (_date_fields(shape, own) if date else {}) | (_clock_fields(shape, own) if clock else {})
        for name, values in wanted.items():
            fields.setdefault(name, np.full(count, np.nan))[rows] = values
        readable[rows] = True
    return fields, readable & (texts.lengths <= WIDEST_CELL)


def full_year(year: Floats) -> Floats:
    return np.where(year < 100, _TWO_DIGIT_YEARS_FROM + (year - _TWO_DIGIT_YEARS_FROM) % 100, year)


def seconds_of_day(hour: Floats, minute: Floats | float = 0, second: Floats | float = 0) -> Floats:
    """NaN for a time that no clock shows. 24:00 and a leap second are allowed."""
    seconds = hour * 3600 + minute * 60 + second
    possible = (
        (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61) & (seconds <= 86_400)
    )
    return np.where(possible, seconds, np.nan)


def _digit_fields(shape: Shape, digits: np.ndarray) -> Fields:
    fields = {}
    for name, places in shape.places.items():
        number = digits[places[0]].astype(np.float64)
        for place in places[1:]:
            number = number * 10 + digits[place]
        fields[name] = number / 10 ** len(places) if name == "fraction" else number
    return fields


def _date_fields(shape: Shape, own: Fields) -> Fields:
    fields = {name: own[name] for name in _DIGIT_GROUPS[:7] if name in own}
    if "name" in shape.words:
        fields["month"] = np.full_like(own["day"], MONTH_ABBREVIATIONS[shape.words["name"]])
    if len(shape.places.get("year", ())) == 2:
        fields["year"] = full_year(own["year"])
    return fields


def _clock_fields(shape: Shape, own: Fields) -> Fields:
    zero = np.zeros_like(next(iter(own.values())))
    hour = own.get("hour", zero)
    if half := shape.words.get("half"):
        hour = np.where(hour > 12, hour if half == "p" else np.nan, hour % 12 + 12 * (half == "p"))
    fields = {
        "seconds": seconds_of_day(hour, own.get("minute", 0), own.get("whole", 0) + own.get("fraction", 0))
    }
    if "sign" in shape.words:
        size = seconds_of_day(own["offset_hour"], own.get("offset_minute", 0))
        fields["seconds"][~(size <= 14 * 3600)] = np.nan
        fields["offset"] = -size if shape.words["sign"] == "-" else size
    elif shape.has_zone:
        fields["offset"] = zero + ABBREVIATIONS[shape.words["zone"]] * 3600
    return fields
