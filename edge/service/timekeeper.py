"""What time it is, on a board that may not know.

The station's time is the monotonic clock plus the offset of the current era. A step of the system clock
changes nothing until it has been judged here: it corrects the era, whose records then move with it; or
it begins a new era; or it is not believed. docs/clock.md gives the cases.
"""

import logging
import os
from dataclasses import dataclass, replace

from edge.core.site import DAY_SECONDS
from edge.core.times import iso
from edge.service.clock import Clock
from edge.store.eras import Era, Trust

log = logging.getLogger(__name__)

_STEP_SECONDS = 1.0
_DRIFT = 1e-4  # a poor crystal gains or loses this share of the time


@dataclass(frozen=True)
class ClockHistory:
    era: Era | None = None  # the last of this boot
    last_record: float | None = None
    ever_confirmed: bool = False


class Timekeeper:
    def __init__(self, clock: Clock, history: ClockHistory) -> None:
        self._clock = clock
        self._floor = max(clock.earliest, history.last_record or 0)
        self._ever_confirmed = history.ever_confirmed
        self._vouched_offset: float | None = None
        self.era = self._resume(history.era) or self._first_era()
        self.eras = {self.era.id: self.era}  # as they now stand, for samples not yet stored
        self.observe()

    @property
    def doubtful(self) -> bool:
        return self.era.trust == "doubtful"

    def now(self) -> float:
        return self._clock.monotonic() + self.era.utc_offset

    def certain_time(self, monotonic: float | None = None) -> float:
        """UTC then, by default now. Under a doubtful clock, the last time known to have passed."""
        if self.doubtful:
            return self._floor
        return self.now() if monotonic is None else monotonic + self.era.utc_offset

    def vouch(self, system_offset: float) -> None:
        """A person has said that the system clock was right when it had this offset."""
        self._vouched_offset = system_offset

    def observe(self) -> None:
        """Look for a step or a confirmation."""
        offset, confirmed = self._read()
        if confirmed:
            era = self._confirmed(offset)
        elif _differ(offset, self.era.system_offset):
            era = self._stepped(offset)
        else:
            return
        if era != self.era:
            self.eras[era.id] = self.era = era
            log.info("clock: %s, now %s", era.trust, iso(round(self.now())))

    def _resume(self, era: Era | None) -> Era | None:
        """The era of before a restart, unless the clock was meddled with in between."""
        if era is None or era.began > self._clock.monotonic():
            return None
        offset, confirmed = self._read()
        unexplained = _differ(offset, era.system_offset) and not confirmed
        return None if unexplained and era.trust != "doubtful" else era

    def _first_era(self) -> Era:
        offset = self._clock.utc_offset()
        # A board that once needed a time server needs it after every boot: it resumes where it stopped.
        awaits_server = self._ever_confirmed and not self._clock.battery_backed
        return self._new_era(
            offset, "assumed" if self._possible(offset) and not awaits_server else "doubtful"
        )

    def _read(self) -> tuple[float, bool]:
        """The system clock's offset, and whether anyone vouches for it."""
        # Asked on both sides, or a step in between would confirm the wrong offset.
        before, offset, after = (
            self._clock.synchronised(),
            self._clock.utc_offset(),
            self._clock.synchronised(),
        )
        vouched = self._vouched_offset is not None and not _differ(offset, self._vouched_offset)
        possible = self._clock.monotonic() + offset >= self._clock.earliest
        return offset, possible and (vouched or (before and after))

    def _possible(self, offset: float) -> bool:
        return self._clock.monotonic() + offset >= self._floor

    def _confirmed(self, offset: float) -> Era:
        era = self.era
        if not _differ(offset, era.utc_offset):
            settled = era.trust == "confirmed" and not _differ(offset, era.system_offset)
            return era if settled else replace(era, system_offset=offset, trust="confirmed")
        if era.trust == "doubtful" or (era.trust == "assumed" and self._beyond_drift(offset)):
            return self._corrected(offset, "confirmed")
        return self._new_era(offset, "confirmed")

    def _stepped(self, offset: float) -> Era:
        """Somebody set the clock, or a time service that does not tell the kernel."""
        era = self.era
        if era.trust == "doubtful":
            return self._corrected(offset, "assumed" if self._possible(offset) else "doubtful")
        young = self._clock.monotonic() - era.began < DAY_SECONDS
        far_back = not young and offset < era.utc_offset and self._beyond_drift(offset)
        if era.trust == "confirmed" or far_back or not self._possible(offset):
            log.warning("clock: a step of %+.0f s is not believed", offset - era.utc_offset)
            return replace(era, system_offset=offset)
        if young and self._beyond_drift(offset):
            return self._corrected(offset, "assumed")
        return self._new_era(offset, "assumed")

    def _beyond_drift(self, offset: float) -> bool:
        age = self._clock.monotonic() - self.era.began
        return abs(offset - self.era.utc_offset) > _STEP_SECONDS + _DRIFT * age

    def _corrected(self, offset: float, trust: Trust) -> Era:
        # By whole seconds, so that records keep round times.
        utc_offset = self.era.utc_offset + round(offset - self.era.utc_offset)
        return replace(self.era, utc_offset=utc_offset, system_offset=offset, trust=trust)

    def _new_era(self, offset: float, trust: Trust) -> Era:
        # A random id needs no database, which may be unreadable just now.
        id = 1 + int.from_bytes(os.urandom(4)) % (2**31 - 1)
        return Era(id, self._clock.boot, self._clock.monotonic(), offset, offset, trust)


def _differ(offset: float, other: float) -> bool:
    return abs(offset - other) > _STEP_SECONDS
