"""Polling one port, on the beat. Each port has a thread, so a stuck one delays no other."""

import math
import threading

from drivers.config.device import Device
from drivers.contract import Port
from edge.service.clock import Clock
from edge.service.intake import Intake
from edge.service.timekeeper import Timekeeper


class Sampler:
    def __init__(
        self,
        port: Port,
        devices: list[Device],
        seconds: float,
        clock: Clock,
        timekeeper: Timekeeper,
        intake: Intake,
        stop: threading.Event,
    ) -> None:
        self.port, self._seconds = port, seconds
        self._names, self._is_logger = [each.name for each in devices], devices[0].is_logger
        self._clock, self._timekeeper, self._intake, self._stop = clock, timekeeper, intake, stop
        self._due = self._beat_from(clock.monotonic())
        self.polling_since = math.inf

    def step(self) -> None:
        if not self._clock.sleep_until(self._due, self._stop):
            return
        now = self.polling_since = max(self._due, self._clock.monotonic())
        if not self._is_logger or self._intake.takes_logged_rows:
            self._intake.take(now, self._names, self.port.poll(now))
        self.polling_since = math.inf
        # A poll that ran over makes the next one late, but beats missed altogether are not made up.
        self._due = self._beat_from(max(now + 0.002, self._clock.monotonic() - self._seconds / 2))

    def finish(self) -> None:
        self.port.close()

    def _beat_from(self, monotonic: float) -> float:
        """The first monotonic time from this one on at which UTC is a multiple of the period."""
        offset = self._timekeeper.era.utc_offset
        return math.ceil((monotonic + offset - 0.001) / self._seconds) * self._seconds - offset
