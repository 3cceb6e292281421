"""A device that answers, but with some of its channels missing, or less often than it is asked."""

import itertools
import logging
from collections import deque
from collections.abc import Collection

from drivers.config.device import Device
from drivers.pace import SLOW_SHARE, pace_advice
from edge.service.alarms import Alarms

log = logging.getLogger(__name__)

_ANSWERS_WITHOUT = 5  # in a row, before a channel counts as missing
_ANSWERS_TIMED = 10


class ShortfallWatch:
    def __init__(self, device: Device, sample_seconds: float, alarms: Alarms) -> None:
        self._device, self._sample_seconds, self._alarms = device, sample_seconds, alarms
        self._absences = dict.fromkeys(device.expected_channels, 0)
        self._answers: deque[float] = deque(maxlen=_ANSWERS_TIMED)
        self._missing = self._slow = ""
        self._told_seconds, self._announced = sample_seconds, False

    @property
    def problem(self) -> str | None:
        return f"{self._missing} {self._slow}".strip() or None

    def hear(self, now: float, channels: Collection[str]) -> None:
        self._absences = {
            name: 0 if name in channels else count + 1 for name, count in self._absences.items()
        }
        absent = ", ".join(name for name, count in self._absences.items() if count >= _ANSWERS_WITHOUT)
        missing = f"gives no {absent}. Check the sensors and the profile." if absent else ""
        if missing and missing != self._missing:
            log.warning('device "%s" %s', self._device.name, missing)
        self._missing = missing
        self._answers.append(now)
        if self._device.is_polled and len(self._answers) == _ANSWERS_TIMED:
            self._judge_pace()

    def miss(self) -> None:
        """The gap that a failed poll leaves says nothing of the port's pace."""
        self._answers.clear()

    def _judge_pace(self) -> None:
        # The longest gap is left out, since one stall of the computer is no slow port.
        gaps = sorted(later - earlier for earlier, later in itertools.pairwise(self._answers))[:-1]
        seconds = sum(gaps) / len(gaps)
        self._answers.clear()
        if seconds <= SLOW_SHARE * self._sample_seconds:
            self._slow = ""
            return
        # A changed text costs a write to the database, so it follows only a clear change.
        if not self._slow or not 1 / SLOW_SHARE < seconds / self._told_seconds < SLOW_SHARE:
            self._slow, self._told_seconds = pace_advice(self._device, seconds, self._sample_seconds), seconds
        if not self._announced:
            self._announced, name = True, self._device.name
            message, _, action = f'Device "{name}" {self._slow}'.rpartition(". ")
            fault = self._alarms.fault(
                "bus_slow", name, "warning", f"{message}.", action, seconds=round(seconds, 1)
            )
            self._alarms.notice(fault)
