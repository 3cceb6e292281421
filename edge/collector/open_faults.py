"""The faults that stand at each station, from its last days, its state and its events.

Any field that a station sent may be missing.
"""

import datetime
import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from edge.collector.advice import Advice, advise
from edge.collector.database import CollectorDatabase
from edge.collector.payloads import as_text, as_time
from edge.core.times import from_iso
from edge.summary.faults import RECENT_DAYS

_DAY_SECONDS = 86_400
_TEXTS = ("kind", "subject", "severity", "message", "action")


@dataclass(frozen=True)
class OpenFault:
    kind: str
    subject: str
    severity: str  # "critical" or "warning"
    message: str
    advice: Advice
    start: str | None
    live: bool  # an alarm, not a day's finding
    reported: float  # the latest time for which the station says that it stands

    @property
    def key(self) -> tuple[str, str]:
        return self.kind, self.subject


_Faults = dict[tuple[str, str], OpenFault]


def read_open_faults(
    db: CollectorDatabase, last_days: dict[str, datetime.date]
) -> dict[str, list[OpenFault]]:
    """By station, the urgent first. `last_days` are the stations' latest believable days."""
    found: dict[str, _Faults] = defaultdict(dict)
    for station, listed in _daily(db, last_days):
        day_end = from_iso(last_days[station].isoformat()) + _DAY_SECONDS
        found[station] |= _by_key(listed, False, day_end)
    for station, alarms in _live(db).items():
        for key, alarm in alarms.items():
            daily = found[station].get(key)
            if not (daily and (daily.severity, alarm.severity) == ("critical", "warning")):
                found[station][key] = alarm
    return {
        station: sorted(faults.values(), key=lambda fault: fault.severity != "critical")
        for station, faults in found.items()
    }


def _daily(db: CollectorDatabase, last_days: dict[str, datetime.date]) -> list[tuple[str, list[Any]]]:
    """Each station's recent faults whose check has not run since, and then those of its last day.

    Cloud keeps a check from running but mends nothing.
    """
    found = []
    last_faulty: dict[str, str] = dict(db.query("SELECT station, max(date) FROM faults GROUP BY station"))
    for station, last in last_days.items():
        first = datetime.date.fromordinal(max(last.toordinal() - RECENT_DAYS, 1))
        if last_faulty.get(station, "") < first.isoformat():
            continue
        days = db.query(
            "SELECT sensors, pv, battery, CASE WHEN fault_count > 0 THEN payload END FROM summaries "
            "WHERE station = ? AND date BETWEEN ? AND ? ORDER BY date DESC",
            [station, first.isoformat(), last.isoformat()],
        )
        standing: list[Any] = []
        unchecked = ["sensors", "pv", "battery"]
        for age, (*outcomes, payload) in enumerate(days):
            listed = _listed(json.loads(payload or "{}"))
            standing[:0] = [each for each in listed if not age or each.get("check") in unchecked]
            for check, outcome in zip(("sensors", "pv", "battery"), outcomes, strict=True):
                if outcome in ("ok", "fault") and check in unchecked:
                    unchecked.remove(check)
            if not unchecked:
                break
        found.append((station, standing))
    return found


def _live(db: CollectorDatabase) -> dict[str, _Faults]:
    """An alarm's last event counts unless the station has reported its whole state since."""
    alarms: dict[str, _Faults] = defaultdict(dict)
    state_times = {}
    for station, heard, text in db.query("SELECT station, last_heard, state FROM stations"):
        state = json.loads(text or "{}")
        if isinstance(state.get("faults"), list):
            state_times[station] = _seconds(as_time(state.get("time")) or heard)
            alarms[station] = _by_key(_listed(state), True, max(state_times[station], _seconds(heard)))
    columns = ", ".join(_TEXTS)
    for station, time, happened, state, *texts in db.query(
        f"""SELECT station, time, happened, state, {columns} FROM (
            SELECT station, time, coalesce(time, received) AS happened, state, {columns}, row_number() OVER (
                PARTITION BY station, kind, subject ORDER BY coalesce(time, received) DESC, state) AS age
            FROM events WHERE state IN ('raised', 'cleared')) AS ranked WHERE age = 1"""
    ):
        # An undated event may be an old one sent again, so a state outranks it.
        if station in state_times and (time is None or from_iso(time) < state_times[station]):
            continue
        fault = _fault(dict(zip(_TEXTS, texts, strict=True), start=time), True, from_iso(happened))
        if state == "raised":
            alarms[station].setdefault(fault.key, fault)
        else:
            alarms[station].pop(fault.key, None)
    return alarms


def _seconds(time: str | None) -> float:
    return from_iso(time) if time else 0.0


def _listed(payload: dict[str, Any]) -> list[dict[str, Any]]:
    faults = payload.get("faults")
    return [each for each in faults if isinstance(each, dict)] if isinstance(faults, list) else []


def _by_key(listed: list[dict[str, Any]], live: bool, reported: float) -> _Faults:
    faults = (_fault(each, live, reported) for each in listed)
    return {fault.key: fault for fault in faults}


def _fault(sent: dict[str, Any], live: bool, reported: float) -> OpenFault:
    kind, subject, severity, message, action = (_one_line(sent.get(key)) for key in _TEXTS)
    severity = "critical" if severity == "critical" else "warning"
    start = as_time(sent.get("start"))
    return OpenFault(kind, subject, severity, message, advise(kind, action), start, live, reported)


def _one_line(value: Any) -> str:
    """These texts reach terminals and the subjects of mails."""
    text = "".join(each if each.isprintable() else " " for each in as_text(value) or "")
    return text.strip()
