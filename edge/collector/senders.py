"""Which computer speaks for a station.

Each run of the service says hello under a random name, first of all on every connection. A run that has
been succeeded never speaks again, so one that does is a twin: a cloned card, or one id given out twice.
Twins share a client id, and so the broker lets only one be connected at a time. What follows a hello is
therefore that run's, and is stored only if the run is the station's holder. Nothing is lost by that,
since the comparison fetches it once the run is.
"""

import dataclasses
import logging
from dataclasses import dataclass

from edge.collector.database import CollectorDatabase
from edge.core.times import from_iso
from edge.mqtt import topics

log = logging.getLogger(__name__)

HOLDER, WAITING, TWIN, FORMER = "holder", "waiting", "twin", "former"

PROBATION_SECONDS = 15.0  # for a holder that a newcomer has just pushed off the broker to return
TWIN_SECONDS = 300.0  # a twin that has been silent this long is taken to be gone
SUCCESSION_SECONDS = 86_400.0  # and after the holder has been silent this long, its twin takes its place

_KEPT_RUNS = 5  # of each computer, besides its first


@dataclass
class Sender:
    run: str
    computer: str
    role: str
    since: float
    heard: float
    number: int  # of its last hello


def twins(db: CollectorDatabase, now: float) -> set[str]:
    """The ids that two computers are using."""
    sql = "SELECT station FROM senders WHERE role = ? AND heard > ?"
    return {station for (station,) in db.query(sql, [TWIN, now - TWIN_SECONDS])}


def hear(db: CollectorDatabase, station: str, new: Sender) -> tuple[bool, bool]:
    """Notes a hello, with the station locked. Returns whether the run is the holder, and has a twin."""
    sql = "SELECT run, computer, role, since, heard, number FROM senders WHERE station = ? ORDER BY since"
    before = [Sender(*row) for row in db.query(sql, [station])]
    senders = [dataclasses.replace(each) for each in before]
    speaker = next((each for each in senders if each.run == new.run), new)
    if speaker is new:
        senders.append(new)
    # The broker may deliver a hello twice, and every collector sees it.
    if speaker is new or new.number > speaker.number:
        speaker.heard, speaker.number = new.heard, new.number
        _cast(senders, speaker, speaker is new, _is_gone(db, station, new.heard))
        _save(db, station, before, senders)
    has_twin = any(each.role == TWIN and each.heard > new.heard - TWIN_SECONDS for each in senders)
    return speaker.role == HOLDER, has_twin


def _cast(senders: list[Sender], speaker: Sender, is_new: bool, holder_is_gone: bool) -> None:
    holder, now = next((each for each in senders if each.role == HOLDER), None), speaker.heard
    own_runs = [each for each in senders if each.computer == speaker.computer]
    if holder is None or (is_new and holder.computer == speaker.computer):
        _succeed(senders, speaker)
    elif speaker is holder:
        for rival in [each for each in senders if each.role == WAITING]:
            holder = _contest(senders, holder, rival)
    elif speaker.role == FORMER:
        _contest(senders, holder, speaker)
    elif any(each.role == TWIN and now - each.heard < SUCCESSION_SECONDS for each in own_runs):
        speaker.role = TWIN
        if now - holder.heard >= SUCCESSION_SECONDS:
            _succeed(senders, speaker)
    elif holder_is_gone or now - speaker.since >= PROBATION_SECONDS:
        _succeed(senders, speaker)


def _succeed(senders: list[Sender], holder: Sender) -> None:
    for each in senders:
        if each.role != TWIN or each.computer == holder.computer:
            each.role = FORMER
    holder.role = HOLDER


def _contest(senders: list[Sender], *rivals: Sender) -> Sender:
    """The computer that was heard of first keeps the id."""
    computers = [each.computer for each in senders]
    senior, junior = sorted(rivals, key=lambda each: (computers.index(each.computer), each.since))
    senior.role, junior.role = HOLDER, TWIN
    return senior


def _is_gone(db: CollectorDatabase, station: str, now: float) -> bool:
    rows = db.query("SELECT status, status_since FROM stations WHERE station = ?", [station])
    return any(status == topics.OFFLINE and now - from_iso(at) > PROBATION_SECONDS for status, at in rows)


def _save(db: CollectorDatabase, station: str, before: list[Sender], senders: list[Sender]) -> None:
    for each in senders:
        own_runs = [other for other in senders if other.computer == each.computer]
        if each.role == FORMER and each in own_runs[1:-_KEPT_RUNS]:
            db.query("DELETE FROM senders WHERE station = ? AND run = ?", [station, each.run])
        elif each not in before:
            db.query(
                "INSERT INTO senders VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (station, run) DO UPDATE "
                "SET role = excluded.role, heard = excluded.heard, number = excluded.number",
                [station, *dataclasses.astuple(each)],
            )
    if sum(each.role == TWIN for each in senders) > sum(each.role == TWIN for each in before):
        log.warning("%s: two computers use this id. Only the data of the first are stored.", station)
