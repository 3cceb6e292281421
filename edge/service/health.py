"""How the station stands, from its database: what `status` prints and the first page shows."""

import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.config.station import Config
from edge.core.trust import MEANINGS, Trust, in_three_levels
from edge.service.host_alarms import free_bytes
from edge.service.live_socket import ask_service
from edge.store import alarms, days, devices, eras, outbox, records, state, summaries
from edge.store.lock import is_running
from edge.store.reading import open_to_read
from edge.store.records import Record
from edge.summary.faults import RECENT_DAYS, open_faults


@dataclass(frozen=True)
class DeviceHealth:
    name: str
    profile: str
    port: str
    state: str  # ok, silent, waiting (for its first reply), or unknown while the service is stopped
    last_reply: str | None
    problem: str | None
    serial_number: str | None


@dataclass(frozen=True)
class Health:
    station: str
    running: bool
    updated: str | None  # when the service last wrote
    devices: list[DeviceHealth]
    last_record: Record | None
    last_day: dict[str, Any] | None  # its summary
    days_waiting: int  # ended, and not yet analysed
    alarms: list[dict[str, Any]]  # the live ones
    faults: list[dict[str, Any]]  # those, and what the latest days have found
    link: str  # connected, disconnected, or none when no broker is configured
    link_protocol: str | None
    link_problem: str | None
    outbox: int
    clock: str  # confirmed, assumed, doubtful, or unknown before the first run
    clock_trust: Trust | None  # the same, more finely
    system_clock_ahead: int  # seconds; Sunpost keeps its own time where it knows better
    unplaced_records: int
    unstored_records: int  # in memory, while the database takes none
    database_bytes: int
    disk_free_bytes: int | None

    @property
    def clock_meaning(self) -> str:
        return MEANINGS[self.clock_trust] if self.clock_trust else "Not yet judged."


def open_for_health(database: Path) -> sqlite3.Connection:
    """A blank one before the first run, and where only the running service can tell what is wrong."""
    try:
        if database.exists():
            return open_to_read(database, behind=True)
    except sqlite3.DatabaseError:
        if not ask_service(database):
            raise
    from edge.store.migrations import blank_database  # slow to import

    return blank_database()


def station_health(config: Config, db: sqlite3.Connection) -> Health:
    station = config.station
    answer = ask_service(station.database)
    running, unstored = answer is not None or is_running(station.database), answer or {}
    stored = state.get(db, "health", {})
    reported = unstored.get("health", stored)
    link, clock = reported.get("link") or {}, reported.get("clock", {})
    backlog, recent = outbox.backlog(db), summaries.newest(db, RECENT_DAYS)
    live = unstored["alarms"] if unstored else alarms.still_open(db)
    connected = "connected" if running and link.get("connected") else "disconnected"
    return Health(
        station=station.id,
        running=running,
        updated=stored.get("time"),
        devices=_devices(config, db, reported.get("devices", {}), running),
        last_record=records.latest(db),
        last_day=recent[-1] if recent else None,
        days_waiting=len(days.due(db, station.date_of(time.time()))),
        alarms=live,
        faults=open_faults(live, recent),
        link=connected if config.mqtt else "none",
        link_protocol=link.get("protocol"),
        link_problem=link.get("problem") or backlog.problem,
        outbox=backlog.waiting,
        clock=in_three_levels(clock.get("trust", "unknown")),
        clock_trust=clock.get("trust"),
        system_clock_ahead=clock.get("system_clock_ahead", 0),
        unplaced_records=sum(each.count for each in eras.unplaced(db)),
        unstored_records=unstored.get("unstored_records", 0),
        database_bytes=station.database.stat().st_size if station.database.exists() else 0,
        disk_free_bytes=free_bytes(station.database),
    )


def _devices(
    config: Config, db: sqlite3.Connection, reported: dict[str, Any], running: bool
) -> list[DeviceHealth]:
    installed = devices.installed(db)
    found = []
    for device in config.device:
        seen = reported.get(device.name, {})
        found.append(
            DeviceHealth(
                name=device.name,
                profile=device.profile,
                port=device.port,
                state=seen.get("state", "unknown") if running else "unknown",
                last_reply=seen.get("last_reply"),
                problem=seen.get("problem"),
                serial_number=installed[device.name].identity.serial_number
                if device.name in installed
                else None,
            )
        )
    return found
