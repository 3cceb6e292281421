"""What `report` and `web` share: from their arguments to the pages."""

import contextlib
import datetime
import gc
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from drivers.common.errors import InputError
from edge.cli.source import Source
from edge.collector.opening import is_central, open_central
from edge.report.archive import FileArchive, StoredArchive
from edge.report.fleet import FleetPages
from edge.report.history import History, PageCache
from edge.report.pages import OpenPages, Pages
from edge.report.station import StationPages
from edge.service.health import open_for_health
from edge.store.database import needs_migration


def choose_pages(
    source: Source, database: str | None, first: datetime.date, last: datetime.date
) -> OpenPages:
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    if not database and len(source.files) == 1 and source.files[0].is_file() and is_central(source.files[0]):
        return lambda: _fleet(str(source.files[0]), first, last)
    if database and source.files:
        raise InputError("Give either files, for a station's pages, or --database, for the fleet's.")
    if database and _is_stations(Path(database)):
        raise InputError(
            f"{database}: is a station's own database. Name its station.toml with --config instead."
        )
    if database:
        return lambda: _fleet(database, first, last)
    # Loading a stored day sets off collections, and each would search all that has been imported.
    gc.freeze()
    cache = PageCache()
    if not source.files:
        return lambda: _stored(source, cache, first, last)
    # Days before the first are read too: the checks learn from them.
    archive = FileArchive(source.config, source.records(last=last))
    return lambda: contextlib.nullcontext(StationPages(History(source.config, archive, cache), first, last))


def _is_stations(path: Path) -> bool:
    try:
        return not needs_migration(path)
    except (InputError, sqlite3.Error, OSError):
        return False


@contextlib.contextmanager
def _fleet(database: str, first: datetime.date, last: datetime.date) -> Iterator[Pages]:
    with open_central(database) as db:
        yield FleetPages(db, first, last)


@contextlib.contextmanager
def _stored(source: Source, cache: PageCache, first: datetime.date, last: datetime.date) -> Iterator[Pages]:
    config, path = source.config, source.config.station.database
    with contextlib.closing(open_for_health(path)) as db:
        yield StationPages(History(config, StoredArchive(config, db), cache), first, last)
