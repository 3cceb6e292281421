"""Deciding what a person is told, and when.

The fleet as it stands is compared with the table `alerts`, which has a row for each spell of a fault. So
it does not matter how often, in which order or to which collector a fault was reported. A spell is marked
as told in the transaction that queues its notification.
"""

import dataclasses
import hashlib
from collections import defaultdict
from dataclasses import dataclass

from edge.collector.advice import SILENT
from edge.collector.alerts import texts
from edge.collector.alerts.texts import Notification
from edge.collector.database import CollectorDatabase
from edge.collector.fleet import SILENT_DAYS, Fleet, Member, read_fleet
from edge.collector.open_faults import OpenFault
from edge.core.times import from_iso

LOCK = -1

_DAY_SECONDS = 86_400

# A fault must stand this long, so that its end is waited for when a backlog arrives.
SETTLING_SECONDS = 4.0
# After the broker returns, a station tries again within a minute.
RECONNECT_SECONDS = 70.0

_HISTORY_SECONDS = 2 * _DAY_SECONDS  # a fault last reported longer ago is history
_HABIT_SECONDS = 7 * _DAY_SECONDS  # how long a spell is remembered after its end
_LONGEST_WAIT_SECONDS = {SILENT: SILENT_DAYS * _DAY_SECONDS}
_LONGEST_FAULT_WAIT_SECONDS = 3600.0
_KEPT_NOTIFICATIONS_SECONDS = 90 * _DAY_SECONDS


@dataclass(frozen=True)
class Policy:
    digest_hour: int = 6  # UTC
    silent_seconds: float = 0.0  # the least silence that is told


@dataclass
class _Spell:
    """A row of `alerts`. Times are seconds since 1970."""

    id: str
    station: str
    kind: str
    subject: str
    began: float
    ended: float | None = None
    live: int = 0  # 1 if it has been an alarm, and not only a day's finding
    severity: str = ""
    told: str | None = None  # the severity with which it was
    description: str = ""


_COLUMNS = [each.name for each in dataclasses.fields(_Spell)]


def look(db: CollectorDatabase, policy: Policy, now: float, listening_since: float | None) -> None:
    """`listening_since` is None while the collector could not hear a station, and so blames none."""
    if not db.try_lock(LOCK):
        return  # another collector is at it
    try:
        fleet = read_fleet(db, now)
        stored = {row[0]: row for row in db.query(f"SELECT {', '.join(_COLUMNS)} FROM alerts")}
        spells: dict[str, list[_Spell]] = defaultdict(list)
        for row in stored.values():
            spells[row[1]].append(_Spell(*row))
        news = [
            notification
            for member in fleet.members
            for notification in _Station(member, spells[member.station], policy, now).update(listening_since)
        ]
        kept = [each for member in fleet.members for each in spells[member.station]]
        news += _digest(fleet, kept, policy, now)
        kept = [each for each in kept if each.ended is None or now - each.ended < _HABIT_SECONDS]
        _write(db, stored, {each.id: dataclasses.astuple(each) for each in kept}, news, now)
    finally:
        db.unlock(LOCK)


