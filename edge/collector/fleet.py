"""How the fleet stands, from the central database. Any field that a station sent may be missing."""

import datetime
import json
import statistics
from dataclasses import dataclass, field
from typing import Any

from edge.collector.database import CollectorDatabase
from edge.collector.payloads import as_text, as_time
from edge.core.times import from_iso

# Stations in other time zones end a day up to one date apart, and a link may be down for a night.
SILENT_DAYS = 2

_UNCHECKED_DAYS = 14
_FAULT_TEXTS = ("kind", "subject", "severity", "message", "action")
_FAULT_COLUMNS = ", ".join(_FAULT_TEXTS)
_ONE_DAY = datetime.timedelta(days=1)

Fault = dict[str, str | None]
_Faults = dict[tuple[str | None, str | None], Fault]


@dataclass
class Member:
    station: str
    last_day: datetime.date | None = None
    position: tuple[float, float] | None = None
    last_heard: str | None = None
    offline_since: str | None = None
    faults: list[Fault] = field(default_factory=list)  # the urgent first
    silent: bool = False
    ahead: bool = False  # it has sent days that have not happened

    @property
    def urgent(self) -> bool:
        return any(fault["severity"] == "critical" for fault in self.faults)

    @property
    def condition(self) -> str:
        return "critical" if self.urgent else "warning" if self.faults else "silent" if self.silent else "ok"


@dataclass(frozen=True)
class Fleet:
    members: list[Member]  # by name
    first_day: datetime.date | None
    last_day: datetime.date | None


def read_fleet(db: CollectorDatabase, now: float) -> Fleet:
    spans = db.query("SELECT station, min(date), max(date) FROM summaries GROUP BY station")
    newest = {station: datetime.date.fromisoformat(last) for station, _, last in spans}
    # One station with a wrong clock must not make all the others look years behind.
    today = datetime.datetime.fromtimestamp(now, datetime.UTC).date()
    horizon = max(today + _ONE_DAY, statistics.median_low(newest.values() or [today]))
    members = {station: Member(station, ahead=last > horizon) for station, last in newest.items()}
    live = _read_stations(db, members)
    _apply_events(db, live)
    daily = _read_last_days(db, members, horizon)
    last_day = max((each.last_day for each in members.values() if each.last_day), default=None)
    unchecked = _read_unchecked(db, last_day) if last_day else {}
    for station, member in members.items():
        faults = (
            unchecked.get(station, {})
            | daily.get(station, {})
            | (live[station][1] if station in live else {})
        )
        member.faults = sorted(faults.values(), key=lambda fault: fault["severity"] != "critical")
        member.silent = _is_silent(member, last_day and min(last_day, max(today, horizon - _ONE_DAY)), now)
    first_day = min((datetime.date.fromisoformat(first) for _, first, _ in spans), default=None)
    return Fleet([members[station] for station in sorted(members)], first_day, last_day)


def read_verdicts(
    db: CollectorDatabase, first: datetime.date, last: datetime.date
) -> list[tuple[str, str, str | None, int]]:
    """Station, date, verdict and number of faults. An index holds all four, so no payload is read."""
    sql = "SELECT station, date, verdict, fault_count FROM summaries WHERE date BETWEEN ? AND ?"
    return db.query(sql, [first.isoformat(), last.isoformat()])


def _is_silent(member: Member, fleet_day: datetime.date | None, now: float) -> bool:
    if member.last_day and fleet_day and (fleet_day - member.last_day).days > SILENT_DAYS:
        return True
    if member.last_heard is None:
        return member.last_day is None
    return now - from_iso(member.last_heard) > SILENT_DAYS * _ONE_DAY.total_seconds()


