"""The logbook: what people did at a station, and what they know of its records. No numpy.

An entry is an event, and so is its removal. The station and the server therefore read one logbook from the
same events, in whatever order those arrived.
"""

import contextlib
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from edge.core.times import from_iso, iso

EVENT_KIND = "logbook"
VISITS = ("cleaned", "levelled", "replaced")
CORRECTIONS = ("calibrated", "bad")
KINDS = (*VISITS, *CORRECTIONS, "accepted", "note")
OPEN_ENDED = (*CORRECTIONS, "accepted")
LONGEST_NOTE = 500  # characters
VISIT_MARGIN = 600  # s either side of a visit that was noted as one moment


@dataclass(frozen=True, kw_only=True)
class Entry:
    kind: str
    subject: str
    start: float
    end: float | None = None
    channels: tuple[str, ...] = ()  # what the subject stood for when the entry was made
    factor: float | None = None
    note: str = ""
    id: str = field(default_factory=lambda: os.urandom(4).hex())

    @property
    def span(self) -> tuple[float, float]:
        """The time that it concerns."""
        if self.end is not None:
            return self.start, self.end
        if self.kind in VISITS:
            return self.start - VISIT_MARGIN, self.start + VISIT_MARGIN
        return self.start, math.inf if self.kind in OPEN_ENDED else self.start

    @property
    def multiplier(self) -> float | None:
        """What it does to the readings of its span. NaN masks them."""
        return math.nan if self.kind == "bad" else self.factor

    def touches(self, start: float, end: float) -> bool:
        first, last = self.span
        return first < end and (last > start or first == start)

    def covers(self, start: Any, seconds: float) -> Any:
        """Of one record or an array of them. A moment spoils a record, while a factor goes by its middle."""
        first, last = self.span
        if self.factor:
            return (start + seconds / 2 >= first) & (start + seconds / 2 < last)
        return (start + seconds > first) & (start < last) & (first < last)

    def describe(self) -> dict[str, Any]:
        end = None if self.end is None else iso(self.end)
        return vars(self) | {"start": iso(self.start), "end": end, "channels": list(self.channels)}

    def __str__(self) -> str:
        factor = f" by a factor of {self.factor:g}" if self.factor else ""
        if self.end not in (None, self.start):
            when = f"from {iso(self.start)} to {iso(self.span[1])}"
        else:
            when = f"{'from' if self.span[1] == math.inf else 'at'} {iso(self.start)}"
        return f"{self.subject}: {self.kind}{factor}, {when}"


Logbook = tuple[Entry, ...]


def as_event(entry: Entry, station: str, time: float, *, removed: bool = False) -> dict[str, Any]:
    described = entry.describe()
    return {
        "schema": 1,
        "station": station,
        "id": os.urandom(12).hex(),
        "time": iso(round(time)),
        "state": "notice",
        "kind": EVENT_KIND,
        **{key: described[key] for key in ("subject", "start", "end")},
        "message": f"Removed: {entry}." if removed else f"{entry}. {entry.note}".strip(),
        "evidence": {},
        "action": "None.",
        "removed" if removed else "entry": entry.id if removed else described,
    }


def from_events(events: Iterable[dict[str, Any]]) -> Logbook:
    """The entries that stand, oldest first."""
    entries, removed = {}, set()
    for event in events:
        removed.add(str(event.get("removed")))
        # The server keeps whatever it is sent.
        with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
            entry = _read(event["entry"])
            entries[entry.id] = entry
    standing = (entry for id, entry in entries.items() if id not in removed)
    return tuple(sorted(standing, key=lambda entry: (entry.start, entry.id)))


def _read(fields: dict[str, Any]) -> Entry:
    return Entry(
        id=str(fields["id"]),
        kind=str(fields["kind"]),
        subject=str(fields["subject"]),
        start=from_iso(fields["start"]),
        end=from_iso(fields["end"]) if fields["end"] else None,
        channels=tuple(map(str, fields["channels"])),
        factor=float(fields["factor"]) if fields["factor"] else None,
        note=str(fields["note"]),
    )
