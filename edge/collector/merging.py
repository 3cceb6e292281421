"""Records into the central database. No value is lost: one that leaves `records` goes to `other_records`.

Of two values for one channel and interval the later stands, unless it has fewer samples. When the one that
stands is withdrawn, the one that it displaced returns.
"""

from collections.abc import Iterable, Iterator, Sequence

from edge.collector.batch import RECORD_COLUMNS
from edge.collector.database import CollectorDatabase, Row
from edge.core.times import from_iso, iso

DISPLACED, WITHDRAWN = "displaced", "withdrawn"

_CHUNK_ROWS = 2000

Key = Row  # station, channel, time, seconds
Value = Row  # mean, min, max, std, count


def merge(db: CollectorDatabase, rows: Sequence[Row], withdrawn: bool = False) -> bool:
    """Rows of one station, whose row in `stations` the caller has locked. True if `records` changed."""
    changed = False
    for first in range(0, len(rows), _CHUNK_ROWS):
        changed |= _merge_chunk(db, rows[first : first + _CHUNK_ROWS], withdrawn)
    return changed


def follow_a_hole(db: CollectorDatabase, rows: Sequence[Row]) -> bool:
    """Whether any of a station's records has been stored without the one just before it."""
    keys: dict[tuple[float, float], set[Key]] = {}
    for row in rows:
        keys.setdefault((from_iso(row[2]), row[3]), set()).add(row[:4])
    for (start, seconds), own in keys.items():
        if 0 < seconds <= start and (start - seconds, seconds) not in keys:
            own = set(sorted(own)[:_CHUNK_ROWS])
            before = {(*key[:2], iso(start - seconds), seconds) for key in own}
            if not any(_select(db, "records", RECORD_COLUMNS, before)):
                return any(_select(db, "records", RECORD_COLUMNS, own))
    return False


def _merge_chunk(db: CollectorDatabase, rows: Sequence[Row], withdrawn: bool) -> bool:
    keys = {row[:4] for row in rows}
    before = {row[:4]: row[4:] for row in _select(db, "records", RECORD_COLUMNS, keys)}
    others_before: dict[Key, dict[Value, str]] = {key: {} for key in keys}
    if before:  # a value is only displaced by one that stands
        for row in _select(db, "other_records", (*RECORD_COLUMNS, "reason"), keys):
            others_before[row[:4]][row[4:-1]] = row[-1]
    standing, others = dict(before), {key: dict(each) for key, each in others_before.items()}
    for row in rows:
        (_withdraw if withdrawn else _add)(standing, others[row[:4]], row[:4], row[4:])

    changed = sorted(key for key in keys if standing.get(key) != before.get(key))
    _delete(db, "records", [key for key in changed if key in before])
    db.insert("records", RECORD_COLUMNS, [key + standing[key] for key in changed if key in standing], "")
    touched = sorted(key for key in keys if others[key] != others_before[key])
    _delete(db, "other_records", [key for key in touched if others_before[key]])
    set_aside = [(*key, *value, reason) for key in touched for value, reason in others[key].items()]
    db.insert("other_records", (*RECORD_COLUMNS, "reason"), set_aside, "")
    return bool(changed)


def _add(standing: dict[Key, Value], others: dict[Value, str], key: Key, value: Value) -> None:
    old = standing.setdefault(key, value)
    if old != value:
        standing[key], loser = (value, old) if _samples(value) >= _samples(old) else (old, value)
        others.pop(standing[key], None)
        if not _is_part(loser, standing[key]):
            others[loser] = DISPLACED


def _withdraw(standing: dict[Key, Value], others: dict[Value, str], key: Key, value: Value) -> None:
    if key not in standing:
        return
    for each in [standing[key], *others]:
        if each == value or _is_part(each, value):
            others[each] = WITHDRAWN
            if standing.get(key) == each:
                del standing[key]
    displaced = [each for each, reason in others.items() if reason == DISPLACED]
    if key not in standing and displaced:
        standing[key] = max(displaced, key=_samples)
        del others[standing[key]]


def _samples(value: Value) -> float:
    return value[4] or 0


def _is_part(part: Value, whole: Value) -> bool:
    """A long interval is sent unfinished, and then again with more samples."""
    if None in part or None in whole:
        return False
    return part[4] < whole[4] and whole[1] <= part[1] and part[2] <= whole[2]


def _select(db: CollectorDatabase, table: str, columns: Sequence[str], keys: set[Key]) -> Iterator[Row]:
    (station,), channels, times = ({key[field] for key in keys} for field in range(3))
    for row in db.query(
        f"SELECT {', '.join(columns)} FROM {table} "
        f"WHERE station = ? AND channel IN ({_marks(channels)}) AND time IN ({_marks(times)})",
        [station, *channels, *times],
    ):
        if "." in row[2]:  # PostgreSQL drops a fraction's last zeros
            row = (*row[:2], iso(from_iso(row[2])), *row[3:])
        if row[:4] in keys:
            yield row


def _delete(db: CollectorDatabase, table: str, keys: list[Key]) -> None:
    times: dict[Row, list[str]] = {}
    for station, channel, time, seconds in keys:
        times.setdefault((station, channel, seconds), []).append(time)
    for series, each in times.items():
        sql = f"DELETE FROM {table} WHERE station = ? AND channel = ? AND seconds = ? AND time IN"
        db.query(f"{sql} ({_marks(each)})", [*series, *each])


def _marks(values: Iterable[object]) -> str:
    return ", ".join("?" for _ in values)
