"""CSV and its relatives: TOA5, MIDC and whatever else has a header above separated cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS, is_analysed, quantity_of
from drivers.common.zones import Zone
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.files.cells import SPACES
from edge.files.columns import LENGTH_HEADER, TIME_HEADER, Column, assign_columns
from edge.files.dialects import Dialect, find_dialect, translate
from edge.files.header import Layout, find_layout, top_lines
from edge.files.intervals import too_long
from edge.files.no_table import check_time_of_day, why_no_table
from edge.files.numbers import is_number, read_number
from edge.files.options import ReadOptions, zone_from_flag
from edge.files.preamble import as_statements, stated_codes, stated_site, stated_unit
from edge.files.rows import RowReader
from edge.files.second_look import second_look
from edge.files.steps import LONGEST_STEP
from edge.files.table import Table
from edge.files.text import Block, excerpt
from edge.files.time_columns import spare_time_columns
from edge.files.time_hints import TimeHints
from edge.files.timeline import ORDER_NAMES, Timeline

_SEPARATOR_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_MOST_LISTED = 8
_NO_NUMBERS = "no column beside the time holds numbers. Check that it is the right file"


def read_delimited(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    """Raises ValueError for a file that cannot be read, or not without a guess."""
    lines = top_lines(head.text)
    layout = find_layout(
        lines, {role: header for role, header in options.columns if role in ("time", "date")}
    )
    if layout is None:
        raise ValueError(why_no_table(lines))
    check_time_of_day(layout)
    dialect = find_dialect(layout)
    return read_table(translate(layout, dialect), dialect, head, rest, options)


def read_table(
    layout: Layout, dialect: Dialect, head: Block, rest: Iterator[Block], options: ReadOptions
) -> Table:
    statements = as_statements(layout.above[: layout.header_line], layout.separator)
    hints = TimeHints(layout, dialect, statements)
    columns, notes = _columns(layout, dialect, statements, options)
    _refuse_daily_rows(layout, columns)
    order = options.date_order or hints.stated_order
    timeline = Timeline((order,) if order else ("dmy", "mdy", "ymd"))
    reader = RowReader(layout, columns, timeline, options.skip_bad_lines, dialect.unnamed_columns)
    reader.read(itertools.chain([head.from_line(len(layout.above))], rest))
    zone, is_given = hints.zone(options.timezone) if timeline.needs_zone else (None, False)
    order = timeline.settle_order(hints.usual_order)
    dates = f", {ORDER_NAMES[order]} (--date-order)" if timeline.has_unordered_dates else ""
    times, time_notes = timeline.finish(order, zone, is_given)

    values = {column: each.array() for column, each in reader.values.items()}
    for column in reader.text_cells:
        if np.isnan(values[column]).all():  # remarks that begin below the rows first looked at
            del values[column]
    lengths = next((values.pop(each) for each in list(values) if each.header.lower() == LENGTH_HEADER), None)
    if not values:
        raise ValueError(_NO_NUMBERS)
    notes += _drop_stated_codes(values, stated_codes(statements))
    notes += second_look(values, layout.headings, options)
    traits = [_SEPARATOR_NAMES.get(layout.separator), "decimal commas" * reader.notation.has_decimal_commas]
    return Table(
        format=", ".join(filter(None, [dialect.name, *traits])),
        times=times,
        values=values,
        clock=f"time: {hints.columns}{dates}; zone: {_zone_words(zone, is_given, options.timezone)}",
        given_zone=zone if is_given else None,
        stamp=hints.stamp(timeline.has_hour_24),
        headers=[each.name for each in layout.headings],
        lengths=lengths,
        site=stated_site(statements) or _site_in_columns(layout),
        notes=notes + reader.notes() + time_notes,
    )


def _drop_stated_codes(values: dict[Column, Floats], codes: list[float]) -> list[str]:
    """-9 may be true of a temperature or a current, so there only a code of -99 or beyond counts."""
    count = 0
    for column, each in values.items() if codes else ():
        is_signed = quantity_of(column.channel) in ("temperature", "current", None)
        found = np.isin(each, [code for code in codes if abs(code) >= 99 or not is_signed])
        each[found] = np.nan
        count += int(found.sum())
    return [f"Values that the file itself calls missing: {count:,}."] if count else []


def _refuse_daily_rows(layout: Layout, columns: list[Column]) -> None:
    """Before the user is asked for a zone or a date order, which would be of no use."""
    if not layout.time.is_date_only or len(layout.sample) < 2:
        return
    lengths = [
        cell
        for each in columns
        if each.header.lower() == LENGTH_HEADER
        for cell in layout.sample[0][each.index :][:1]
    ]
    if not lengths or (read_number(lengths[0]) or 0) > LONGEST_STEP:
        raise ValueError(too_long(DAY_SECONDS, [] if lengths else columns))


def _zone_words(zone: Zone | None, is_given: bool, flag: str | None) -> str:
    if zone is None:
        return "UTC or the offset that each time gives"
    if is_given:
        return f"{zone.name}, from --timezone"
    is_overruled = flag and zone_from_flag(flag).name != zone.name
    return f"{zone.name}, from the file" + (", so --timezone does not apply" if is_overruled else "")


def _site_in_columns(layout: Layout) -> Site | None:
    """Some exports repeat the position in every row."""
    cells = zip(layout.headings, layout.sample[0], strict=False)
    wanted = re.compile(r"(?i)(lat|latitude|lon|longitude|alti?|altitude)( ?[(\[].*)?")
    return stated_site(
        "\n".join(f"{each.name}: {cell}" for each, cell in cells if wanted.fullmatch(each.name))
    )


def _columns(
    layout: Layout, dialect: Dialect, statements: str, options: ReadOptions
) -> tuple[list[Column], list[str]]:
    names = [each.name for each in layout.headings]
    times = set(layout.time.roles.values()) | (set() if TIME_HEADER in names else spare_time_columns(names))
    free = [index for index, name in enumerate(names) if name and index not in times]
    found, notes = assign_columns(layout.headings, free, options, dialect.never)
    rows = [row for row in layout.sample if layout.time.fits(row)]
    columns, text = [], []
    for column in found:
        if _holds_text(column, [row[column.index] for row in rows if column.index < len(row)]):
            text.append(excerpt(column.header))
        elif column.channel in IRRADIANCE_CHANNELS and not column.unit:
            columns.append(replace(column, unit=stated_unit(statements, column.header)))
        else:
            columns.append(column)
    if text:
        notes.append(f"Columns of text, left out: {', '.join(text[:_MOST_LISTED])}.")
    if not columns:
        raise ValueError(_NO_NUMBERS)
    return columns, notes


def _holds_text(column: Column, cells: list[str]) -> bool:
    """A known channel with digits in its text is kept, so that its first odd cell is reported."""
    text = [cell for cell in cells if read_number(cell) is None]
    if column.channel in IRRADIANCE_CHANNELS or (
        is_analysed(column.channel) and re.search(r"\d", "".join(text))
    ):
        return False
    return len(text) > sum(map(is_number, cells))
