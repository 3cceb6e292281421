"""Which file stored which records, so that `import --replace` can take them back."""

import dataclasses
import json
import sqlite3
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.core.site import Site
from edge.store import corrections, records, state
from edge.store.database import decode
from edge.store.records import OWN_CLOCK, Record, encode

_PAGE_ROWS = 20_000
_ZONE_SECONDS = 14 * 3600  # by which a wrong zone moves a file


@dataclass(frozen=True)
class ImportedFile:
    name: str
    digest: str  # of its bytes
    first: float  # the start of its first record
    last: float  # and of its last
    channels: frozenset[str]


class Run(NamedTuple):
    """Records of one length with no gap between them, by their starts."""

    first: float
    last: float
    seconds: float | None  # None stands for any length
    channels: frozenset[str]


def note(db: sqlite3.Connection, files: Iterable[ImportedFile], runs: Sequence[Run]) -> None:
    """Gives each file its share of what an import stored."""
    for file in files:
        for run in runs:
            first, last = max(run.first, file.first), min(run.last, file.last)
            if first <= last and (channels := sorted(run.channels & file.channels)):
                row = (file.name, file.digest, first, last, run.seconds, json.dumps(channels))
                db.execute("INSERT INTO imports VALUES (?, ?, ?, ?, ?, ?)", row)


def take_back(db: sqlite3.Connection, site: Site, file: ImportedFile, staying: Container[int]) -> list[float]:
    """Withdraws what an earlier import of the file stored, and the file's channels within its span.

    Rows whose `hash((start, seconds, text))` is in `staying` would only be stored again, and are left.
    Returns the starts of the others.
    """
    taken: list[float] = []
    for id, run in _earlier_runs(db, file):
        db.execute("DELETE FROM imports WHERE rowid = ?", (id,))
        later = _runs(
            db, "rowid > ? AND first <= ? AND last >= ? AND seconds = ?", id, run.last, run.first, run.seconds
        )
        taken += _withdraw(db, site, run, [each for _, each in later], staying)
    taken += _withdraw(db, site, Run(file.first, file.last, None, file.channels), [], staying)
    # The ids of the last rows are given out again.
    last_id = records.last_id(db)
    db.execute("UPDATE eras SET first_record = ?1 WHERE first_record > ?1", (last_id + 1,))
    state.put(db, "records_sent", min(state.get(db, "records_sent", 0), last_id))
    return taken


def _earlier_runs(db: sqlite3.Connection, file: ImportedFile) -> list[tuple[int, Run]]:
    """A logger's downloads may all have one name, so a name counts only if the file spans that import."""
    versions = db.execute(
        """SELECT name, digest FROM imports WHERE digest = :digest OR name = :name GROUP BY name, digest
        HAVING digest = :digest OR (min(first) >= :first - :slack AND max(last) <= :last + :slack
            AND (min(first) + max(last)) / 2 BETWEEN :first AND :last)""",
        dataclasses.asdict(file) | {"slack": _ZONE_SECONDS},
    ).fetchall()
    return [run for version in versions for run in _runs(db, "name = ? AND digest = ?", *version)]


def _runs(db: sqlite3.Connection, condition: str, *parameters: object) -> list[tuple[int, Run]]:
    rows = db.execute(
        f"SELECT rowid, first, last, seconds, channels FROM imports WHERE {condition}", parameters
    )
    return [
        (id, Run(first, last, seconds, frozenset(decode(names)))) for id, first, last, seconds, names in rows
    ]


def _withdraw(
    db: sqlite3.Connection, site: Site, run: Run, spared: list[Run], staying: Container[int]
) -> Iterator[float]:
    after = (run.first, 0.0)
    while rows := db.execute(
        "SELECT start, seconds, id, channels FROM records WHERE (start, seconds) > (?, ?) AND start <= ? "
        "AND era = ? AND seconds = coalesce(?, seconds) ORDER BY start, seconds LIMIT ?",
        (*after, run.last, OWN_CLOCK, run.seconds, _PAGE_ROWS),
    ).fetchall():
        after, taken = rows[-1][:2], []
        for start, seconds, id, text in rows:
            if hash((start, seconds, text)) in staying:
                continue
            names = run.channels.difference(
                *(each.channels for each in spared if each.first <= start <= each.last)
            )
            rest = decode(text)
            own = {name: rest.pop(name) for name in list(rest) if name in names}
            if own and hash((start, seconds, encode(own))) not in staying:
                taken.append(Record(start, seconds, own))
                if rest:
                    db.execute("UPDATE records SET channels = ? WHERE id = ?", (encode(rest), id))
                else:
                    db.execute("DELETE FROM records WHERE id = ?", (id,))
        corrections.withdraw(db, site, taken)
        yield from (record.start for record in taken)
