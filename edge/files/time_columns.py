"""Which columns of a table tell the time, found from their names and their first cells."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.common.units import words_of
from drivers.common.zones import ABBREVIATIONS, SHARED_ABBREVIATIONS, zone_in
from edge.core.series import Mask
from edge.core.site import DAY_SECONDS
from edge.files.cells import Cells
from edge.files.datetime_formats import Fields, full_year, read_moments, seconds_of_day, shape_of
from edge.files.numbers import is_number, read_number, read_numbers

Rows = Sequence[Sequence[str]]

_ZONE_WORDS = {*ABBREVIATIONS, *SHARED_ABBREVIATIONS}
_TIME_WORDS = {
    *(
        "time",
        "timestamp",
        "timestamps",
        "datetime",
        "date",
        "stamp",
        "ts",
        "tmstamp",
        "epoch",
        "unix",
        "unixtime",
    ),
    *("measured", "datum", "zeit", "uhrzeit", "zeitstempel", "fecha", "data", "hora", "heure", "ora", "tijd"),
    *("period", "hour", "hr", "hh", "hhmm", "hrmin", "yyyymmdd", *_ZONE_WORDS),
}
_WHOLE_TIME = re.compile(
    r"(unix|(unix )?(time ?(stamp)?|epoch|date( ?time)?))( (start|end|utc|m?s|seconds))?"
)
_DATE_PATTERN = re.compile(r"(yyyy|aaaa|jjjj)mm(dd|jj|tt)")
_PARTS = {
    "year": r"year|yr|(.* in )?yyyy|yy?|ano|annee|an|jahr|anno",
    "month": r"month|mo|mon|mm?|mes|mois|monat|mese",
    "day_of_year": r"do ?y|j ?day|jul|julian( day| date)?|day of (the )?year|dayofyear|yday|jd|dia juliano",
    "day": r"day( of month)?|d[ymd]?|dia|jour|tag|giorno",
    "hour": r"(hour|hr|hh|h|hora|heure|stunde|ora|time|hhmm|hrmin)( minutes?| min| mm| ending)?|",
    "minute": r"minutes?|min|mi( format.*)?|mn|mm|minuto",
    "second": r"seconds?|sec|ss|segundo",
}
_FILLER = re.compile(rf"\b({'|'.join(_ZONE_WORDS)}|local|rtm|\d+)\b")

# Numbers in these ranges are times from 1973 to 2100, in seconds, milliseconds and so on.
_EPOCH_RANGE = (1e8, 4.1e9)
_EPOCH_SCALES = (1, 1e3, 1e6, 1e9)
_SERIAL_RANGE = (25_569, 73_051)  # a spreadsheet's day numbers for 1970 and 2100


@dataclass(frozen=True)
class TimeColumns:
    roles: dict[str, int]  # column by what it holds
    is_date_only: bool = False

    def fits(self, row: Sequence[str]) -> bool:
        """Whether a row looks as if it has a time, judged quickly."""
        return all(index < len(row) and _fits(role, row[index]) for role, index in self.roles.items())

    def read(self, cells: Cells) -> tuple[Fields, Mask]:
        """The fields of each row's time, and which rows have them all."""
        fields: Fields = {}
        readable = np.ones(len(cells), bool)
        for role, index in self.roles.items():
            if role in ("moment", "date", "clock"):
                own, known = read_moments(cells.column(index), date=role != "clock", clock=role != "date")
            else:
                numbers = read_numbers(cells.column(index)).values
                known = np.isfinite(numbers)
                own = _from_number(role, np.where(known, numbers, np.nan))
            fields |= own
            readable &= known
        if "hour_ending" in fields:  # hour 1 is the day's first, and the minutes count within it
            fields["seconds"] = (
                seconds_of_day(fields.pop("hour_ending") - 1) + fields.pop("minute", 60.0) * 60
            )
        if "hour" in fields:
            parts = fields.pop("hour"), fields.pop("minute", 0.0), fields.pop("second_of_minute", 0.0)
            seconds = seconds_of_day(*parts)
            # A decimal hour such as 0.017 means a whole minute.
            minute = np.round(seconds / 60) * 60
            is_rounded = "minute" not in self.roles and np.nanmax(np.abs(seconds - minute), initial=0) < 13
            fields["seconds"] = minute if is_rounded else np.round(seconds, 3)
        if self.is_date_only:
            fields.setdefault("seconds", np.zeros(len(cells)))
        if "day_of_year" in self.roles:
            # A year's last interval may end at hour 0 of day 366, which is hour 24 of day 365.
            is_past = (fields["day_of_year"] == 366 + (fields["year"] % 4 == 0)) & (fields["seconds"] == 0)
            fields["day_of_year"][is_past] -= 1
            fields["seconds"][is_past] = DAY_SECONDS
        return fields, readable


