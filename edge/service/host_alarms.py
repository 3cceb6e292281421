"""Alarms about the station's own computer: its disk, its database and its clock."""

import os
import time
from pathlib import Path

from edge.service.alarms import Alarms
from edge.store.set_aside import set_aside_files

_LOCKED_SECONDS = 20.0  # an import holds the lock for a while, and that is no fault
_UNVERIFIED_SECONDS = 3600.0  # a time server usually answers within minutes of a boot
_FULL_BYTES = 1e6
_LOW_BYTES = 50e6  # two months of records


def free_bytes(database: Path) -> int | None:
    try:
        disk = os.statvfs(database.parent)
    except OSError:
        return None
    return disk.f_bavail * disk.f_frsize


def storage_advice(database: Path, problem: str) -> str:
    folder, free = database.parent, free_bytes(database)
    if "locked" in problem:
        return "End the program that holds the database."
    if "salvaged" in problem:
        return "Leave the station running while the database is salvaged. Bring a new card."
    if free is None:
        return f"The folder {folder} cannot be reached. Check that its disk is connected and mounted."
    read_only = os.statvfs(folder).f_flag & os.ST_RDONLY
    if not read_only and ("full" in problem or "No space" in problem or free < _FULL_BYTES):
        return "The disk is full. Free some space before you restart the station."
    if not read_only and not all(os.access(each, os.W_OK) for each in (folder, database) if each.exists()):
        return f"The service may not write its files. Run: sudo chown -R sunpost: {folder}"
    state = "has turned read-only" if read_only else "has room and yet cannot be written"
    return (
        f"The disk {state}, as a failing card does. Freeing space will not help, and a restart loses "
        "what waits in memory. Bring a new card, and copy the data off this one with: sunpost backup"
    )


class HostAlarms:
    def __init__(self, database: Path, alarms: Alarms) -> None:
        self._database, self._alarms = database, alarms
        self._failing_since: float | None = None

    def note_write(self, problem: str | None, lost: int) -> None:
        """The outcome of an attempt to store. `lost` counts records that overflowed the buffer."""
        if problem is None:
            self._failing_since = None
            self._alarms.clear("storage_failed", "database")
            return
        self._failing_since = self._failing_since or time.monotonic()
        if "locked" in problem and time.monotonic() - self._failing_since < _LOCKED_SECONDS:
            return
        message = f"Records cannot be stored: {problem}. They wait in memory, for a week at most."
        action = storage_advice(self._database, problem)
        self._alarms.raise_(self._alarms.fault("storage_failed", "database", "critical", message, action))
        if lost:
            message = "The buffer is full, and the oldest records in it are being lost."
            self._alarms.raise_(self._alarms.fault("records_lost", "database", "critical", message, action))

    def check(self, unverified_seconds: float | None) -> None:
        if self._failing_since is None:
            self._alarms.clear("records_lost", "database")
        self._check_space()
        self._check_set_aside()
        self._check_clock(unverified_seconds)

    def note_twin(self, has_twin: bool | None) -> None:
        """None while no collector has said."""
        if has_twin:
            message = "Two computers publish under this id. The server stores only the data of the first."
            action = "Give the newer one an id of its own and, if its card is a clone, a new database."
            self._alarms.raise_(self._alarms.fault("duplicate_id", "station", "critical", message, action))
        elif has_twin is not None:
            self._alarms.clear("duplicate_id", "station")

    def _check_space(self) -> None:
        free = free_bytes(self._database)
        if free is not None and free < _LOW_BYTES:
            message = f"Only {free / 1e6:.0f} MB are free beside the database."
            action = "Free some space, or set keep_days. Bring a larger card."
            self._alarms.raise_(self._alarms.fault("disk_low", "disk", "warning", message, action, free=free))
        elif free is not None and free > 2 * _LOW_BYTES:
            self._alarms.clear("disk_low", "disk")

    def _check_set_aside(self) -> None:
        message = "The database was corrupt. What could be read was carried over, and the file is kept as {}."
        action = "Move that file and its companions off the station, which ends this alarm. Bring a new card."
        try:
            names = [file.name for file in set_aside_files(self._database)]
        except OSError:
            return
        faults = [
            self._alarms.fault("database_corrupt", n, "warning", message.format(n), action) for n in names
        ]
        self._alarms.keep_only("database_corrupt", faults)

    def _check_clock(self, unverified_seconds: float | None) -> None:
        if unverified_seconds is None:
            self._alarms.clear("clock_unset", "clock")
        elif unverified_seconds > _UNVERIFIED_SECONDS:
            message = "Nothing has confirmed the clock. Records are kept, and go out marked as uncertain."
            action = (
                "Let the station reach a time server or the collector, or set the time by hand. "
                "See: sunpost clock"
            )
            self._alarms.raise_(self._alarms.fault("clock_unset", "clock", "warning", message, action))
