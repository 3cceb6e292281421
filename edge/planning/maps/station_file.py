"""Monthly values from a user's table of stations.

It has a column for each month, or a month column beside a column of values, or just one value a station.
"""

import dataclasses
import math
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from drivers.common.errors import InputError
from drivers.common.missing_codes import missing_codes
from drivers.common.units import words_of
from edge.files.angles import read_angle
from edge.files.numbers import is_number, read_grouped
from edge.files.text import excerpt
from edge.planning.maps.quantities import IRRADIATION, SUNSHINE_FRACTION, SUNSHINE_HOURS, Quantity, days_in
from edge.planning.maps.sheet import (
    LATITUDE,
    LONGITUDE,
    Sheet,
    first_days,
    read_month,
    read_sheet,
)
from edge.planning.maps.survey import Observation, Survey, as_fractions, layers_of, look_like_hours

_NAME = {"station", "stations", "name", "nom", "site", "city", "location"}
_MONTH = {"month", "mois", "date"}
_NO_VALUE = {"id", "no", "number", "wmo", "alt", "altitude", "elevation", "elev", "height", "year", "days"}
# In the order of trying: "sunshine fraction" holds the word of sunshine hours too.
_QUANTITY_WORDS = {
    SUNSHINE_FRACTION: {"fraction", "relative"},
    IRRADIATION: {"irradiation", "radiation", "ghi", "global", "wh", "mj"},
    SUNSHINE_HOURS: {"sunshine", "sun", "hours", "ensoleillement"},
}
_ENERGY_UNIT = re.compile(r"(?i)\b(k?Wh|[kM]J)[ /_]?m[-^]?[2²]")
_SUMS = {"total", "sum", "mean", "average", "moyenne"}  # rows under the stations
_CODES = missing_codes("ghi")


@dataclass(frozen=True)
class _Columns:
    name: int | None
    latitude: int
    longitude: int
    month: int | None
    values: dict[int, int | None]  # each with the month that its header names


def read_station_file(path: Path, quantity: Quantity | None, column: str | None) -> Survey:
    """Without a `quantity`, it is the one that the values' header names, or else sunshine hours."""
    sheet = read_sheet(path)
    columns = _find_columns(sheet, quantity, column)
    headers = [sheet.headers[index] for index in columns.values]
    stated = _named_quantity(headers[0])
    quantity = quantity or stated or SUNSHINE_HOURS
    if (
        stated not in (None, quantity)
        and (stated, quantity) != (SUNSHINE_HOURS, SUNSHINE_FRACTION)
        and not column
    ):
        raise InputError(
            f"{path}: {excerpt(headers[0])} does not give {quantity.name}. Leave out --quantity."
        )
    found = list(_observations(sheet, columns))
    notes = [
        f"{path}: {quantity.name} from {excerpt(headers[0])}"
        + f" to {excerpt(headers[-1])}" * (len(headers) > 1)
        + "."
    ]
    if quantity is IRRADIATION:
        layers = layers_of(each for _, each in found)
        if stated is not IRRADIATION and look_like_hours(layers):
            raise InputError(
                f"{path}: the values look like hours of sunshine, which --quantity does not convert. "
                'Leave it out or, if they are irradiation, put the unit in the headers, as in "Jan MJ/m2".'
            )
        unit = _ENERGY_UNIT.search(headers[0].replace("_", " "))
        quantity = dataclasses.replace(quantity, unit=f"{unit[1]}/m²" if unit else "in the file's unit")
        return Survey(str(path), quantity, layers, notes)
    return _sunshine(Survey(str(path), quantity, [], notes), found, stated)


def _sunshine(survey: Survey, found: list[tuple[int, Observation]], stated: Quantity | None) -> Survey:
    """The size of the values tells fractions from per cent, and a day's hours from a month's."""
    usual = statistics.median([each.value for _, each in found] or [0])
    wants_fractions = survey.quantity is SUNSHINE_FRACTION
    has_fractions = wants_fractions and (stated is SUNSHINE_FRACTION or (stated is None and usual <= 1))
    highest = 1 if has_fractions else 24
    if usual > highest:
        survey.notes.append(
            "The values are taken as " + ("per cent." if has_fractions else "totals, and made daily means.")
        )
        found = [
            (line, each._replace(value=each.value / (100 if has_fractions else days_in(each.month))))
            for line, each in found
        ]
    for line, each in found:
        if each.value > highest:
            raise InputError(
                f"{survey.source}: line {line}: {each.station} has more sunshine than a day can hold. "
                "Correct it or, if the values are irradiation, give --quantity irradiation."
            )
    layers = layers_of(each for _, each in found)
    if wants_fractions and not has_fractions:
        survey.notes.append("The values are taken as hours, and divided by the length of the day.")
        layers = list(map(as_fractions, layers))
    return dataclasses.replace(survey, layers=layers)


