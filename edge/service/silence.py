"""Noticing that a device has stopped answering, and that it is back."""

from dataclasses import replace

from drivers.config.device import Device
from edge.service.alarms import Alarms

_SILENT_SECONDS = 60.0
_BACK_SECONDS = 30.0  # of steady answers, so that a loose wire does not raise the alarm again and again
_LOGGER_SILENT_SECONDS = 3 * 3600.0  # a logger's file may be fetched only hourly
_MISSED_ANSWERS = 3
_SLOWEST_RHYTHM = 3600.0


class SilenceWatch:
    def __init__(self, device: Device, sample_seconds: float, now: float, alarms: Alarms) -> None:
        self.device = device
        self.answered: float | None = None  # monotonic
        self.problem: str | None = None
        self.is_asleep = False  # whether silence is to be expected of it
        self._alarms = alarms
        self._least = _LOGGER_SILENT_SECONDS if device.is_logger else _SILENT_SECONDS
        self._sample_seconds = self._rhythm = self._last_gap = sample_seconds
        self._quiet_since = now
        self._steady_since: float | None = None
        self._raised = device.name in alarms.subjects("device_silent")

    def hear(self, now: float) -> None:
        gap = now - self._quiet_since
        if self.answered is not None and gap > 0:
            # Some devices speak at a pace of their own. One long gap is an outage; two are a rhythm.
            self._rhythm = max(self._sample_seconds, min(gap, self._last_gap, _SLOWEST_RHYTHM))
            self._last_gap = gap
        if self._steady_since is None or gap > max(_BACK_SECONDS / 2, _MISSED_ANSWERS * self._rhythm):
            self._steady_since = now
        self.answered = self._quiet_since = now
        self.problem = None
        if self._raised and (self.device.is_logger or now - self._steady_since >= _BACK_SECONDS):
            self._raised = False
            self._alarms.clear("device_silent", self.device.name)

    def check(self, now: float, is_dark: bool) -> None:
        self.is_asleep = is_dark and not self._raised
        if self.is_asleep:
            self._quiet_since = now
        quiet = now - self._quiet_since
        if self._raised or quiet < max(self._least, _MISSED_ANSWERS * self._rhythm):
            return
        self._raised = True
        fault = self._alarms.fault(
            "device_silent",
            self.device.name,
            "critical",
            f'Device "{self.device.name}" gives no readings: {self.problem or "nothing arrives."}',
            "Check its power, cable and adapter, then run: sunpost check. Bring a spare cable and adapter.",
            device=self.device.name,
            channels=self.device.measured_channels,
        )
        self._alarms.raise_(replace(fault, start=fault.start - quiet))
