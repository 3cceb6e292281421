"""A station's database and link, a collector and a broker, each of which can be stopped or lost.

The sender and the collector are the real ones, in threads. Days are made and analysed on demand.
"""

import contextlib
import dataclasses
import datetime
import json
import math
import os
import random
import shutil
import sqlite3
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from edge.collector import collector
from edge.collector.opening import open_central
from edge.config.mqtt import Broker
from edge.config.station import Config, load_config
from edge.core.times import from_iso, iso
from edge.service.daily import analyse_stored_day
from edge.store import copies, days, eras, events, records, retention
from edge.store.database import connect, open_database, transaction
from edge.uplink.sender import Sender
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import sunpost, wait_for

Readings = dict[tuple[float, str], float]  # means, by start and channel

_SHORT_WAITS = {
    "edge.uplink.sender.IDLE_SECONDS": 0.02,
    "edge.uplink.comparison.LOOK_SECONDS": 0.05,
    "edge.uplink.comparison.RETRY_SECONDS": 0.5,
    "edge.collector.collector.CHORE_SECONDS": 0.03,
    "edge.mqtt.reconnect.random": types.SimpleNamespace(uniform=lambda low, high: high / 50),
}


@contextlib.contextmanager
def short_waits() -> Iterator[None]:
    with contextlib.ExitStack() as patches:
        for name, value in _SHORT_WAITS.items():
            patches.enter_context(mock.patch(name, value))
        yield