def _find_columns(sheet: Sheet, quantity: Quantity | None, column: str | None) -> _Columns:
    latitude, longitude = (_only(sheet, sheet.columns(names)) for names in (LATITUDE, LONGITUDE))
    free = [index for index in range(len(sheet.headers)) if index not in (latitude, longitude)]
    names = [index for index in sheet.columns(_NAME) if index in free]
    texts = [
        index
        for index in free
        if not _holds_numbers(sheet, index) and any(row[index] for _, row in sheet.rows)
    ]
    by_month = {index: month for index in free if (month := read_month(sheet.headers[index]))}
    dated = [index for index in sheet.columns(_MONTH) if not _named_quantity(sheet.headers[index])]
    month = None if by_month or not dated else dated[0]
    others = [index for index in free if index not in (*by_month, *dated)]
    name = next((index for index in (*names, *texts) if index in others), None)
    if column:
        chosen = _chosen(sheet, column)
        return _Columns(name, latitude, longitude, month, {chosen: by_month.get(chosen)})
    if by_month:
        _only(sheet, list({_named_quantity(sheet.headers[index]): index for index in by_month}.values()))
        undated = [index for index in by_month if not re.search(r"\d{4}", sheet.headers[index])]
        for number in {by_month[index] for index in undated}:
            _only(sheet, [index for index in undated if by_month[index] == number])
        return _Columns(name, latitude, longitude, None, dict(by_month))
    candidates = [index for index in others if index not in (*names, *texts) and sheet.headers[index]]
    return _Columns(name, latitude, longitude, month, {_value_column(sheet, candidates, quantity): None})


def _value_column(sheet: Sheet, candidates: list[int], quantity: Quantity | None) -> int:
    named = {index: _named_quantity(sheet.headers[index]) for index in candidates}
    preferred = (
        [index for index in candidates if named[index] is (quantity or SUNSHINE_HOURS)],
        [index for index in candidates if quantity is SUNSHINE_FRACTION and named[index] is SUNSHINE_HOURS],
        [index for index in candidates if named[index]],
        [index for index in candidates if index not in sheet.columns(_NO_VALUE)],
    )
    best = next((each for each in preferred if each), [])
    if len(best) != 1:
        choices = ", ".join(excerpt(sheet.headers[index]) for index in best[:12])
        raise InputError(
            f"{sheet.path}: the values could be any of {choices}. Choose one with --column."
            if best
            else f"{sheet.path}: no column of values. Add sunshine_hours, or a column for each month."
        )
    return best[0]


def _only(sheet: Sheet, indices: list[int]) -> int:
    if len(indices) > 1:
        first, second = (excerpt(sheet.headers[index]) for index in indices[:2])
        raise InputError(
            f"{sheet.path}: only one of the columns {first} and {second} can be used. Remove the other."
        )
    return indices[0]


def _chosen(sheet: Sheet, column: str) -> int:
    for index, header in enumerate(sheet.headers):
        if header.casefold() == column.strip().casefold():
            return index
    headers = ", ".join(map(excerpt, sheet.headers[:30]))
    raise InputError(f"{sheet.path}: no column is named {excerpt(column)}. Give --column one of: {headers}.")


def _named_quantity(header: str) -> Quantity | None:
    return next((each for each, words in _QUANTITY_WORDS.items() if words & set(words_of(header))), None)


def _holds_numbers(sheet: Sheet, index: int) -> bool:
    return any(is_number(row[index]) for _, row in sheet.rows)


def _observations(sheet: Sheet, columns: _Columns) -> Iterator[tuple[int, Observation]]:
    # Positions show which mark is the decimal one. The other separates thousands.
    marks = {mark for _, row in sheet.rows for mark in ".," if mark in row[columns.latitude]}
    resaved = {} if columns.month is None else first_days([row[columns.month] for _, row in sheet.rows])
    for line, row in sheet.rows:
        if next(filter(None, row)).casefold() in _SUMS:
            continue
        # A row of units, a footnote or a station without values.
        if not any(re.search(r"\d", row[index]) for index in columns.values) and not is_number(
            row[columns.latitude]
        ):
            continue
        name = (
            excerpt(row[columns.name]) if columns.name is not None and row[columns.name] else f"line {line}"
        )
        try:
            position = _position(sheet, row, columns)
            for index, month in columns.values.items():
                month = month if columns.month is None else _month(row[columns.month], resaved)
                if math.isfinite(value := _value(row[index], marks)):
                    yield line, Observation(month, name, *position, value)
        except ValueError as error:
            raise InputError(f"{sheet.path}: line {line}: {error}") from None


def _position(sheet: Sheet, row: list[str], columns: _Columns) -> tuple[float, float]:
    position = []
    for index, name, sides, low, high in (
        (columns.latitude, "latitude", "ns", -90, 90),
        (columns.longitude, "longitude", "ew", -180, 360),
    ):
        degrees = read_angle(row[index], sides, sheet.headers[index])
        if degrees is None or not low <= degrees <= high:
            raise ValueError(
                f"{excerpt(row[index])} is not a {name}. Write it as -1.33 or 1.33 {sides[1].upper()}."
            )
        position.append(degrees)
    return position[0], position[1]


def _month(text: str, resaved: dict[str, int]) -> int:
    if month := resaved.get(text) or read_month(text):
        return month
    raise ValueError(f"{excerpt(text)} is not a month. Write it as 7, Jul or 2026-07.")


def _value(text: str, decimal_marks: set[str]) -> float:
    value = read_grouped(text, decimal_marks)
    if value in _CODES:
        return math.nan
    if value is None or value < 0:
        raise ValueError(
            f"{excerpt(text)} is not a number from zero up. Correct it, or leave the cell empty."
        )
    return value
