"""How the fleet stands, from the central database. The page, `sunpost fleet` and the alerts all read this."""

import datetime
import json
import statistics
from collections import Counter
from dataclasses import dataclass, field, replace

from drivers.common.errors import InputError
from edge.collector.advice import DUPLICATE_ID, advise
from edge.collector.copies import read_copies
from edge.collector.database import CollectorDatabase
from edge.collector.open_faults import OpenFault, read_open_faults
from edge.collector.payloads import as_number
from edge.collector.senders import twins
from edge.core.times import from_iso, iso
from edge.mqtt import topics

# Stations in other time zones end a day up to one date apart, and a link may be down for a night.
SILENT_DAYS = 2
OFFLINE_SECONDS = 45.0  # a restart of the service or the modem takes less

CONDITIONS = ("critical", "warning", "silent", "ok")

_UNSTATED_STATE_SECONDS = 3600.0  # older stations do not say how often they send their state
_ONE_DAY = datetime.timedelta(days=1)


@dataclass
class Member:
    station: str
    last_day: datetime.date | None = None
    position: tuple[float, float] | None = None
    last_heard: str | None = None
    offline_since: str | None = None
    state_seconds: float = 0.0  # 0 if it sends none
    faults: list[OpenFault] = field(default_factory=list)  # the urgent first
    unheard_since: str | None = None  # set once it has been offline or unheard for too long
    behind: bool = False  # its last day is well before the others', or it has none and was never heard
    ahead: bool = False  # it has sent days that have not happened

    @property
    def silent(self) -> bool:
        return self.behind or self.unheard_since is not None

    @property
    def urgent(self) -> bool:
        return any(fault.severity == "critical" for fault in self.faults)

    @property
    def condition(self) -> str:
        return "critical" if self.urgent else "warning" if self.faults else "silent" if self.silent else "ok"


@dataclass(frozen=True)
class Fleet:
    members: list[Member]  # by name, without the retired
    retired: dict[str, str]  # since when
    first_day: datetime.date | None
    last_day: datetime.date | None


@dataclass(frozen=True)
class Completeness:
    days: int | None  # that the station holds; older stations do not say
    missing: int  # of which something has yet to arrive


def read_fleet(db: CollectorDatabase, now: float) -> Fleet:
    upgraded = "retired" in db.tables()  # not until a collector of this version has run
    retired: dict[str, str] = dict(db.query("SELECT * FROM retired ORDER BY station") if upgraded else [])
    spans = db.query("SELECT station, min(date), max(date) FROM summaries GROUP BY station")
    spans = [span for span in spans if span[0] not in retired]
    newest = {station: datetime.date.fromisoformat(last) for station, _, last in spans}
    # One station with a wrong clock must not make all the others look years behind.
    today = datetime.datetime.fromtimestamp(now, datetime.UTC).date()
    horizon = max(today + _ONE_DAY, statistics.median_low(newest.values() or [today]))
    found = {station: Member(station, ahead=last > horizon) for station, last in newest.items()}
    _read_stations(db, found, now)
    _read_last_days(db, found, horizon)
    members = [found[station] for station in sorted(found) if station not in retired]
    last_days = {each.station: each.last_day for each in members if each.last_day}
    faults = read_open_faults(db, last_days)
    doubled = twins(db, now) if upgraded else set()
    last_day = max(last_days.values(), default=None)
    for member in members:
        member.faults = _with_twin(faults.get(member.station, []), member.station in doubled, now)
        if member.last_day and last_day:
            fleet_day = min(last_day, max(today, horizon - _ONE_DAY))
            member.behind = (fleet_day - member.last_day).days > SILENT_DAYS
        else:
            member.behind = member.last_heard is None
    first_day = min((datetime.date.fromisoformat(first) for _, first, _ in spans), default=None)
    return Fleet(members, retired, first_day, last_day)


