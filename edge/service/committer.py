"""When to write: seldom enough to spare the card, often enough that a power cut costs a minute at most."""

import math
import time

from edge.service.host_alarms import HostAlarms
from edge.service.live_status import LiveStatus
from edge.service.recorder import Recorder
from edge.service.reserve import Reserve
from edge.service.storage import Handle
from edge.service.writer import Writer

_LONGEST_UNWRITTEN = 60.0
_SHORTEST_BETWEEN_WRITES = 5.0  # for records of a second
_IDLE_WRITE_SECONDS = 600.0  # with nothing to record, the day is still noted as one of running
_RETRY_SECONDS = 3.0


class Committer:
    """Times are the station's monotonic clock, but for retries, which wait for the real disk."""

    def __init__(
        self,
        handle: Handle,
        recorder: Recorder,
        reserve: Reserve,
        writer: Writer,
        live_status: LiveStatus,
        host_alarms: HostAlarms,
    ) -> None:
        self.failing = False
        self._handle, self._recorder, self._reserve, self._writer = handle, recorder, reserve, writer
        self._live_status, self._host_alarms = live_status, host_alarms
        self._written_at = self._next_part_at = -math.inf
        self._written_condition: object = None
        self._retry_at = 0.0

    @property
    def caught_up(self) -> bool:
        return not (self._writer.has_records or self._writer.has_news)

    def close_intervals(self, horizon: float) -> None:
        """No more samples will come from before `horizon`."""
        # A long interval is stored in parts, which the store pools.
        if self._recorder.seconds > _LONGEST_UNWRITTEN and horizon >= self._next_part_at and self.caught_up:
            self._next_part_at = horizon + _LONGEST_UNWRITTEN - 1
            self._recorder.close_ended()
        self._recorder.close_ended(horizon)

    def is_due(self, now: float) -> bool:
        if time.monotonic() < self._retry_at:
            return False
        if self._writer.has_news:
            return True
        waited = now - self._written_at
        if self._writer.has_records:
            # On a bench whose clock stands still, waiting longer would mean for ever.
            return waited >= _SHORTEST_BETWEEN_WRITES or waited == 0
        changed = self._live_status.condition() != self._written_condition
        return waited > _IDLE_WRITE_SECONDS or (changed and not 0 < waited < _SHORTEST_BETWEEN_WRITES)

    def commit(self, now: float) -> bool:
        condition = self._live_status.condition()
        with self._handle.use() as db:
            if db:
                self._reserve.store_leftovers(db)
                self._writer.write(db, self._live_status.health())
        problem = self._handle.problem
        if problem is None:
            self._written_at, self._written_condition, self._recorder.lost = now, condition, 0
        else:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        self._host_alarms.note_write(problem, self._recorder.lost)
        self.failing = problem is not None
        return problem is None