def is_time_name(header: str) -> bool:
    words = words_of(header)
    return not _TIME_WORDS.isdisjoint(words) or bool(
        _part_named(header) or _DATE_PATTERN.match("".join(words))
    )


def find_time_columns(headers: Sequence[str], rows: Rows, chosen: Mapping[str, int]) -> TimeColumns | None:
    """`chosen` has the columns that the user named for "date" and "time". Others only complete them."""
    if not chosen:
        return _find(headers, rows, range(len(headers)))
    roles = {index: role for role, index in chosen.items()}
    names = [roles.get(index, header) for index, header in enumerate(headers)]
    # Its own header may say how a number holds the hour.
    names = [
        header if _part_named(header, ["hour"]) else name for name, header in zip(names, headers, strict=True)
    ]
    found = _find(names, rows, list(roles))
    if found is None or found.is_date_only:
        whole = _find(names, rows, [*roles, *(index for index in range(len(names)) if index not in roles)])
        return whole if whole and roles.keys() <= set(whole.roles.values()) else found
    return found


def _find(headers: Sequence[str], rows: Rows, indices: Iterable[int]) -> TimeColumns | None:
    columns = {index: [row[index] for row in rows if index < len(row) and row[index]] for index in indices}
    kinds: dict[str, list[int]] = {}
    for index, cells in columns.items():
        if kind := _kind(cells, is_time_name(headers[index]), leading=index == 0):
            kinds.setdefault(kind, []).append(index)
    clock = _clock_roles(headers, columns, kinds)
    moments, epochs = kinds.get("moment", []), kinds.get("epoch", [])
    # A spreadsheet may add the same 00:00 to every date.
    midnights = [
        each for each in moments if all(re.search(r"[ T]0?0:00(:00)?$", cell) for cell in columns[each])
    ]
    dates = sorted(kinds.get("date", []) + midnights * ("clock" in clock))
    moments = [each for each in moments if each not in dates]
    date = {"date": dates[0]} if dates else _date_parts(headers, columns)
    in_parts = [date | clock] if date and clock else []
    candidates = [
        # Of a local time and a universal one, the second needs no zone from the user.
        *({"moment": each} for each in moments if _is_zoned(headers[each], columns[each][0])),
        *({"epoch": each} for each in epochs if _WHOLE_TIME.fullmatch(" ".join(words_of(headers[each])))),
        *(each for each in in_parts if "date" in each and each["date"] < min(moments, default=0)),
        *({"moment": each} for each in moments),
        *in_parts,
        *({kind: each} for kind in ("epoch", "serial") for each in kinds.get(kind, [])),
    ]
    if candidates:
        return TimeColumns(candidates[0])
    # Daily rows, which are refused for their step.
    return TimeColumns({"moment": dates[0]} if dates else date, is_date_only=True) if date else None


def spare_time_columns(headers: Sequence[str]) -> set[int]:
    """Columns that would only tell the time again, such as a day of the year beside a date."""
    return {
        index
        for index, header in enumerate(headers)
        if len(header) > 2 and (_part_named(header) or _WHOLE_TIME.fullmatch(" ".join(words_of(header))))
    }


def _is_zoned(header: str, cell: str) -> bool:
    shape = shape_of(cell)
    return zone_in(header) is not None or bool(shape and shape.has_zone)


