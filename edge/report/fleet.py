"""The fleet's page: who needs a visit, who is silent, a map, and each station's days."""

import datetime
import math
import re
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from edge.collector.alerts.texts import to_do
from edge.collector.database import CollectorDatabase
from edge.collector.fleet import CONDITIONS, SILENT_DAYS, Fleet, Member, read_fleet, read_verdicts
from edge.core.series import Floats
from edge.core.sphere import latitude_label, longitude_label, unwrapped
from edge.report.chart import Axis, round_step
from edge.report.pages import FRONT_PAGE
from edge.report.render import render

_GRID_DAYS = 366  # unless --from asks for more
_MOST_DATE_LABELS = 6

# A station's days are a byte each: a small letter for the verdict, a capital if the day had a fault.
_LETTERS: dict[str | None, bytes] = {"clear": b"cC", "not_clear": b"nN"}
_OTHER_LETTERS = b"uU"
# Painted in this order. Most days are of the first two kinds, and one long stroke under them halves the page.
_LAYERS = {
    "not_clear": re.compile(b"[cnCN]+"),
    "clear": re.compile(b"[cC]+"),
    "unknown": re.compile(b"[uU]+"),
    "fault": re.compile(b"[CNU]+"),
}

_NARROWEST_MAP, _WIDEST_MAP = 0.9, 1.9  # width over height
_SMALLEST_MAP = 0.5  # degrees
_MAP_MARGIN = 1.2
_MOST_NAMED = 40
_NAME_WIDTH, _NAME_HEIGHT = 2.2, 6  # of one letter, in per cent of a phone's map


@dataclass(frozen=True)
class Place:
    member: Member
    x: float  # per cent from the west
    y: float  # per cent from the south
    named: bool


@dataclass(frozen=True)
class FleetMap:
    x: Axis
    y: Axis
    shape: float
    places: list[Place]


@dataclass(frozen=True)
class DayGrid:
    first: datetime.date
    last: datetime.date
    axis: Axis
    strokes: dict[str, dict[str, str]]  # by station, then by layer: an SVG path


class FleetPages:
    names = (FRONT_PAGE,)

    def __init__(self, db: CollectorDatabase, first: datetime.date, last: datetime.date) -> None:
        self._db, self._first, self._last = db, first, last

    def render(self, name: str) -> bytes:
        now = time.time()
        fleet = read_fleet(self._db, now)
        members = sorted(fleet.members, key=lambda each: CONDITIONS.index(each.condition))
        visits = [each for each in members if each.faults]
        silent = [each for each in members if each.silent]
        return render(
            "fleet.html",
            fleet=fleet,
            numbers={each.station: number for number, each in enumerate(members)},
            rows=members,
            visits=visits,
            kinds=Counter(kind for each in visits for kind in {fault.kind: 0 for fault in each.faults}),
            silent=sorted(silent, key=lambda each: each.last_day or datetime.date.min, reverse=True),
            offline=[each for each in members if each.offline_since and not each.silent],
            map=fleet_map([each for each in members if each.position]),
            grid=self._grid(fleet),
            to_do=to_do,
            made=now,
            SILENT_DAYS=SILENT_DAYS,
        )

    def _grid(self, fleet: Fleet) -> DayGrid | None:
        if fleet.first_day is None or fleet.last_day is None:
            return None
        first, last = max(self._first, fleet.first_day), min(self._last, fleet.last_day)
        if self._first == datetime.date.min and (last - first).days >= _GRID_DAYS:
            first = last - datetime.timedelta(days=_GRID_DAYS - 1)
        if first > last:
            return None
        dates = [first + datetime.timedelta(days=each) for each in range((last - first).days + 1)]
        column = {date.isoformat(): index for index, date in enumerate(dates)}
        rows: dict[str, bytearray] = defaultdict(lambda: bytearray(len(dates)))
        for station, date, verdict, faults in read_verdicts(self._db, first, last):
            rows[station][column[date]] = _LETTERS.get(verdict, _OTHER_LETTERS)[faults > 0]
        return DayGrid(
            first, last, _date_axis(dates), {station: _strokes(row) for station, row in rows.items()}
        )


def _strokes(row: bytearray) -> dict[str, str]:
    paths = {
        layer: "".join(f"M{run.start()} 0H{run.end()}" for run in pattern.finditer(row))
        for layer, pattern in _LAYERS.items()
    }
    return {layer: path for layer, path in paths.items() if path}


def _date_axis(dates: list[datetime.date]) -> Axis:
    ticks = [(float(index), f"{date.day} {date:%b}") for index, date in enumerate(dates)]
    if len(dates) > 92:
        form = "%b" if len(dates) <= _GRID_DAYS else "%b %y"
        ticks = [(index, f"{date:{form}}") for index, date in enumerate(dates) if date.day == 1]
    return Axis(0, len(dates), ticks[:: math.ceil(len(ticks) / _MOST_DATE_LABELS)])


def fleet_map(members: list[Member]) -> FleetMap | None:
    """Equirectangular, true to scale in its middle. The first stations lie on top, and are named first."""
    if not members:
        return None
    points = np.array([each.position for each in members])
    latitudes, longitudes = points[:, 0], unwrapped(points[:, 1])
    narrowing = max(math.cos(math.radians(_middle(latitudes))), 0.1)
    height, width = max(float(np.ptp(latitudes)), _SMALLEST_MAP), float(np.ptp(longitudes)) * narrowing
    shape = min(max(width / height, _NARROWEST_MAP), _WIDEST_MAP)
    height = _MAP_MARGIN * max(height, width / shape)
    across = _degree_axis(_middle(longitudes), height * shape / narrowing, is_latitude=False)
    up = _degree_axis(_middle(latitudes), height, is_latitude=True)
    places: list[Place] = []
    spots = zip(members, 100 * across.share(longitudes), 100 * up.share(latitudes), strict=True)
    for member, x, y in spots:
        named = len(members) <= _MOST_NAMED and _has_room(member.station, x, y, places)
        places.append(Place(member, round(x, 2), round(y, 2), named))
    return FleetMap(across, up, shape, places[::-1])


def _middle(degrees: Floats) -> float:
    return float(degrees.min() + degrees.max()) / 2


def _degree_axis(middle: float, span: float, *, is_latitude: bool) -> Axis:
    low, high, step = middle - span / 2, middle + span / 2, round_step(span / 5)
    lines = [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if is_latitude:
        return Axis(low, high, [(each, latitude_label(each)) for each in lines if abs(each) <= 90])
    return Axis(low, high, [(each, longitude_label(each)) for each in lines])


def _has_room(name: str, x: float, y: float, places: list[Place]) -> bool:
    half = len(name) * _NAME_WIDTH / 2
    return -8 < x - half < x + half < 104 and not any(
        abs(x - other.x) < half + len(other.member.station) * _NAME_WIDTH / 2
        and abs(y - other.y) < _NAME_HEIGHT
        for other in places
        if other.named
    )
