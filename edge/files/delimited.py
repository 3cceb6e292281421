"""CSV and its relatives: TOA5, MIDC and whatever else has a header above separated cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS, is_analysed
from edge.core.series import Floats
from edge.core.site import Site
from edge.files.cells import SPACES
from edge.files.columns import LENGTH_HEADER, TIME_HEADER, Column, assign_columns
from edge.files.dialects import Dialect, find_dialect, translate
from edge.files.header import Layout, find_layout, top_lines
from edge.files.numbers import is_number, read_number
from edge.files.options import ReadOptions
from edge.files.preamble import as_statements, stated_site, stated_unit
from edge.files.rows import RowReader
from edge.files.table import Table
from edge.files.text import Block, excerpt
from edge.files.time_columns import spare_time_columns
from edge.files.time_hints import TimeHints
from edge.files.timeline import ORDER_NAMES, Timeline

_SEPARATOR_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_MOST_LISTED = 8


def read_delimited(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    """Raises ValueError for a file that cannot be read, or not without a guess."""
    time_headers = [header for channel, header in options.columns if channel in ("time", "date")]
    layout = find_layout(top_lines(head.text), time_headers)
    dialect = find_dialect(layout)
    return read_table(translate(layout, dialect), dialect, head, rest, options)


def read_table(
    layout: Layout, dialect: Dialect, head: Block, rest: Iterator[Block], options: ReadOptions
) -> Table:
    statements = as_statements(layout.above[: layout.header_line], layout.separator)
    clock = TimeHints(layout, dialect, statements)
    columns, notes = _columns(layout, dialect, statements, options)
    order = options.date_order or clock.stated_order
    timeline = Timeline((order,) if order else ("dmy", "mdy", "ymd"))
    reader = RowReader(layout, columns, timeline, options.skip_bad_lines, dialect.unnamed_columns)
    reader.read(itertools.chain([head.from_line(len(layout.above))], rest))
    times, understood, time_notes = _times(timeline, clock, options)

    values = {column: each.array() for column, each in reader.values.items()}
    for column in reader.text_cells:
        if np.isnan(values[column]).all():  # remarks that begin below the rows first looked at
            del values[column]
    lengths = next((values.pop(each) for each in list(values) if each.header.lower() == LENGTH_HEADER), None)
    traits = [_SEPARATOR_NAMES.get(layout.separator), "decimal commas" * reader.notation.has_decimal_commas]
    return Table(
        format=", ".join(filter(None, [dialect.name, *traits])),
        times=times,
        values=values,
        clock=understood,
        stamp=clock.stamp(timeline.has_hour_24),
        headers=[each.name for each in layout.headings],
        lengths=lengths,
        site=stated_site(statements) or _site_in_columns(layout),
        notes=notes + reader.notes() + time_notes,
    )


def _times(timeline: Timeline, clock: TimeHints, options: ReadOptions) -> tuple[Floats, str, list[str]]:
    """The times in UTC, how they were understood, and notes."""
    zone, origin = clock.zone(options.timezone) if timeline.needs_zone else (None, "")
    order = timeline.settle_order(clock.usual_order)
    times, notes = timeline.finish(order, zone)
    dates = f", {ORDER_NAMES[order]} (--date-order)" if timeline.has_unordered_dates else ""
    zone_words = f"{zone.name}, {origin}" if zone else "UTC or the offset that each time gives"
    return times, f"time: {clock.columns}{dates}; zone: {zone_words}", notes


def _site_in_columns(layout: Layout) -> Site | None:
    """Some exports repeat the position in every row."""
    cells = zip(layout.headings, layout.sample[0], strict=False)
    wanted = re.compile(r"(?i)(lat|latitude|lon|longitude|alt|altitude)( ?[(\[].*)?")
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
        raise ValueError("no column beside the time holds numbers. Check that it is the right file")
    return columns, notes


def _holds_text(column: Column, cells: list[str]) -> bool:
    """A known channel with digits in its text is kept, so that its first odd cell is reported."""
    text = [cell for cell in cells if read_number(cell) is None]
    if column.channel in IRRADIANCE_CHANNELS or (
        is_analysed(column.channel) and re.search(r"\d", "".join(text))
    ):
        return False
    return len(text) > sum(map(is_number, cells))
