"""The running service's view of itself, for `status` and for the topic `state`."""

import dataclasses
import sqlite3
from typing import Any

from edge.config.station import Config
from edge.core.times import iso
from edge.core.trust import in_three_levels
from edge.service.alarms import Alarms
from edge.service.clock import Clock
from edge.service.host_alarms import free_bytes
from edge.service.intake import Intake
from edge.service.timekeeper import Timekeeper
from edge.store import outbox, summaries
from edge.uplink.sender import Sender

_FRESH_SECONDS = 150.0  # diagnostics come once a minute
_LOGGER_FRESH_SECONDS = 3 * 3600.0


class LiveStatus:
    def __init__(
        self,
        config: Config,
        clock: Clock,
        timekeeper: Timekeeper,
        intake: Intake,
        alarms: Alarms,
        sender: Sender | None,
    ) -> None:
        self._config, self._clock, self._timekeeper = config, clock, timekeeper
        self._intake, self._alarms, self._sender = intake, alarms, sender
        self._stored: dict[str, Any] = dict.fromkeys(("outbox", "first_day", "last_day"))

    def health(self) -> dict[str, Any]:
        """What `status` cannot learn from the tables."""
        era, condition = self._timekeeper.era, self.condition()
        return {
            "time": self._time(self._clock.monotonic()),
            "devices": {
                name: {"last_reply": self._time(watch.answered), **condition["devices"][name]}
                for name, watch in self._intake.watches.items()
            },
            "link": condition["link"],
            "clock": {"trust": era.trust, "system_clock_ahead": round(era.system_offset - era.utc_offset)},
        }

    def condition(self) -> dict[str, Any]:
        """The part of `health` whose change is worth a write of its own."""
        silent = self._alarms.subjects("device_silent")
        now = self._clock.monotonic()
        devices = {}
        for name, watch in self._intake.watches.items():
            # One spoilt reply among good ones is no condition.
            failing = watch.problem is not None and (watch.answered is None or now - watch.answered > 5)
            waiting = watch.answered is None or (failing and watch.is_asleep)
            failing = failing and not watch.is_asleep
            devices[name] = {
                "state": "silent" if name in silent or failing else "waiting" if waiting else "ok",
                "problem": watch.problem if failing else self._intake.shortfalls[name].problem,
            }
        return {"devices": devices, "link": dataclasses.asdict(self._sender.link) if self._sender else None}

    def read_stored(self, db: sqlite3.Connection) -> None:
        summary = next(iter(summaries.newest(db, 1)), None)
        last_day = summary and {
            "date": summary["date"],
            "revision": summary["revision"],
            "verdict": summary["sky"]["verdict"],
            "irradiation": summary["irradiation"],
            "sunshine_hours": summary["sunshine_hours"],
            "faults": sorted({fault["kind"] for fault in summary["faults"]}),
        }
        waiting = outbox.backlog(db).waiting
        self._stored = {"outbox": waiting, "first_day": summaries.first_date(db), "last_day": last_day}

    def state(self) -> dict[str, Any]:
        health = self.health()
        return {
            "schema": 1,
            "station": self._config.station.id,
            "time": health["time"],
            "readings": self._readings(),
            "devices": {name: device["state"] for name, device in health["devices"].items()},
            "faults": self._alarms.open_faults(),
            "clock": in_three_levels(health["clock"]["trust"]),
            "clock_trust": health["clock"]["trust"],
            "disk_free_bytes": free_bytes(self._config.station.database),
            **self._stored,
        }

    def _readings(self) -> dict[str, float | None]:
        now, readings = self._clock.monotonic(), {}
        for device in self._config.device:
            fresh = max(_FRESH_SECONDS, 2 * self._config.station.sample_seconds)
            for channel in device.channel_names:
                when, value = self._intake.latest.get(channel, (now, None))
                stale = now - when > (_LOGGER_FRESH_SECONDS if device.is_logger else fresh)
                readings[channel] = None if stale or value is None else float(f"{value:.7g}")
        return readings

    def _time(self, monotonic: float | None) -> str | None:
        if monotonic is None or self._timekeeper.doubtful:
            return None
        return iso(round(monotonic + self._timekeeper.era.utc_offset))
