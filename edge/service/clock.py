"""The one source of time, so that a bench can run the real service through a year in minutes."""

import ctypes
import threading
import time
from pathlib import Path
from typing import Protocol


class Clock(Protocol):
    boot: str  # names this run of the monotonic clock
    earliest: float  # an earlier time is certainly wrong
    battery_backed: bool  # a real-time clock agrees with it, so its time is not a saved stamp
    beat: float  # seconds between the service's looks at the clock and its buffer

    def monotonic(self) -> float: ...

    def utc_offset(self) -> float:
        """What the system clock adds to the monotonic one."""

    def synchronised(self) -> bool: ...

    def keeps_real_time(self) -> bool:
        """False if its time is simulated, so that a collector's says nothing about it."""

    def expect_sleepers(self, count: int) -> None:
        """How many threads will call `sleep_until`."""

    def sleep_until(self, monotonic: float, stop: threading.Event) -> bool:
        """False if it returns early, as it may at any moment."""


RTC_AGREEMENT_SECONDS = 60.0  # two crystals drift this far apart in a few weeks

_LONGEST_SLEEP = 10.0  # a sleeper must show the watchdog that it lives
_TIME_ERROR = 5  # adjtimex's answer while no time service disciplines the clock


class SystemClock:
    earliest = 1_767_225_600.0  # 1 January 2026: Sunpost cannot run before it was written
    beat = 1.0

    def __init__(self) -> None:
        self.boot = _read("/proc/sys/kernel/random/boot_id") or f"unknown-{time.time()}"
        self.battery_backed = _agrees_with_rtc()
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)

    def monotonic(self) -> float:
        # Unlike CLOCK_MONOTONIC it counts through a suspend, which would otherwise look like a step.
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))

    def utc_offset(self) -> float:
        # A pause between the two readings would look like a step, so take the middle of three.
        return sorted(time.time() - self.monotonic() for _ in range(3))[1]

    def synchronised(self) -> bool:
        if self._adjtimex is None:
            return False
        only_reading = ctypes.create_string_buffer(512)  # a zeroed struct timex, on any architecture
        return 0 <= self._adjtimex(only_reading) < _TIME_ERROR

    def keeps_real_time(self) -> bool:
        return True

    def expect_sleepers(self, count: int) -> None:
        """Real time waits for nobody."""

    def sleep_until(self, monotonic: float, stop: threading.Event) -> bool:
        seconds = monotonic - self.monotonic()
        return not stop.wait(min(seconds, _LONGEST_SLEEP)) and seconds <= _LONGEST_SLEEP


def _agrees_with_rtc() -> bool:
    """One with no battery starts in a year long past, and a saved stamp then overrides it."""
    seconds = _read("/sys/class/rtc/rtc0/since_epoch") or ""
    return seconds.isdecimal() and abs(int(seconds) - time.time()) < RTC_AGREEMENT_SECONDS


def _read(path: str) -> str | None:
    try:
        return Path(path).read_text().strip()
    except OSError:
        return None