class _Running:
    def __init__(self) -> None:
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None

    @property
    def is_running(self) -> bool:
        return self._thread is not None

    def start(self) -> None:
        if self._thread is None:
            self._stop.clear()
            self._thread = threading.Thread(target=self._guarded, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
        self._thread = None
        if self._error:
            raise self._error

    def _guarded(self) -> None:
        try:
            self._run()
        except BaseException as error:
            self._error = error
            raise

    def _run(self) -> None:
        raise NotImplementedError


class Server(_Running):
    def __init__(self, broker: Mosquitto, target: str, **login: Any) -> None:
        super().__init__()
        self.broker, self.target = Broker(url=broker.url, **login), target
        open_central(target, write=True).close()

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with open_central(self.target) as db:
            return db.query(sql, parameters)

    def readings(self) -> Readings:
        return dict(self.every_reading("records"))

    def every_reading(self, table: str) -> set[tuple[tuple[float, str], float]]:
        rows = self.query(f"SELECT time, channel, mean FROM {table}")
        return {((from_iso(time), channel), mean) for time, channel, mean in rows}

    def summaries(self) -> dict[str, dict[str, Any]]:
        return {date: json.loads(text) for date, text in self.query("SELECT date, payload FROM summaries")}

    def rebuild(self) -> None:
        """Stops the collector, and leaves it an empty database."""
        self.stop()
        with open_central(self.target, write=True) as db:
            for table in db.tables():
                db.query(f"DROP TABLE {table}")
        open_central(self.target, write=True).close()

    def _run(self) -> None:
        collector.collect(self.broker, self.target, self._stop)


class Station(_Running):
    """`db` is the caller's own connection."""

    config: Config
    sender: Sender

    def __init__(self, folder: Path, url: str, **settings: Any) -> None:
        super().__init__()
        folder.mkdir(exist_ok=True)
        self.folder, self.path = folder, folder / "station.toml"
        self._settings: dict[str, Any] = {"id": "one", "latitude": 32.4, "longitude": 3.8, "records": True}
        self.configure(url=url, **settings)
        self.db = self._open()

    def configure(self, **settings: Any) -> None:
        """It takes effect at the next start."""
        self._settings |= settings
        of_mqtt = ("url", "records", "password_file", "protocol", "keepalive_seconds")
        lines = {key: f"{key} = {json.dumps(value)}\n" for key, value in self._settings.items()}
        mqtt = "".join(lines.pop(key) for key in of_mqtt if key in lines)
        self.path.write_text(f"[station]\n{''.join(lines.values())}[mqtt]\n{mqtt}")
        self.config = load_config(self.path)

    def command(self, *arguments: object) -> str:
        result = sunpost(*arguments, "--config", self.path)
        assert result.exit_code == 0, result.stderr
        return result.stdout + result.stderr

    def era(self, trust: Any = "confirmed") -> eras.Era:
        era = eras.Era(int.from_bytes(os.urandom(4)) + 1, "boot", 0.0, 0.0, 0.0, trust)
        with transaction(self.db):
            eras.save(self.db, self.config.station, era)
        return era

    def sample(self, era: eras.Era, start: float, end: float, seconds: int = 600, seed: int = 0) -> None:
        site, times = self.config.station, range(int(start), int(end), seconds)
        with transaction(self.db):
            records.add_channels(self.db, ["ghi"])
            for time in times:
                ghi = sunshine(time, seed)
                record = records.Record(time, seconds, {"ghi": [ghi, ghi - 1, ghi + 1, 0.5, seconds]})
                records.add_sampled(self.db, era.label, record)
            days.mark_changed(self.db, {site.date_of(time) for time in times})

    def correct_clock(self, era: eras.Era, seconds: float) -> None:
        with transaction(self.db):
            corrected = dataclasses.replace(era, utc_offset=era.utc_offset + seconds, trust="confirmed")
            eras.save(self.db, self.config.station, corrected)

    def write_file(self, name: str, start: float, end: float, channel: str = "ghi", seed: int = 0) -> Path:
        """Ten-minute records, in UTC without saying so."""
        rows = (f"{iso(time)[:-1]},{sunshine(time, seed)}\n" for time in range(int(start), int(end), 600))
        (self.folder / name).write_text(f"time,{channel}\n{''.join(rows)}")
        return self.folder / name

    def import_file(self, file: Path, *flags: str, zone: str = "UTC") -> str:
        return self.command("import", file, "--stamp", "start", "--timezone", zone, *flags)

    def add_event(self, time: float | None) -> str:
        event = {"station": self.config.station.id, "id": os.urandom(6).hex(), "kind": "logbook"}
        with transaction(self.db):
            events.add(self.db, event | {"time": time and iso(time), "state": "notice"})
        return event["id"]

    def analyse(self, before: datetime.date = datetime.date.max) -> None:
        for date in days.due(self.db, before):
            analyse_stored_day(self.db, self.config, date)

    def prune(self, today: datetime.date) -> None:
        while retention.prune_one_day(self.db, self.config, today):
            pass

    def readings(self) -> Readings:
        return {
            (each.start, name): cell[0]
            for each in records.between(self.db)
            for name, cell in each.channels.items()
        }

    def lose_card(self, backup: Path | None = None) -> None:
        """Stops the station, and leaves it a new card with at most that one file."""
        self.stop()
        self.db.close()
        for file in self.folder.glob("station.db*"):
            file.unlink()
        if backup:
            shutil.copy(backup, self.folder / "station.db")
        self.db = self._open()

    def close(self) -> None:
        self.stop()
        self.db.close()

    def _open(self) -> sqlite3.Connection:
        db = open_database(self.config.station.database, create=True)
        db.execute("PRAGMA synchronous = OFF")
        return db

    def _run(self) -> None:
        self.sender = Sender(self.config)
        with contextlib.closing(connect(self.config.station.database)) as db:
            db.execute("PRAGMA synchronous = OFF")
            while not self._stop.is_set():
                self.sender.step(db)
            self.sender.close(db)


def sunshine(time: float, seed: int = 0) -> float:
    """An arc with a little noise, so that no two records are alike."""
    arc = max(0.0, -900 * math.cos(2 * math.pi * (time + 900) / 86_400))
    return round(arc + random.Random(f"{seed} {time}").random(), 6)


def agree(station: Station, server: Server) -> bool:
    """Whether both ends have found the copy complete, for every day that has been analysed."""
    if copies.stale(station.db, station.config, unsettled_too=False):
        return False
    held = server.query(
        "SELECT date, part, entry FROM copies WHERE held = 1 AND station = ?", station.config.station.id
    )
    confirmed = not any(station.db.execute("SELECT 1 FROM copies WHERE NOT held UNION SELECT 1 FROM outbox"))
    return confirmed and set(held) == set(copies.entries(station.db, station.config))


def settle(station: Station, server: Server, also: Callable[[], object] = lambda: True) -> None:
    server.start()
    station.start()
    wait_for(lambda: agree(station, server) and also(), 120)


def lose_queue(broker: Mosquitto) -> None:
    """The broker restarts without its sessions and retained messages."""
    broker.stop()
    (broker.folder / "mosquitto.db").unlink(missing_ok=True)
    broker.start()