def read_verdicts(
    db: CollectorDatabase, first: datetime.date, last: datetime.date
) -> list[tuple[str, str, str | None, int]]:
    """Station, date, verdict and number of faults. An index holds all four, so no payload is read."""
    sql = "SELECT station, date, verdict, fault_count FROM summaries WHERE date BETWEEN ? AND ?"
    return db.query(sql, [first.isoformat(), last.isoformat()])


def read_completeness(db: CollectorDatabase) -> dict[str, Completeness]:
    """A station is left out if it gives no index and no day is known to be missing."""
    missing = Counter[str]()
    for station, first, last in db.query("SELECT station, first_day, last_day FROM gaps"):
        missing[station] += (datetime.date.fromisoformat(last) - datetime.date.fromisoformat(first)).days + 1
    copies = read_copies(db) if "copies" in db.tables() else {}
    return {station: Completeness(None, days) for station, days in missing.items()} | {
        station: Completeness(copy.days, copy.wanted) for station, copy in copies.items()
    }


def set_retired(db: CollectorDatabase, station: str, retired: bool, now: float) -> None:
    if not any(
        db.query(f"SELECT 1 FROM {table} WHERE station = ? LIMIT 1", [station])
        for table in ("stations", "summaries", "retired")
    ):
        raise InputError(f'{db.name}: has no station "{station}". They are listed by: sunpost fleet')
    if retired:
        db.query("INSERT INTO retired VALUES (?, ?) ON CONFLICT DO NOTHING", [station, iso(int(now))])
    else:
        db.query("DELETE FROM retired WHERE station = ?", [station])


def _with_twin(faults: list[OpenFault], seen_here: bool, now: float) -> list[OpenFault]:
    """Two stations with one id are one fault, whichever of the three has noticed."""
    reported = [each for each in faults if each.kind == DUPLICATE_ID]
    if seen_here and not reported:
        message = "Two computers are publishing under this id."
        advice = advise(DUPLICATE_ID, None)
        reported = [OpenFault(DUPLICATE_ID, "", "critical", message, advice, None, True, now)]
    others = [each for each in faults if each.kind != DUPLICATE_ID]
    return [replace(each, subject="") for each in reported[:1]] + others


def _read_stations(db: CollectorDatabase, members: dict[str, Member], now: float) -> None:
    for station, heard, status, since, state in db.query(
        "SELECT station, last_heard, status, status_since, state FROM stations"
    ):
        member = members.setdefault(station, Member(station))
        member.last_heard = heard
        if state:
            stated = as_number(json.loads(state).get("state_seconds"))
            member.state_seconds = stated if stated and stated > 0 else _UNSTATED_STATE_SECONDS
        # A station that is still heard is not offline: its `online` was lost.
        if status == topics.OFFLINE and not (heard and from_iso(heard) > from_iso(since) + OFFLINE_SECONDS):
            member.offline_since = since
        # A broker that went down with the station never says `offline`.
        allowed = SILENT_DAYS * _ONE_DAY.total_seconds()
        if member.state_seconds:
            allowed = min(allowed, topics.state_lifetime(member.state_seconds))
        if (last_sign := heard or since) and now - from_iso(last_sign) > allowed:
            member.unheard_since = last_sign
        if member.offline_since and now - from_iso(member.offline_since) > OFFLINE_SECONDS:
            member.unheard_since = member.unheard_since or member.offline_since


def _read_last_days(db: CollectorDatabase, members: dict[str, Member], horizon: datetime.date) -> None:
    for station, date, latitude, longitude in db.query(
        """SELECT station, date, latitude, longitude
           FROM (SELECT station, max(date) AS date FROM summaries WHERE date <= ? GROUP BY station) AS last
           JOIN summaries USING (station, date)""",
        [horizon.isoformat()],
    ):
        member = members.setdefault(station, Member(station))
        member.last_day = datetime.date.fromisoformat(date)
        if latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 180:
            member.position = latitude, longitude
