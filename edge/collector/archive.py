"""One station's part of the central database, read back in the station's own shapes."""

import contextlib
import datetime
import itertools
import json
import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drivers.common.channels import CHANNELS
from drivers.common.errors import InputError
from edge.collector.database import CollectorDatabase
from edge.collector.opening import is_postgres, open_central
from edge.core.site import DAY_SECONDS, Site
from edge.core.times import from_iso, iso
from edge.files.holdings import Holdings, StationHoldings
from edge.store.database import open_database
from edge.store.records import Record
from edge.store.version import APPLICATION_ID

_EARLIEST, _LATEST = from_iso("0001-01-01T00:00:00"), from_iso("9999-12-31T23:59:59")
_PAGE_SECONDS = DAY_SECONDS // 4  # bounds the memory, also for records of a second


def time_bounds(start: float, end: float) -> list[str]:
    """The whole seconds around a span, for `time >= ? AND time < ?`.

    SQLite compares times as text, in which 00.500Z comes before 00Z. So a bound is written 00.000Z.
    """
    start, end = (min(max(time, _EARLIEST), _LATEST) for time in (start, end))
    return [iso(time).replace("Z", ".000Z") for time in (math.floor(start), math.ceil(end))]


@contextlib.contextmanager
def open_holdings(target: str | Path, station: str | None = None) -> Iterator[Holdings]:
    """From a station's database or the server's. `station` may be left out where there is only one."""
    if not is_postgres(target) and _is_a_stations(Path(target)):
        with contextlib.closing(open_database(Path(target))) as own:
            holdings = StationHoldings(own, str(target))
            if station and holdings.station not in (None, station):
                raise InputError(f'{target}: is the database of "{holdings.station}", not "{station}".')
            yield holdings
        return
    with open_central(target) as db:
        ids = [id for (id,) in db.query("SELECT station FROM stations ORDER BY station LIMIT 20")]
        if station is None and len(ids) != 1:
            raise InputError(f"{db.name}: name one of its stations. It has: {', '.join(ids) or 'none'}.")
        archive = Archive(db, ids[0] if station is None else station)
        archive.require_known()
        yield archive


def _is_a_stations(path: Path) -> bool:
    uri = f"{path.absolute().as_uri()}?mode=ro"
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(uri, uri=True)) as db:
        return db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    return False


class Archive(Holdings):
    station: str

    def __init__(self, db: CollectorDatabase, station: str) -> None:
        self._db, self.station, self.name = db, station, db.name

    def require_known(self) -> None:
        known = [name for (name,) in self._db.query("SELECT station FROM stations ORDER BY station")]
        if self.station not in known:
            listed = ", ".join(known[:20]) + ", ..." * (len(known) > 20)
            raise InputError(f'{self._db.name}: has no station "{self.station}". It has: {listed or "none"}.')

    def site(self) -> Site | None:
        """As the latest summary gives it."""
        rows = self._db.query(
            "SELECT latitude, longitude, coalesce(altitude, 0) FROM summaries WHERE station = ? "
            "AND abs(latitude) <= 90 AND abs(longitude) <= 180 ORDER BY date DESC LIMIT 1",
            [self.station],
        )
        return Site(*rows[0]) if rows else None

    def channel_names(self) -> list[str]:
        """The standard channels in their usual order, then the others by name."""
        # One step through the index for each name. DISTINCT would read every record.
        rows = self._db.query(
            """WITH RECURSIVE names (name) AS (
                SELECT min(channel) FROM records WHERE station = ?
                UNION ALL SELECT (SELECT min(channel) FROM records WHERE station = ? AND channel > name)
                FROM names WHERE name IS NOT NULL)
            SELECT name FROM names WHERE name IS NOT NULL""",
            [self.station] * 2,
        )
        names = {name for (name,) in rows}
        return [name for name in CHANNELS if name in names] + sorted(names.difference(CHANNELS))

    def between(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Record]:
        """The records that start in the span, in order of time, streamed."""
        names = self.channel_names()
        page_end = start
        while page_end < min(end, _LATEST) and (first := self._first_second(names, page_end)) < end:
            page_end = min(end, first + _PAGE_SECONDS)
            yield from (each for each in self._page(names, first, page_end) if start <= each.start < end)

    def intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        return ((record.start, record.seconds) for record in self.between(start, end))

    def payloads(
        self, first: datetime.date = datetime.date.min, last: datetime.date = datetime.date.max
    ) -> Iterator[str]:
        """The summary of each day in the range, oldest first, as its JSON text."""
        sql = "SELECT payload FROM summaries WHERE station = ? AND date BETWEEN ? AND ? ORDER BY date"
        return (payload for (payload,) in self._db.query(sql, [self.station, str(first), str(last)]))

    def events(self, kind: str) -> Iterator[dict[str, Any]]:
        sql = "SELECT payload FROM events WHERE station = ? AND kind = ? ORDER BY time, received, id"
        return (json.loads(payload) for (payload,) in self._db.query(sql, [self.station, kind]))

    def _first_second(self, names: list[str], start: float) -> float:
        sql = "SELECT min(time) FROM records WHERE station = ? AND channel = ? AND time >= ? AND time < ?"
        bounds = time_bounds(start, math.inf)
        times = (self._db.query(sql, [self.station, name, *bounds])[0][0] for name in names)
        return min((math.floor(from_iso(time)) for time in times if time), default=math.inf)

    def _page(self, names: list[str], start: float, end: float) -> Iterator[Record]:
        sql = (
            "SELECT time, seconds, channel, mean, min, max, std, count FROM records "
            "WHERE station = ? AND channel = ? AND time >= ? AND time < ?"
        )
        bounds = time_bounds(start, end)
        rows = [row for name in names for row in self._db.query(sql, [self.station, name, *bounds])]
        times = {text: from_iso(text) for text in {row[0] for row in rows}}

        def interval(row: tuple[Any, ...]) -> tuple[float, float]:
            return times[row[0]], row[1]

        for (time, seconds), cells in itertools.groupby(sorted(rows, key=interval), interval):
            yield Record(time, seconds, {cell[2]: _statistics(cell[3:]) for cell in cells})


def _statistics(values: tuple[Any, ...]) -> list[Any]:
    return [values[0]] if all(each is None for each in values[1:]) else list(values)
