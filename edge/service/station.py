"""The resident process, wired together.

port threads: Sampler -> Intake -> Recorder, Alarms, Inventory   (memory only)
this thread:  Timekeeper, then Committer -> Writer -> SQLite     (once a beat)
              or else Fallback -> the reserve, the broker
Scheduler:    SQLite -> child process -> summaries and outbox
LinkTask:     outbox -> broker
"""

import contextlib
import logging
import threading
import time
from typing import Any

from drivers.common.errors import OperationError
from drivers.ports import by_port, open_ports
from edge.config.station import Config
from edge.service import systemd
from edge.service.alarms import Alarms
from edge.service.clock import Clock
from edge.service.committer import Committer
from edge.service.fallback import Fallback
from edge.service.host_alarms import HostAlarms
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.link import LinkTask
from edge.service.live_socket import LiveSocket, ask_service
from edge.service.live_status import LiveStatus
from edge.service.reserve import Reserve
from edge.service.sampler import Sampler
from edge.service.scheduler import Scheduler
from edge.service.startup_state import StartupState, recall
from edge.service.storage import Handle, Storage
from edge.service.timekeeper import Timekeeper
from edge.service.workers import Worker
from edge.service.writer import Writer
from edge.store import state
from edge.store.lock import already_running, service_lock

log = logging.getLogger(__name__)

_SLOWEST_POLL_SECONDS = 5.0
_CHORES_SECONDS = 5.0
_LAST_WRITE_SECONDS = 20.0
_JOIN_SECONDS = 6.0


def run_station(config: Config, clock: Clock, stop: threading.Event) -> None:
    """Run until `stop` is set."""
    database = config.station.database
    with service_lock(database), contextlib.ExitStack() as stack:
        if ask_service(database) is not None:  # one that began on a disk which could take no lock file
            raise already_running(database)
        live_socket = stack.enter_context(contextlib.closing(LiveSocket(database)))
        storage = stack.enter_context(contextlib.closing(Storage(config)))
        handle = stack.enter_context(contextlib.closing(storage.handle()))
        reserve = Reserve(config.station)
        startup = _wake(storage, handle, reserve, clock, stop)
        if not stop.is_set():
            station = _Station(config, clock, stop, storage, handle, reserve, startup)
            live_socket.report = station.unstored_report
            station.run()


def _wake(
    storage: Storage, handle: Handle, reserve: Reserve, clock: Clock, stop: threading.Event
) -> StartupState:
    """Wait for a migration or a salvage, but not for a disk that is full."""
    while not stop.is_set():
        if storage.working:
            storage.maintain(1)
            systemd.notify("EXTEND_TIMEOUT_USEC=60000000")
            continue
        with handle.use() as db:
            if db:
                reserve.store_leftovers(db)
                return recall(db, clock.boot)
        if not storage.working:
            log.error("%s: %s. Sampling into memory meanwhile.", storage.path, handle.problem)
            break
    return StartupState()


