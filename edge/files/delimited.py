"""CSV and its relatives: TOA5, MIDC and whatever else has a header above separated cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.files.cells import SPACES
from edge.files.columns import LENGTH_HEADER, TIME_HEADER, Column, assign_columns, find_header
from edge.files.dialects import Dialect, find_dialect, translate
from edge.files.header import Layout, find_layout, top_lines
from edge.files.moments import shape_of
from edge.files.names import words_of
from edge.files.numbers import is_number, read_number
from edge.files.options import DateOrder, ReadOptions, Stamp
from edge.files.preamble import as_statements, stated_site, stated_unit, stated_zone
from edge.files.rows import RowReader
from edge.files.table import Table
from edge.files.text import Block, excerpt
from edge.files.time_columns import spare_time_columns
from edge.files.timeline import ORDER_NAMES, Timeline
from edge.files.units import IRRADIANCE
from edge.files.zones import Zone, parse_zone, zone_from_flag, zone_in

_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_STAMP_WORDS: dict[Stamp, set[str]] = {
    "start": {"start", "begin", "beginning", "starting"},
    "end": {"end", "ending"},
}
_ORDER_HINTS: dict[DateOrder, str] = {
    "dmy": r"(dd?|tt|jj)\Wmm?\W[yja]{2}",
    "mdy": r"mm?\Wdd?\Wyy",
    "ymd": r"yy\Wmm\Wdd",
}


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
    columns, notes = _columns(layout, dialect, statements, options)
    order = _stated_order(layout, dialect) if options.date_order is None else options.date_order
    timeline = Timeline((order,) if order else ("dmy", "mdy", "ymd"))
    reader = RowReader(layout, columns, timeline, options.skip_bad_lines, dialect.unnamed_columns)
    blocks = itertools.chain([head.from_line(len(layout.above))], rest, [None])
    for block, following in itertools.pairwise(blocks):
        if block:
            reader.read(block, is_last=following is None)
    if not reader.count:
        raise ValueError(
            f"no row below line {len(layout.above)} could be read. Check that it is the right file"
        )

    zone, zone_text = (
        _zone(layout, dialect, statements, options)
        if timeline.needs_zone
        else (None, "in the zone of each time")
    )
    dotted = any(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in _first_time(layout))
    order = timeline.settle_order("dmy" if dotted else None)
    if timeline.has_unordered_dates:
        zone_text += f", dates {ORDER_NAMES[order]} (--date-order)"
    times, time_notes = timeline.finish(order, zone)
    values = {column: each.array() for column, each in reader.values.items()}
    lengths = next((values.pop(each) for each in columns if each.header.lower() == LENGTH_HEADER), None)
    for column in reader.text_cells.keys() & values.keys():
        if np.isnan(values[column]).all():  # remarks that begin below the rows first looked at
            del values[column]
    return Table(
        _format(layout, dialect, reader.notation.has_decimal_commas),
        times,
        values,
        f"{_time_names(layout)}, {zone_text}",
        dialect.stamp or _stamp(layout, timeline),
        [each.name for each in layout.headings],
        lengths,
        stated_site(statements),
        notes + reader.notes() + time_notes,
    )


def _columns(
    layout: Layout, dialect: Dialect, statements: str, options: ReadOptions
) -> tuple[list[Column], list[str]]:
    names = [each.name for each in layout.headings]
    times = set(layout.time.roles.values()) | (set() if TIME_HEADER in names else spare_time_columns(names))
    free = [index for index, name in enumerate(names) if name and index not in times]
    columns, notes = assign_columns(layout.headings, free, options, dialect.never)
    chosen = {
        channel
        for channel, header in options.columns
        if header and find_header(layout.headings, header) is not None
    }
    text = [
        each
        for each in columns
        if each.channel not in (*chosen, *IRRADIANCE) and _holds_text(layout, each.index)
    ]
    if text:
        notes.append(f"Columns of text, left out: {', '.join(excerpt(each.header) for each in text[:8])}.")
    if len(text) == len(columns):
        raise ValueError("no column beside the time holds numbers. Check that it is the right file")
    return [
        replace(each, unit=stated_unit(statements, each.header))
        if each.channel in IRRADIANCE and not each.unit
        else each
        for each in columns
        if each not in text
    ], notes


def _holds_text(layout: Layout, index: int) -> bool:
    cells = [row[index] for row in layout.sample if index < len(row) and layout.time.fits(row)]
    return sum(read_number(cell) is None for cell in cells) > sum(map(is_number, cells))


def _time_labels(layout: Layout) -> list[str]:
    """All that the header says of the time columns."""
    headings = [layout.headings[index] for index in layout.time.roles.values()]
    return [" ".join([each.name, *each.below]) for each in headings]


def _time_names(layout: Layout) -> str:
    names = {index: layout.headings[index].name for index in sorted(layout.time.roles.values())}
    return " + ".join(excerpt(name) if name else f"column {index + 1}" for index, name in names.items())


def _first_time(layout: Layout) -> list[str]:
    row = next(row for row in layout.sample if layout.time.fits(row))
    return [row[index] for index in layout.time.roles.values()]


def _stated_order(layout: Layout, dialect: Dialect) -> DateOrder | None:
    label = " ".join(_time_labels(layout)).lower()
    return next((order for order, hint in _ORDER_HINTS.items() if re.search(hint, label)), dialect.date_order)


def _zone(layout: Layout, dialect: Dialect, statements: str, options: ReadOptions) -> tuple[Zone, str]:
    """The zone of times that have none. What a file says stands: the flag may be meant for another."""
    labels = _time_labels(layout)
    own_names = (dialect.zone_names.get(word, "") for label in labels for word in words_of(label))
    named = [
        *map(zone_in, labels),
        *map(parse_zone, own_names),
        parse_zone(dialect.zone or ""),
        stated_zone(statements),
    ]
    if zone := next(filter(None, named), None):
        overruled = options.timezone and zone_from_flag(options.timezone).name != zone.name
        return zone, f"in {zone.name} as the file says" + (
            ", so --timezone does not apply" if overruled else ""
        )
    if options.timezone is None:
        raise ValueError(
            f"times such as {excerpt(' '.join(_first_time(layout)))} name no zone. Give that of the clock: "
            "--timezone UTC, an offset such as --timezone UTC-7, or if it follows summer time a region "
            "such as --timezone Europe/Madrid"
        )
    zone = zone_from_flag(options.timezone)
    return zone, f"in {zone.name}"


def _stamp(layout: Layout, timeline: Timeline) -> Stamp | None:
    labels = _time_labels(layout)
    shape = shape_of(_first_time(layout)[0])
    if labels == [TIME_HEADER] or (shape and "interval" in shape.words):
        return "start"
    words = set(words_of(" ".join(labels)))
    said = next((stamp for stamp, own in _STAMP_WORDS.items() if words & own), None)
    return said or ("end" if timeline.has_hour_24 else None)


def _format(layout: Layout, dialect: Dialect, decimal_commas: bool) -> str:
    traits = [_SEPARATOR_NAMES[layout.separator]] * (layout.separator != ",") + [
        "decimal commas"
    ] * decimal_commas
    return f"{dialect.name} with {' and '.join(traits)}" if traits else dialect.name
