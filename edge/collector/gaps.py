"""Asking a station of release 0.1, which gives no index, for the summaries that the database lacks.

A gap lies between two stored days, or between them and the first or last day that the station's state
names. The station may never have had those days, so a gap that does not shrink is given up.
"""

import datetime
import itertools

from edge.collector.database import CollectorDatabase
from edge.mqtt.topics import LONGEST_RESEND_DAYS, OFFLINE, ResendRequest

Span = tuple[int, int]  # first and last day, as ordinals

# Time for messages that are still on their way: before looking for gaps, and again before asking.
SETTLING_SECONDS = 3.0
# After each request but the last. A station's allowance for requests refills in an hour.
RETRY_SECONDS = (90.0, 3600.0, 6 * 3600.0, 86_400.0)

_NEAR_DAYS = 10  # gaps this close share a request, which costs a station no more of its allowance
_MOST_REQUESTS = 12  # to one station at a time
_STATIONS_AT_ONCE = 200


def look_for_gaps(db: CollectorDatabase, now: float) -> None:
    """Among the stations that have sent something new."""
    stations = db.query(
        "SELECT station FROM unchecked WHERE changed <= ? ORDER BY changed LIMIT ?",
        [now - SETTLING_SECONDS, _STATIONS_AT_ONCE],
    )
    if stations:
        with db.transaction():
            for (station,) in sorted(stations):  # the order in which writers lock them
                db.query("DELETE FROM unchecked WHERE station = ?", [station])
                _update_gaps(db, station, now)


def due_requests(db: CollectorDatabase, now: float) -> list[tuple[str, ResendRequest]]:
    """The requests to publish now, each with its station. They are counted as made."""
    stations = db.query(
        "SELECT DISTINCT station FROM gaps JOIN stations USING (station) "
        "WHERE due <= ? AND coalesce(status, '') != ? LIMIT ?",
        [now, OFFLINE, _STATIONS_AT_ONCE],
    )
    if not stations:
        return []
    with db.transaction():
        return [(station, request) for (station,) in stations for request in _ask(db, station, now)]


def _update_gaps(db: CollectorDatabase, station: str, now: float) -> None:
    stored = [_day(date) for (date,) in db.query("SELECT date FROM summaries WHERE station = ?", [station])]
    named = db.query("SELECT first_day, last_day FROM stations WHERE station = ?", [station])
    compares = db.query("SELECT 1 FROM copies WHERE station = ? LIMIT 1", [station])
    missing = (
        set() if compares else _missing(sorted(stored), [_day(date) for row in named for date in row if date])
    )
    noted = db.query("SELECT first_day, last_day FROM gaps WHERE station = ?", [station])
    known = {(_day(first), _day(last)) for first, last in noted}
    for first, _ in known - missing:
        db.query("DELETE FROM gaps WHERE station = ? AND first_day = ?", [station, _text(first)])
    for first, last in missing - known:
        db.query(
            "INSERT INTO gaps VALUES (?, ?, ?, 0, ?)",
            [station, _text(first), _text(last), now + SETTLING_SECONDS],
        )


def _missing(stored: list[int], named: list[int]) -> set[Span]:
    days = stored + named
    fenced = [min(days) - 1, *stored, max(days) + 1] if days else []
    return {(before + 1, after - 1) for before, after in itertools.pairwise(fenced) if after - before > 1}


def _ask(db: CollectorDatabase, station: str, now: float) -> list[ResendRequest]:
    _update_gaps(db, station, now)
    spans: list[Span] = []
    for first, last, asked in db.query(
        "SELECT first_day, last_day, asked FROM gaps WHERE station = ? AND due <= ? ORDER BY first_day DESC",
        [station, now],
    ):
        due: float | None = now + RETRY_SECONDS[1]
        if len(spans) < _MOST_REQUESTS:
            _cover(spans, _day(first), _day(last))
            due = now + RETRY_SECONDS[asked] if asked < len(RETRY_SECONDS) else None
            asked += 1
        db.query(
            "UPDATE gaps SET asked = ?, due = ? WHERE station = ? AND first_day = ?",
            [asked, due, station, first],
        )
    return [ResendRequest(*map(datetime.date.fromordinal, span)) for span in spans]


def _cover(spans: list[Span], first: int, last: int) -> None:
    """Extends requests, which run from new to old, to an older gap."""
    longest = LONGEST_RESEND_DAYS
    if spans and spans[-1][0] - last <= _NEAR_DAYS and spans[-1][1] - first < longest:
        spans[-1] = (first, spans[-1][1])
    else:
        # Years may lie between two campaigns. Beyond a dozen, only the far end is asked for.
        years = [(max(first, end - longest + 1), end) for end in range(last, first - 1, -longest)]
        spans += years[: _MOST_REQUESTS - 1] + years[_MOST_REQUESTS - 1 :][-1:]


def _day(text: str) -> int:
    return datetime.date.fromisoformat(text).toordinal()


def _text(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()