class _Station:
    def __init__(
        self,
        config: Config,
        clock: Clock,
        stop: threading.Event,
        storage: Storage,
        handle: Handle,
        reserve: Reserve,
        startup: StartupState,
    ) -> None:
        self._config, self._clock, self._stop = config, clock, stop
        self._storage, self._handle, self._reserve = storage, handle, reserve
        self._timekeeper = timekeeper = Timekeeper(clock, startup.clock)
        self._alarms = alarms = Alarms(config.station.id, timekeeper, startup.open_alarms)
        inventory = Inventory(config.device, startup.installed, timekeeper, alarms)
        self._intake = intake = Intake(config, clock.monotonic(), timekeeper, alarms, inventory)
        self._writer = Writer(config, timekeeper, intake, alarms, inventory)
        self._host_alarms = HostAlarms(config.station.database, alarms)
        self._scheduler = Scheduler(config, storage, alarms, stop, clock.earliest)
        link = LinkTask(config, storage) if config.mqtt else None
        self._sender = link.sender if link else None
        self._live_status = LiveStatus(config, clock, timekeeper, intake, alarms, self._sender)
        self._committer = Committer(
            handle, intake.recorder, reserve, self._writer, self._live_status, self._host_alarms
        )
        sends_records = bool(config.mqtt and config.mqtt.records)
        self._fallback = Fallback(reserve, intake.recorder, timekeeper, alarms, self._sender, sends_records)

        ports = zip(open_ports(config.device, startup.bookmarks), by_port(config.device), strict=True)
        seconds = config.station.sample_seconds
        self._samplers = [
            Sampler(port, devices, seconds, clock, timekeeper, intake, stop) for port, devices in ports
        ]
        self._port_workers = [Worker(f"port {each.port.name}", each, stop) for each in self._samplers]
        self._workers = [*self._port_workers, Worker("scheduler", self._scheduler, stop)]
        if link:
            self._workers.append(Worker("sender", link, stop))

        self._chores_at = 0.0  # in real time
        self._replacements = storage.replacements

    def run(self) -> None:
        self._clock.expect_sleepers(len(self._samplers) + 1)
        for worker in self._workers:
            worker.start()
        log.info("station %s is running; devices: %d", self._config.station.id, len(self._config.device))
        systemd.notify("READY=1")
        try:
            while not self._stop.is_set():
                self._beat()
                beat = self._clock.beat
                self._clock.sleep_until((self._clock.monotonic() // beat + 1) * beat, self._stop)
        finally:
            self._shut_down()
        if any(worker.failed for worker in self._workers):
            raise OperationError("The service stopped after an internal error. Its log has the cause.")

    def unstored_report(self) -> dict[str, Any]:
        """What `status` would have read in the database. Another thread calls it."""
        if not self._committer.failing:
            return {}
        return {
            "health": self._live_status.health(),
            "alarms": self._alarms.open_faults(),
            "unstored_records": len(self._intake.recorder.waiting),
        }

    def _beat(self) -> None:
        self._hear_collector()
        self._timekeeper.observe()
        now = self._clock.monotonic()
        # A poll under way belongs to the interval in which it began.
        horizon = max(
            now - _SLOWEST_POLL_SECONDS, min([now, *(each.polling_since for each in self._samplers)])
        )
        self._committer.close_intervals(horizon)
        if not self._storage.ready:
            self._handle.close()
        self._storage.maintain()
        if self._replacements != self._storage.replacements:
            self._replacements, self._chores_at = self._storage.replacements, 0.0
            self._writer.start_afresh()
        if time.monotonic() >= self._chores_at:
            self._do_chores()
        if self._committer.is_due(now):
            self._commit(now)
        if self._committer.caught_up:
            open_interval = self._intake.recorder.interval_start(self._timekeeper.certain_time(horizon))
            self._scheduler.today = self._config.station.date_of(open_interval)
            self._scheduler.unverified_hours = int((self._timekeeper.unverified_seconds or 0) // 3600)

    def _hear_collector(self) -> None:
        if self._sender is None:
            return
        request = self._sender.time_request
        request.wanted = self._clock.keeps_real_time() and not self._clock.synchronised()
        if told := request.told:
            request.told = None
            self._timekeeper.tell(told.now() - self._clock.monotonic(), told.error)

    def _commit(self, now: float) -> bool:
        written = self._committer.commit(now)
        self._fallback.note_write(written)
        return written

    def _do_chores(self) -> None:
        # The first state is retained for minutes, so it waits until the devices have had their turn.
        settled = self._chores_at > 0 or not self._samplers
        self._chores_at = time.monotonic() + _CHORES_SECONDS
        self._host_alarms.check(self._timekeeper.unverified_seconds)
        with self._handle.use() as db:
            if db:
                self._writer.follow_eras(db)
                self._live_status.read_stored(db)
                boot, offset = state.get(db, "clock_vouched", (None, 0))
                if boot == self._clock.boot:
                    self._timekeeper.vouch(offset)
        if self._sender:
            self._host_alarms.note_twin(self._sender.has_twin)
        if self._sender and settled:
            self._sender.offer_state(self._live_status.state())
        if stalled := [worker.name for worker in self._workers if worker.stalled]:
            log.error("no progress in: %s", ", ".join(stalled))
        else:
            systemd.notify("WATCHDOG=1")

    def _shut_down(self) -> None:
        systemd.notify("STOPPING=1")
        self._stop.set()
        _join(self._port_workers)
        self._timekeeper.observe()
        self._intake.recorder.close_ended()
        written = self._write_last()
        _join(self._workers)
        if not written:
            waiting = len(self._intake.recorder.waiting)
            problem = f"{self._storage.path}: {self._handle.problem}. {waiting} records"
            if not self._fallback.all_kept:
                raise OperationError(f"{problem} could not be stored, and may be lost.")
            log.warning("%s wait in the reserve for the next start.", problem)
        log.info("stopped")

    def _write_last(self) -> bool:
        if self._commit(self._clock.monotonic()):
            return True
        self._reserve.give_way()
        deadline = time.monotonic() + (
            _LAST_WRITE_SECONDS / 4 if self._fallback.all_kept else _LAST_WRITE_SECONDS
        )
        while not (written := self._commit(self._clock.monotonic())) and time.monotonic() < deadline:
            self._storage.maintain(1)
            time.sleep(0.5)
        return written


def _join(workers: list[Worker]) -> None:
    deadline = time.monotonic() + _JOIN_SECONDS
    for worker in workers:
        worker.join(max(0, deadline - time.monotonic()))