def _read_stations(db: CollectorDatabase, members: dict[str, Member]) -> dict[str, tuple[str, _Faults]]:
    """Fills in when each was heard. Returns the time and the open alarms of each one's last state."""
    live = {}
    for station, heard, status, since, text in db.query(
        "SELECT station, last_heard, status, status_since, state FROM stations"
    ):
        member = members.setdefault(station, Member(station))
        member.last_heard, member.offline_since = heard, since if status == "offline" else None
        state = json.loads(text or "{}")
        if isinstance(state.get("faults"), list):
            live[station] = as_time(state.get("time")) or "", _by_key(_listed(state))
    return live


def _apply_events(db: CollectorDatabase, live: dict[str, tuple[str, _Faults]]) -> None:
    """An alarm's last event counts unless the station has reported its whole state since."""
    for station, time, state, *texts in db.query(
        f"""SELECT station, happened, state, {_FAULT_COLUMNS} FROM (
            SELECT station, coalesce(time, received) AS happened, state, {_FAULT_COLUMNS}, row_number() OVER (
                PARTITION BY station, kind, subject ORDER BY coalesce(time, received) DESC, state) AS age
            FROM events WHERE state IN ('raised', 'cleared')) AS ranked WHERE age = 1"""
    ):
        reported, faults = live.setdefault(station, ("", {}))
        fault = _fault(*texts)
        if time >= reported and state == "raised":
            faults[_key(fault)] = fault
        elif time >= reported:
            faults.pop(_key(fault), None)


def _read_last_days(
    db: CollectorDatabase, members: dict[str, Member], horizon: datetime.date
) -> dict[str, _Faults]:
    """Fills in each one's last day and position. Returns the faults of those days."""
    daily: dict[str, _Faults] = {}
    for station, date, latitude, longitude, number, *texts in db.query(
        f"""SELECT station, date, latitude, longitude, number, {_FAULT_COLUMNS}
            FROM (SELECT station, max(date) AS date FROM summaries WHERE date <= ? GROUP BY station) AS last
            JOIN summaries USING (station, date) LEFT JOIN faults USING (station, date) ORDER BY number""",
        [horizon.isoformat()],
    ):
        member = members.setdefault(station, Member(station))
        member.last_day = datetime.date.fromisoformat(date)
        if latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 180:
            member.position = latitude, longitude
        if number is not None:
            fault = _fault(*texts)
            daily.setdefault(station, {})[_key(fault)] = fault
    return daily


def _read_unchecked(db: CollectorDatabase, last_day: datetime.date) -> dict[str, _Faults]:
    """Recent faults whose check has not run since. Cloud keeps a check from running but mends nothing."""
    found: dict[str, _Faults] = {}
    since = datetime.date.fromordinal(max(last_day.toordinal() - _UNCHECKED_DAYS, 1))
    for check in ("sensors", "pv", "battery"):
        for station, payload in db.query(
            f"""SELECT station, payload FROM summaries AS faulty
                WHERE date BETWEEN ? AND ? AND fault_count > 0 AND {check} = 'fault' AND NOT EXISTS (
                    SELECT 1 FROM summaries AS later WHERE later.station = faulty.station
                    AND later.date > faulty.date AND later.{check} IN ('ok', 'fault'))""",
            [since.isoformat(), last_day.isoformat()],
        ):
            own = [each for each in _listed(json.loads(payload)) if each.get("check") == check]
            found.setdefault(station, {}).update(_by_key(own))
    return found


def _listed(payload: dict[str, Any]) -> list[dict[str, Any]]:
    faults = payload.get("faults")
    return [each for each in faults if isinstance(each, dict)] if isinstance(faults, list) else []


def _by_key(sent: list[dict[str, Any]]) -> _Faults:
    faults = (_fault(*map(each.get, _FAULT_TEXTS)) for each in sent)
    return {_key(fault): fault for fault in faults}


def _fault(*texts: Any) -> Fault:
    return dict(zip(_FAULT_TEXTS, map(as_text, texts), strict=True))


def _key(fault: Fault) -> tuple[str | None, str | None]:
    return fault["kind"], fault["subject"]
