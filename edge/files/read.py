"""Data files in, records out. Each file is recognised by its content and read in one pass."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from drivers.common.errors import InputError, OperationError
from edge.core.progress import Progress
from edge.core.series import Records
from edge.core.site import Site
from edge.core.times import iso
from edge.files.bsrn import is_bsrn, read_bsrn
from edge.files.columns import check_units, find_header, missing_header
from edge.files.delimited import read_delimited
from edge.files.describe import Account, account_of, describe
from edge.files.epw import is_epw, read_epw
from edge.files.intervals import to_series
from edge.files.merge import Merger
from edge.files.names import Heading
from edge.files.noaa import is_noaa, read_noaa
from edge.files.options import ReadOptions, zone_from_flag
from edge.files.plausibility import Assumptions
from edge.files.table import Table
from edge.files.text import Block, read_blocks

# A satellite's grid point may lie this far from a station, and still be about that station.
SAME_SITE_DEGREES = 0.5

_DEFAULTS = ReadOptions()
_READERS = ((is_bsrn, read_bsrn), (is_noaa, read_noaa), (is_epw, read_epw))


@dataclass(frozen=True)
class Contents:
    records: Records
    site: Site | None  # where a file names one
    notes: tuple[str, ...]  # what was understood, as lines for the user
    assumptions: Assumptions
    accounts: Sequence[Account]


def read_files(paths: Sequence[Path], options: ReadOptions = _DEFAULTS) -> Contents:
    """Files of one step are merged, and where they disagree the first stands. Other steps stay apart."""
    check_units(options)
    if options.timezone is not None:
        zone_from_flag(options.timezone)
    mergers: dict[float, Merger] = {}
    paths = [Path(path) for path in paths]
    with Progress("Reading", sum(map(_size, paths))) as progress:
        accounts = [_read_file(path, options, mergers, progress.advance) for path in paths]
    _check_chosen_columns(accounts, options)
    merged = [mergers[step].finish() for step in sorted(mergers)]
    notes = describe(accounts) + [
        f"The files disagree at {each.conflicts:,} times, from {iso(each.first_conflict)}. "
        "The first one named stands."
        for _, each in merged
        if each.conflicts
    ]
    return Contents(
        Records(tuple(series for series, _ in merged)),
        _common_site(accounts),
        tuple(notes),
        _assumptions(accounts),
        accounts,
    )


def is_same_site(one: Site, other: Site) -> bool:
    east = (one.longitude - other.longitude + 180) % 360 - 180
    return max(abs(one.latitude - other.latitude), abs(east)) <= SAME_SITE_DEGREES


def _read_file(
    path: Path, options: ReadOptions, mergers: dict[float, Merger], advance: Callable[[int], object]
) -> Account:
    try:
        table = _read_table(path, options, advance)
        columns = list(table.values)
        series = to_series(table, options)
        account = account_of(path, table, columns, series, options)
        for each in series:
            if each.seconds in mergers:
                mergers[each.seconds].add(each)
            else:
                mergers[each.seconds] = Merger(each)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    except MemoryError:
        raise OperationError(f"{path}: does not fit in memory. Take a year at a time.") from None
    return account


def _read_table(path: Path, options: ReadOptions, advance: Callable[[int], object]) -> Table:
    with contextlib.closing(read_blocks(path, advance)) as blocks:
        head = next(blocks, Block(b"", 1))
        reader = next((read for fits, read in _READERS if fits(head)), read_delimited)
        return reader(head, blocks, options)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def _check_chosen_columns(accounts: Sequence[Account], options: ReadOptions) -> None:
    """--column applies to the files that have such a header, and some file must."""
    for channel, wanted in options.columns:
        found = (find_header([Heading(name) for name in each.headers], wanted) for each in accounts)
        if wanted and accounts and all(index is None for index in found):
            raise InputError(
                f"{accounts[0].path}: --column {channel}: {missing_header(wanted, accounts[0].headers)}"
            )


def _assumptions(accounts: Sequence[Account]) -> Assumptions:
    units = {each.channel: each.unit for account in accounts for each in account.columns if each.unit}
    return Assumptions(units, next((each.given_zone for each in accounts if each.given_zone), None))


def _common_site(accounts: Sequence[Account]) -> Site | None:
    sites = [(each.path, each.site) for each in accounts if each.site]
    for path, site in sites[1:]:
        if not is_same_site(sites[0][1], site):
            raise InputError(
                f"{path}: measured at {site.latitude:g}, {site.longitude:g}, but {sites[0][0]} at "
                f"{sites[0][1].latitude:g}, {sites[0][1].longitude:g}. Take one station's files at a time."
            )
    return sites[0][1] if sites else None