class _Station:
    """Brings one station's spells up to date."""

    def __init__(self, member: Member, spells: list[_Spell], policy: Policy, now: float) -> None:
        self._member, self._spells, self._policy, self._now = member, spells, policy, now

    def update(self, listening_since: float | None) -> list[Notification]:
        member, news = self._member, []
        faults = {fault.key: fault for fault in member.faults}
        if silence := texts.silence(member, self._now):
            faults[silence.key] = silence
        standing = {(each.kind, each.subject): each for each in self._spells if each.ended is None}
        for key, spell in standing.items():
            if key not in faults and (spell.kind != SILENT or self._is_back(spell)):
                spell.ended = self._now
                news += [texts.back(member.station)] if spell.kind == SILENT and spell.told else []
        if silence and not self._could_have_heard(listening_since):
            del faults[silence.key]
        for key, fault in faults.items():
            if current := standing.get(key) or self._begin(fault):
                current.severity, current.live = fault.severity, current.live | fault.live
                current.description = f"{texts.name(fault)}: {texts.describe(fault)}"
                untold = fault.severity == "critical" and current.told != "critical"
                if untold and self._has_lasted(current, fault):
                    current.told = "critical"
                    news.append(texts.alarm(member, fault))
        return news

    def _is_back(self, spell: _Spell) -> bool:
        """A retained `online` is no sign of life."""
        heard = self._member.last_heard
        return heard is not None and from_iso(heard) >= int(spell.began)

    def _could_have_heard(self, listening_since: float | None) -> bool:
        member = self._member
        if listening_since is None:
            return False
        if member.last_heard and from_iso(member.last_heard) >= int(listening_since):
            return True
        next_state = 0 if member.offline_since else member.state_seconds
        return self._now - listening_since >= RECONNECT_SECONDS + next_state

    def _begin(self, fault: OpenFault) -> _Spell | None:
        if self._now - fault.reported > _HISTORY_SECONDS:
            return None
        names = (self._member.station, fault.kind, fault.subject)
        id = hashlib.blake2b(repr((names, self._now)).encode(), digest_size=12).hexdigest()
        spell = _Spell(id, *names, self._now)
        if earlier := self._alarm_behind(fault):
            spell.told = earlier.told
        self._spells.append(spell)
        return spell

    def _alarm_behind(self, fault: OpenFault) -> _Spell | None:
        """A day's summary repeats the alarms of that day, although they may have ended."""
        start = from_iso(fault.start) if fault.start else fault.reported - _DAY_SECONDS
        alarms = (
            each for each in self._past(fault) if each.live and each.told and (each.ended or 0) >= start
        )
        return None if fault.live else next(alarms, None)

    def _has_lasted(self, spell: _Spell, fault: OpenFault) -> bool:
        """One spell that ended is an accident. Two are a habit, and the next must outlast them well."""
        lengths = sorted(each.ended - each.began for each in self._past(fault) if each.ended)
        longest_wait = _LONGEST_WAIT_SECONDS.get(fault.kind, _LONGEST_FAULT_WAIT_SECONDS)
        habit = min(2 * lengths[-2], longest_wait) if len(lengths) > 1 else 0.0
        if fault.kind != SILENT:
            return self._now - spell.began >= max(habit, SETTLING_SECONDS)
        silent = self._now - from_iso(fault.start) if fault.start else 0.0
        return self._now - spell.began >= habit and silent >= self._policy.silent_seconds

    def _past(self, fault: OpenFault) -> list[_Spell]:
        return [each for each in self._spells if (each.kind, each.subject) == fault.key and each.ended]


def _digest(fleet: Fleet, spells: list[_Spell], policy: Policy, now: float) -> list[Notification]:
    """Due when a warning from before the last digest hour is untold, which can be so only once a day."""
    hour = now - (now - policy.digest_hour * 3600) % _DAY_SECONDS
    untold = [
        each
        for each in spells
        if each.severity == "warning"
        and not each.told
        and (each.ended or now) - each.began > SETTLING_SECONDS
    ]
    if not any(each.began + SETTLING_SECONDS < hour for each in untold):
        return []
    for each in untold:
        each.told = "warning"
    latest = {(each.station, each.kind, each.subject): each for each in sorted(untold, key=lambda e: e.began)}
    warnings = [(each.station, each.description, each.ended is not None) for each in latest.values()]
    others = {each.station for each in fleet.members if each.condition != "ok"} - {e.station for e in untold}
    return [texts.digest(warnings, len(others))]


def _write(
    db: CollectorDatabase, old: dict[str, tuple], new: dict[str, tuple], news: list[Notification], now: float
) -> None:
    if new == old and not news:
        return
    with db.transaction():
        for id in old:
            if old[id] != new.get(id):
                db.query("DELETE FROM alerts WHERE id = ?", [id])
        db.insert("alerts", _COLUMNS, [row for id, row in new.items() if row != old.get(id)], "")
        if news:
            ((last,),) = db.query("SELECT coalesce(max(number), 0) FROM notifications")
            rows = [(number, now, *each) for number, each in enumerate(news, last + 1)]
            db.insert("notifications", ("number", "created", *Notification._fields), rows, "")
            db.query("DELETE FROM notifications WHERE created < ?", [now - _KEPT_NOTIFICATIONS_SECONDS])