def _kind(cells: list[str], named: bool, leading: bool) -> str | None:
    """What most of a column's cells are."""
    sample = cells[:: len(cells) // 20 + 1]
    votes = Counter(_cell_kind(cell, named, leading) for cell in sample)
    if votes["moment"]:
        votes["moment"] += votes.pop("date", 0)
    if votes["epoch"]:  # ten digits may read as a date by chance
        votes["epoch"] += votes.pop("moment", 0)
    return max(
        (kind for kind in votes if kind and votes[kind] >= len(sample) / 3),
        key=votes.__getitem__,
        default=None,
    )


def _cell_kind(cell: str, named: bool, leading: bool) -> str | None:
    number = read_number(cell)
    if number is not None and not (named or leading):
        return None
    if number is not None and not _is_compact_date(cell):
        if any(_EPOCH_RANGE[0] <= number / scale < _EPOCH_RANGE[1] for scale in _EPOCH_SCALES):
            return "epoch"
        return "serial" if named and _SERIAL_RANGE[0] <= number < _SERIAL_RANGE[1] else None
    shape = shape_of(cell)
    if shape is None:
        return None
    if shape.has_date:
        return "moment" if shape.has_clock else "date"
    return "clock" if named or ":" in cell else None


def _is_compact_date(cell: str) -> bool:
    try:
        year = datetime.date.fromisoformat(cell[:8]).year
    except ValueError:
        return False
    return cell.isdigit() and len(cell) in (8, 10, 12, 14) and 1900 < year < 2100 and cell[8:10] <= "24"


def _part_named(header: str, parts: Sequence[str] = tuple(_PARTS)) -> str | None:
    words = " ".join(words_of(re.sub(r"[(\[].*", "", header)))
    bare = " ".join(_FILLER.sub("", words).split())
    if not bare and _ZONE_WORDS.isdisjoint(words.split()):
        return None
    return next((part for part in parts if re.fullmatch(_PARTS[part], bare)), None)


def _named(part: str, headers: Sequence[str], columns: dict[int, list[str]], after: int = -1) -> int | None:
    numeric = (index for index, cells in columns.items() if index > after and any(map(is_number, cells[:3])))
    return next((index for index in numeric if _part_named(headers[index], [part])), None)


def _date_parts(headers: Sequence[str], columns: dict[int, list[str]]) -> dict[str, int]:
    year, month, day, ordinal = (
        _named(part, headers, columns) for part in ("year", "month", "day", "day_of_year")
    )
    if year is None:
        return {}
    if month is not None and day is not None:
        return {"year": year, "month": month, "day": day}
    ordinal = day if ordinal is None else ordinal
    return {} if ordinal is None else {"year": year, "day_of_year": ordinal}


def _clock_roles(
    headers: Sequence[str], columns: dict[int, list[str]], kinds: dict[str, list[int]]
) -> dict[str, int]:
    if clocks := kinds.get("clock"):
        return {"clock": min(clocks, key=lambda index: not is_time_name(headers[index]))}
    hour = _named("hour", headers, columns)
    if hour is None:
        return {}
    # "MM" is the month before the hour and the minute after it.
    minute = _named("minute", headers, columns, after=hour if "mm" in map(str.lower, headers) else -1)
    if minute is not None:
        second = _named("second", headers, columns)
        return {"hour": hour, "minute": minute} | ({} if second is None else {"second_of_minute": second})
    cells = [cell for cell in columns[hour] if is_number(cell)]
    if any(re.fullmatch(r"\d{5,6}", cell) for cell in cells):
        return {"hhmmss": hour}
    minutes = {cell[-2:] if re.fullmatch(r"\d\d?\.[0-5]\d", cell) else None for cell in cells}
    if None not in minutes and not minutes <= {"00", "50"}:
        return {"clock": hour}  # 13.05 is five past one
    packed = any(re.fullmatch(r"\d{3,4}", cell) or (read_number(cell) or 0) > 24 for cell in cells)
    words = words_of(headers[hour])
    is_midc = len(words) == 1 and words[0].endswith("st")
    return {"hhmm" if packed or is_midc or "hhmm" in words else "hour": hour}


def _fits(role: str, cell: str) -> bool:
    if role not in ("moment", "date", "clock"):
        return is_number(cell)
    shape = shape_of(cell)
    return shape is not None and (shape.has_clock if role == "clock" else shape.has_date)


def _from_number(role: str, number: np.ndarray) -> Fields:
    if role == "epoch":
        scale = 1000.0 ** np.searchsorted(np.array(_EPOCH_SCALES[:-1]) * _EPOCH_RANGE[1], number)
        return {"since_1970": np.round(number / scale, 3), "offset": np.zeros(len(number))}
    if role == "serial":
        return {"since_1970": np.round((number - _SERIAL_RANGE[0]) * DAY_SECONDS)}
    if role == "hhmm":
        return {"seconds": seconds_of_day(number // 100, number % 100)}
    if role == "hhmmss":
        return {"seconds": seconds_of_day(number // 10_000, number // 100 % 100, number % 100)}
    return {role: full_year(number) if role == "year" else number}
