"""Live alarms. Each is raised once and cleared once, and each change is an event."""

import logging
import os
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from edge.core.findings import Fault, Severity
from edge.core.times import iso
from edge.core.trust import UNVERIFIED
from edge.service.timekeeper import Timekeeper
from edge.summary.faults import describe_fault

log = logging.getLogger(__name__)

_MOST_WAITING = 1000


@dataclass
class Event:
    time: float
    fault: dict[str, Any]
    payload: dict[str, Any]
    sent_from_memory: bool = False


class Alarms:
    """Safe to call from any thread, and it needs no database."""

    def __init__(self, station: str, timekeeper: Timekeeper, still_open: list[dict[str, Any]]) -> None:
        self._station = station
        self._timekeeper = timekeeper
        self._lock = threading.Lock()
        self._open = {(fault["kind"], fault["subject"]): fault for fault in still_open}
        self.waiting: deque[Event] = deque()

    def open_faults(self) -> list[dict[str, Any]]:
        with self._lock:
            return list(self._open.values())

    def subjects(self, kind: str) -> set[str]:
        return {fault["subject"] for fault in self.open_faults() if fault["kind"] == kind}

    def fault(
        self, kind: str, subject: str, severity: Severity, message: str, action: str, **evidence: Any
    ) -> Fault:
        """A fault that begins now."""
        return Fault(
            kind=kind,
            subject=subject,
            start=self._timekeeper.now(),
            end=None,
            severity=severity,
            message=message,
            evidence=evidence,
            action=action,
        )

    def raise_(self, fault: Fault) -> None:
        with self._lock:
            if (fault.kind, fault.subject) not in self._open:
                self._open[fault.kind, fault.subject] = described = self._describe(fault)
                self._announce("raised", described)

    def clear(self, kind: str, subject: str) -> None:
        with self._lock:
            if fault := self._open.pop((kind, subject), None):
                self._announce("cleared", fault | {"end": self._stamp()})

    def announce_ended(self, earlier: list[dict[str, Any]]) -> None:
        """Of the alarms of an earlier run, those that are not open now."""
        with self._lock:
            for fault in earlier:
                if (fault["kind"], fault["subject"]) not in self._open:
                    self._announce("cleared", fault | {"end": self._stamp()})

    def keep_only(self, kind: str, faults: list[Fault]) -> None:
        """Make these the open alarms of their kind."""
        for subject in self.subjects(kind) - {fault.subject for fault in faults}:
            self.clear(kind, subject)
        for fault in faults:
            self.raise_(fault)

    def notice(self, fault: Fault) -> None:
        """Something to know of that has no end."""
        with self._lock:
            self._announce("notice", self._describe(fault))

    def send_from_memory(self, send: Callable[[dict[str, Any]], None]) -> None:
        """For when the outbox cannot be written. They are queued later too; the id shows a repeat."""
        for event in list(self.waiting):
            if not event.sent_from_memory:
                event.sent_from_memory = True
                send(event.payload)

    def _stamp(self) -> str | None:
        return None if self._timekeeper.doubtful else iso(round(self._timekeeper.now()))

    def _describe(self, fault: Fault) -> dict[str, Any]:
        return describe_fault(fault) | ({"start": None} if self._timekeeper.doubtful else {})

    def _announce(self, state: str, fault: dict[str, Any]) -> None:
        if state == "cleared":
            log.info("cleared %s: %s", fault["kind"], fault["subject"])
        else:
            log.warning("%s %s: %s %s", state, fault["kind"], fault["message"], fault["action"])
        head = {"schema": 1, "station": self._station, "id": os.urandom(12).hex()}
        payload = head | {"time": self._stamp(), "state": state} | fault
        if (trust := self._timekeeper.era.trust) in UNVERIFIED:
            payload["clock"] = trust
        if len(self.waiting) < _MOST_WAITING:
            self.waiting.append(Event(self._timekeeper.certain_time(), fault, payload))
