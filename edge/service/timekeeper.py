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
from edge.core.trust import UNVERIFIED, Trust
from edge.service.clock import RTC_AGREEMENT_SECONDS, Clock
from edge.store.eras import Era

log = logging.getLogger(__name__)

_STEP_SECONDS = 1.0
_TOLD_STEP_SECONDS = 5.0  # the collector's time is taken again only once ours has drifted this far
_DRIFT = 1e-4  # a poor crystal gains or loses this share of the time


@dataclass(frozen=True)
class ClockHistory:
    era: Era | None = None  # the last of this boot
    last_record: float | None = None
    ever_confirmed: bool = False
    previous: Era | None = None  # the last of any boot


class Timekeeper:
    def __init__(self, clock: Clock, history: ClockHistory | None) -> None:
        """With no `history`, as when the database cannot be read, only a time source ends the doubt."""
        self._clock = clock
        self._floor = clock.earliest
        self._vouched_offset: float | None = None
        self._told_offset: float | None = None
        self.knows_history = history is not None
        self.era = self._judge(history) if history else self._new_era(clock.utc_offset(), "doubtful")
        self.eras = {self.era.id: self.era}  # as they now stand, for samples not yet stored
        self.observe()

    @property
    def doubtful(self) -> bool:
        return self.era.trust == "doubtful"

    @property
    def unverified_seconds(self) -> float | None:
        """For how long no source has given the time. None if one has."""
        return self._clock.monotonic() - self.era.began if self.era.trust in UNVERIFIED else None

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

    def tell(self, utc_offset: float, error: float) -> None:
        """The collector has told the time, as an offset that is right to within `error` seconds."""
        era = self.era
        known = [era.utc_offset] if era.trust == "confirmed" else [era.utc_offset, era.system_offset]
        tolerance = error + (_TOLD_STEP_SECONDS if era.trust == "confirmed" else _STEP_SECONDS)
        self._told_offset = next((each for each in known if abs(each - utc_offset) <= tolerance), utc_offset)

    def recall(self, history: ClockHistory) -> None:
        """The database can be read at last, so this boot is judged as it would have been at the start."""
        self.knows_history = True
        judged = self._judge(history)
        if self.doubtful:
            self.adopt(self._corrected(judged.utc_offset, judged.trust, judged.system_offset))

    def adopt(self, era: Era) -> None:
        """One of `eras` has been placed, by the sun or by a person."""
        self.eras[era.id] = era
        if era.id == self.era.id:
            self._enter(era)

    def observe(self) -> None:
        """Look for a step or a confirmation."""
        system_offset, true_offset = self._read()
        if true_offset is not None:
            self._enter(self._confirmed(true_offset, system_offset))
        elif _differ(system_offset, self.era.system_offset):
            self._enter(self._stepped(system_offset))

    def _enter(self, era: Era) -> None:
        if era != self.era:
            self.eras[era.id] = self.era = era
            log.info("clock: %s, now %s", era.trust, iso(round(self.now())))

    def _judge(self, history: ClockHistory) -> Era:
        self._floor = max(self._clock.earliest, history.last_record or 0)
        offset = self._clock.utc_offset()
        return self._resume(history.era) or self._new_era(offset, self._trust_at_boot(offset, history))

    def _resume(self, era: Era | None) -> Era | None:
        """The era of before a restart, unless the clock was meddled with in between."""
        if era is None or era.began > self._clock.monotonic():
            return None
        offset, true_offset = self._read()
        unexplained = _differ(offset, era.system_offset) and true_offset is None
        return None if unexplained and era.trust in ("assumed", "rtc", "confirmed") else era

    def _trust_at_boot(self, offset: float, history: ClockHistory) -> Trust:
        previous = history.previous
        if not self._possible(offset):
            return "doubtful"
        if previous is None:
            return "assumed"
        if previous.trust == "doubtful":
            return "doubtful"  # whatever this clock kept or resumed was that boot's time
        if self._clock.battery_backed:
            was_right = abs(previous.system_offset - previous.utc_offset) < RTC_AGREEMENT_SECONDS
            untouched = previous.boot != self._clock.boot
            return "rtc" if previous.trust in ("rtc", "confirmed") and was_right and untouched else "assumed"
        # A station that has had a source of time waits for it. One that never had has nothing to wait for.
        return "doubtful" if history.ever_confirmed else "resumed"

    def _read(self) -> tuple[float, float | None]:
        """The system clock's offset, and the true one if a source gives it."""
        # Asked on both sides, or a step in between would confirm the wrong offset.
        before, offset, after = (
            self._clock.synchronised(),
            self._clock.utc_offset(),
            self._clock.synchronised(),
        )
        if before and after:
            self._told_offset = None
        vouched = self._vouched_offset is not None and not _differ(offset, self._vouched_offset)
        true_offset = self._told_offset
        if true_offset is None and (vouched or (before and after)):
            true_offset = offset
        possible = true_offset is not None and self._clock.monotonic() + true_offset >= self._clock.earliest
        return offset, true_offset if possible else None

    def _possible(self, offset: float) -> bool:
        return self._clock.monotonic() + offset >= self._floor

    def _confirmed(self, offset: float, system_offset: float) -> Era:
        era = self.era
        if not _differ(offset, era.utc_offset):
            settled = era.trust == "confirmed" and not _differ(system_offset, era.system_offset)
            return era if settled else replace(era, system_offset=system_offset, trust="confirmed")
        if era.trust == "doubtful" or (era.trust != "confirmed" and self._beyond_drift(offset)):
            return self._corrected(offset, "confirmed", system_offset)
        return replace(self._new_era(offset, "confirmed"), system_offset=system_offset)

    def _stepped(self, offset: float) -> Era:
        """Somebody set the clock, or a time service that does not tell the kernel."""
        era = self.era
        if era.trust == "doubtful":
            possible = self.knows_history and self._possible(offset)
            return self._corrected(offset, "assumed" if possible else "doubtful", offset)
        settled = era.trust == "assumed" and self._clock.monotonic() - era.began >= DAY_SECONDS
        far_back = settled and offset < era.utc_offset and self._beyond_drift(offset)
        if era.trust not in UNVERIFIED or far_back or not self._possible(offset):
            log.warning("clock: a step of %+.0f s is not believed", offset - era.utc_offset)
            return replace(era, system_offset=offset)
        if not settled and self._beyond_drift(offset):
            return self._corrected(offset, "assumed", offset)
        return self._new_era(offset, "assumed")

    def _beyond_drift(self, offset: float) -> bool:
        age = self._clock.monotonic() - self.era.began
        return abs(offset - self.era.utc_offset) > _STEP_SECONDS + _DRIFT * age

    def _corrected(self, offset: float, trust: Trust, system_offset: float) -> Era:
        # By whole seconds, so that records keep round times.
        utc_offset = self.era.utc_offset + round(offset - self.era.utc_offset)
        return replace(self.era, utc_offset=utc_offset, system_offset=system_offset, trust=trust)

    def _new_era(self, offset: float, trust: Trust) -> Era:
        # A random id needs no database, which may be unreadable just now.
        id = 1 + int.from_bytes(os.urandom(4)) % (2**31 - 1)
        return Era(id, self._clock.boot, self._clock.monotonic(), offset, offset, trust)


def _differ(offset: float, other: float) -> bool:
    return abs(offset - other) > _STEP_SECONDS
