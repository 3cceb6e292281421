"""The station's logbook, kept among its events. The resident process imports this: no numpy."""

import datetime
import sqlite3
from collections.abc import Iterable, Iterator, Sequence

from drivers.config.device import Device
from edge.config.station import Station
from edge.core.logbook import EVENT_KIND, Entry, Logbook, as_event, from_events
from edge.store import days, devices, events, state
from edge.store.devices import Installation


def entries(db: sqlite3.Connection) -> Logbook:
    return from_events(events.of_kind(db, EVENT_KIND))


def write(
    db: sqlite3.Connection, station: Station, entry: Entry, now: float, *, removed: bool = False
) -> int:
    """Inside a transaction, add or remove an entry. Returns the number of days that are due again."""
    events.add(db, as_event(entry, station.id, now, removed=removed))
    first, last = entry.span
    # Later days inherit what the checks learn, which only a note leaves alone.
    until = station.date_of(last) if entry.kind == "note" else datetime.date.max
    return days.mark_again(db, station.date_of(first), until)


def changed_instruments(db: sqlite3.Connection, installations: Iterable[Installation]) -> Iterator[Entry]:
    """An entry for each new serial number or sensitivity, before the installations are stored."""
    known = {name: each.identity for name, each in devices.installed(db).items()}
    for each in installations:
        new = each.identity
        old, known[new.device] = known.get(new.device, new), new
        for kind, what, before, after in (
            ("replaced", "serial number", old.serial_number, new.serial_number),
            ("calibrated", "sensitivity", old.sensitivity, new.sensitivity),
        ):
            if before and after and before != after:
                yield _by_itself(
                    kind, new.device, each.channels, each.since, f"{what} went from {before} to {after}"
                )
                break


def changed_scales(db: sqlite3.Connection, configured: Sequence[Device], now: float) -> list[Entry]:
    """An entry for each channel whose scale or offset is not the one last noted. Notes the new ones."""
    before = state.get(db, "scales", {})
    after = {
        each.channel: [each.scale, each.offset] for device in configured for each in device.mapping.values()
    }
    state.put(db, "scales", before | after)
    return [
        _by_itself("calibrated", channel, (channel,), now, f"{what} went from {old:g} to {new:g}")
        for channel, settings in after.items()
        for what, old, new in zip(("scale", "offset"), before.get(channel, settings), settings, strict=True)
        if old != new
    ]


def _by_itself(kind: str, subject: str, channels: tuple[str, ...], time: float, change: str) -> Entry:
    """With no span and no factor, since the records are right on both sides of it."""
    time = round(time)
    note = f"Noted by the station: the {change}."
    return Entry(kind=kind, subject=subject, channels=channels, start=time, end=time, note=note)
