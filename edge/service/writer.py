"""Everything that waits in memory goes to the database in one transaction, or stays where it is."""

import datetime
import math
import sqlite3
from collections import deque
from typing import Any

from drivers.contract import Logged
from edge.config.station import Config
from edge.core.times import from_iso
from edge.service.alarms import Alarms, Event
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.recorder import Piece
from edge.service.startup_state import recall
from edge.service.timekeeper import ClockHistory, Timekeeper
from edge.store import alarms, days, devices, eras, events, logbook, records, state
from edge.store.database import transaction
from edge.store.records import Record


class Writer:
    def __init__(
        self, config: Config, timekeeper: Timekeeper, intake: Intake, alarms: Alarms, inventory: Inventory
    ) -> None:
        self._station, self._devices = config.station, config.device
        # Readings come before diagnostics among an export's columns.
        self._configured = [name for device in config.device for name in device.measured_channels]
        self._configured += [name for device in config.device for name in device.channel_names]
        self._timekeeper, self._intake, self._alarms, self._inventory = timekeeper, intake, alarms, inventory
        self._saved_eras: dict[int, eras.Era] = {}
        self._saved_channels: set[str] = set()

    @property
    def has_records(self) -> bool:
        return bool(self._intake.recorder.waiting or self._intake.logged)

    @property
    def has_news(self) -> bool:
        """Something that should not wait for the next record."""
        return (
            bool(self._alarms.waiting or self._inventory.waiting) or self._saved_eras != self._timekeeper.eras
        )

    def start_afresh(self) -> None:
        """The database is another, and may lack what was written to the old one."""
        self._saved_eras, self._saved_channels = {}, set()

    def follow_eras(self, db: sqlite3.Connection) -> None:
        """Take over what the child or `sunpost clock` has placed, unless a time source has spoken since."""
        for id, saved in list(self._saved_eras.items()):
            stored = eras.get(db, id)
            if stored and stored != saved == self._timekeeper.eras[id]:
                self._timekeeper.adopt(stored)
                self._saved_eras[id] = stored

    def write(self, db: sqlite3.Connection, health: dict[str, Any]) -> None:
        if not self._timekeeper.knows_history:
            self._recall_late(db)
        queues: list[deque[Any]] = [
            self._intake.recorder.waiting,
            self._intake.logged,
            self._alarms.waiting,
            self._inventory.waiting,
        ]
        pieces, logged, announced, installations = batches = [list(queue) for queue in queues]
        with transaction(db):
            self.follow_eras(db)
            current_eras = dict(self._timekeeper.eras)
            for era in current_eras.values():
                if self._saved_eras.get(era.id) != era:
                    eras.save(db, self._station, era)
            channels = self._write_records(db, pieces, logged)
            for event in announced:
                _write_event(db, event)
                if _begins_silence(event):
                    # The day on which the silence began may have been analysed since.
                    began = self._station.date_of(from_iso(event.fault["start"]))
                    days.mark_again(db, began, began)
            self._write_installations(db, installations)
            state.put(db, "health", health)
        self._saved_eras = current_eras
        self._saved_channels.update(channels)
        for queue, batch in zip(queues, batches, strict=True):
            for _ in batch:
                queue.popleft()

    def _write_installations(self, db: sqlite3.Connection, installations: list[devices.Installation]) -> None:
        """A change of instrument or of scale enters the logbook by itself."""
        now = self._timekeeper.certain_time()
        entries = list(logbook.changed_instruments(db, installations)) if installations else []
        if not self._saved_channels:  # the first write to this database
            entries += logbook.changed_scales(db, self._devices, now)
        for entry in entries:
            logbook.write(db, self._station, entry, now)
        devices.add(db, installations)

    def _recall_late(self, db: sqlite3.Connection) -> None:
        """The service began without its database. Alarms that still hold are raised anew."""
        with transaction(db):
            startup = recall(db, self._timekeeper.era.boot)
            for fault in startup.open_alarms:
                alarms.clear(db, self._timekeeper.certain_time(), fault["kind"], fault["subject"])
        self._timekeeper.recall(startup.clock or ClockHistory())
        self._alarms.announce_ended(startup.open_alarms)

    def _write_records(self, db: sqlite3.Connection, pieces: list[Piece], logged: list[Logged]) -> list[str]:
        """Returns the names of the channels that are new to this run."""
        names = dict.fromkeys(self._configured)
        changed: set[datetime.date] = set()
        for piece in pieces:
            era = self._timekeeper.eras[piece.era]
            record = piece.record(era, self._station.record_seconds)
            records.add_sampled(db, era.label, record)
            names |= dict.fromkeys(record.channels)
            if era.trust != "doubtful":
                changed.add(self._station.date_of(record.start))
        for row in logged:
            channels = {name: [value] for name, value in row.values.items() if math.isfinite(value)}
            if records.add_logged(db, Record(round(row.start, 3), row.seconds, channels)):
                changed.add(self._station.date_of(row.start))
        if logged:
            bookmarks = {row.device: row.bookmark for row in logged}
            state.put(db, "bookmarks", state.get(db, "bookmarks", {}) | bookmarks)
        days.mark_changed(db, changed)
        if not self._timekeeper.doubtful:
            days.mark_running(db, [self._station.date_of(self._timekeeper.now())])
        new_names = [name for name in names if name not in self._saved_channels]
        records.add_channels(db, new_names)
        return new_names


def _begins_silence(event: Event) -> bool:
    return (event.payload["state"], event.fault["kind"]) == ("raised", "device_silent") and bool(
        event.fault["start"]
    )


def _write_event(db: sqlite3.Connection, event: Event) -> None:
    if event.payload["state"] == "raised":
        alarms.add(db, event.time, event.fault)
    elif event.payload["state"] == "cleared":
        alarms.clear(db, event.time, event.fault["kind"], event.fault["subject"])
    events.add(db, event.payload)
