"""What was understood of each file, in words. Files that were read alike share one account."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from drivers.common.channels import measurand
from drivers.common.zones import Zone
from edge.core.series import Series
from edge.core.site import Site
from edge.core.times import iso
from edge.files.columns import LITERAL_PREFIX, Column
from edge.files.options import ReadOptions
from edge.files.table import Table
from edge.files.text import excerpt

_MOST_LISTED = 8


@dataclass(frozen=True)
class Account:
    path: Path
    format: str
    headers: list[str]
    site: Site | None
    rows: int
    first: float
    last: float
    lines: tuple[str, ...]
    notes: list[str]
    columns: Sequence[Column]
    given_zone: Zone | None


def account_of(
    path: Path, table: Table, columns: Sequence[Column], series: Sequence[Series], options: ReadOptions
) -> Account:
    stamp = options.stamp or table.stamp
    steps = " and ".join(f"{step:g} s" for step in sorted({each.seconds for each in series}))
    lines = [
        table.clock,
        f"step: {steps}; stamp: {stamp or 'start, assumed (--stamp)'}",
        *_column_lines(columns),
    ]
    if site := table.site:
        lines.append(
            f"site: latitude {site.latitude:g}, longitude {site.longitude:g}, altitude {site.altitude:g} m"
        )
    first, last = min(each.start[0] for each in series), max(each.start[-1] for each in series)
    rows = sum(map(len, series))
    return Account(
        path,
        table.format,
        table.headers,
        site,
        rows,
        first,
        last,
        tuple(lines),
        table.notes,
        columns,
        table.given_zone,
    )


def describe(accounts: Sequence[Account]) -> list[str]:
    groups: dict[tuple[str, tuple[str, ...]], list[Account]] = {}
    for account in accounts:
        groups.setdefault((account.format, account.lines), []).append(account)
    text = []
    for (format, lines), group in groups.items():
        name = f"{group[0].path}" + (f" and {len(group) - 1} more" if len(group) > 1 else "")
        first, last = min(each.first for each in group), max(each.last for each in group)
        rows = sum(each.rows for each in group)
        text.append(f"{name}: {format}, {rows:,} record{'s' * (rows > 1)} from {iso(first)} to {iso(last)}")
        text += [f"  {line}" for line in (*lines, *_notes(group))]
    return text


def _notes(group: Sequence[Account]) -> list[str]:
    shared = [note for note in group[0].notes if all(note in each.notes for each in group)]
    own = [f"{each.path}: {note}" for each in group for note in each.notes if note not in shared]
    more = [f"And {len(own) - _MOST_LISTED} more such notes."] * (len(own) > _MOST_LISTED)
    return shared + own[:_MOST_LISTED] + more


def _column_lines(columns: Sequence[Column]) -> list[str]:
    lines, as_named, others = [], [], []
    for column in (each for each in columns if not each.statistic):
        known = measurand(column.channel)
        unit = known.unit if known else None
        if unit and column.channel == column.header and not column.unit:
            as_named.append(f"{column.channel} ({unit})")
        elif unit:
            extras = [each.statistic for each in columns if each.channel == column.channel and each.statistic]
            lines.append(
                f"{column.channel}: {excerpt(column.header)}, {_unit_words(column, unit)}"
                + (f", with {', '.join(extras)}" if extras else "")
            )
        else:
            renamed = column.channel != column.header.lstrip(LITERAL_PREFIX)
            others.append(excerpt(column.header) + f" as {excerpt(column.channel)}" * renamed)
    if as_named:
        lines.append(f"columns: {', '.join(as_named)}")
    if others:
        more = f" and {len(others) - _MOST_LISTED} more" if len(others) > _MOST_LISTED else ""
        lines.append(f"other columns, kept as they are: {', '.join(others[:_MOST_LISTED])}{more}")
    return lines


def _unit_words(column: Column, own: str) -> str:
    if column.unit is None:
        return f"{own} assumed (--unit)"
    if column.unit.name == own:
        return own
    return f"{column.unit.name}{' per interval' * column.unit.per_interval} turned into {own}"
