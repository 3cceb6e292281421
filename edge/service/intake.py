"""Where every port's outcomes go: to the recorder, the live checks and the inventory."""

import math
import threading
from collections import deque

from drivers.contract import Failure, Identity, Logged, Outcome, Sample
from edge.analysis.battery.live_alarms import BatteryWatch
from edge.analysis.battery.load_steps import LoadSteps
from edge.config.station import Config
from edge.core.findings import Cleared
from edge.core.site import DAY_SECONDS
from edge.service.alarms import Alarms
from edge.service.inventory import Inventory
from edge.service.recorder import Recorder
from edge.service.shortfall import ShortfallWatch
from edge.service.silence import SilenceWatch
from edge.service.timekeeper import Timekeeper
from edge.service.tracker_watch import Angles, TrackerWatch
from edge.solar.orbit import sun_angles

_MOST_LOGGED_ROWS = 2000  # the rest can wait in the logger's file
_LIVE_ROW_SECONDS = 3 * 3600.0  # hourly rows may be fetched only hourly; older ones are backlog
_DAYLIGHT_ELEVATION = 10.0  # degrees, from which a string under heavy cloud still powers a meter


class Intake:
    def __init__(
        self, config: Config, now: float, timekeeper: Timekeeper, alarms: Alarms, inventory: Inventory
    ) -> None:
        station = config.station
        self.recorder = Recorder(station.record_seconds)
        self.logged: deque[Logged] = deque()
        self.latest: dict[str, tuple[float, float]] = {}  # by channel: when, and what
        self.watches = {
            each.name: SilenceWatch(each, station.sample_seconds, now, alarms) for each in config.device
        }
        self.shortfalls = {
            each.name: ShortfallWatch(each, station.sample_seconds, alarms) for each in config.device
        }
        self._trackers = {
            each.name: TrackerWatch(each, station.latitude, alarms)
            for each in config.device
            if each.model.protocol == "eko-tracker"
        }
        self._site, self._began = station, now
        self._measured = {each.name: frozenset(each.measured_channels) for each in config.device}
        self._timekeeper, self._alarms, self._inventory = timekeeper, alarms, inventory
        raised = {fault["kind"] for fault in alarms.open_faults() if fault["subject"] == "battery"}
        self._battery = BatteryWatch(config.battery, raised, config.station) if config.battery else None
        self._steps = LoadSteps()
        self._battery_lock = threading.Lock()
        self._clear_orphans()

    @property
    def takes_logged_rows(self) -> bool:
        return len(self.logged) < _MOST_LOGGED_ROWS

    def take(self, now: float, devices: list[str], outcomes: list[Outcome]) -> None:
        """One poll of the port that `devices` share. `now` is monotonic."""
        values: dict[str, float] = {}
        for outcome in outcomes:
            match outcome:
                case Sample():
                    self._hear(now, outcome)
                    if tracker := self._trackers.get(outcome.device):
                        tracker.see(now, outcome.values, self._sun(now))
                    values |= outcome.values | self._check_battery(now, outcome.values)
                case Logged():
                    self._hear(now, outcome)
                    self.logged.append(outcome)
                case Identity():
                    self._inventory.see(outcome)
                case Failure():
                    self.watches[outcome.device].problem = outcome.reason
                    self.shortfalls[outcome.device].miss()
        for row in self._live_rows([outcome for outcome in outcomes if isinstance(outcome, Logged)]):
            self._raise_battery_alarms(row.start + row.seconds - self._timekeeper.era.utc_offset, row.values)
        watches = [self.watches[name] for name in devices]
        if not watches[0].device.is_logger:
            self.recorder.add(self._timekeeper.era, now, values)
        for watch in watches:
            watch.check(now, watch.device.sleeps_in_the_dark and self._may_be_dark(now, watch))

    def _may_be_dark(self, now: float, watch: SilenceWatch) -> bool:
        sun = self._sun(now)
        return sun[0] < _DAYLIGHT_ELEVATION if sun else now - (watch.answered or self._began) < DAY_SECONDS

    def _sun(self, now: float) -> Angles | None:
        return (
            None
            if self._timekeeper.doubtful
            else sun_angles(self._site, now + self._timekeeper.era.utc_offset)
        )

    def _hear(self, now: float, outcome: Sample | Logged) -> None:
        self.latest.update(
            (name, (now, value)) for name, value in outcome.values.items() if math.isfinite(value)
        )
        if not self._measured[outcome.device].isdisjoint(outcome.values):
            self.watches[outcome.device].hear(now)
            self.shortfalls[outcome.device].hear(now, outcome.values)

    def _live_rows(self, rows: list[Logged]) -> list[Logged]:
        """The rows that tell of the present. A backlog is left to the daily check."""
        if not rows:
            return []
        newest = max(self._timekeeper.now(), rows[-1].start + rows[-1].seconds)
        live = [row for row in rows if newest - (row.start + row.seconds) < _LIVE_ROW_SECONDS]
        # A doubtful clock cannot tell a row's age, but a backlog comes many rows at a time.
        return [] if self._timekeeper.doubtful and len(live) < len(rows) else live

    def _check_battery(self, now: float, values: dict[str, float]) -> dict[str, float]:
        """Raises the live alarms, and returns the channels of any load step."""
        if self._battery is None:
            return {}
        self._raise_battery_alarms(now, values)
        with self._battery_lock:
            return self._steps.see(now, values)

    def _raise_battery_alarms(self, measured: float, values: dict[str, float]) -> None:
        """`measured` is monotonic."""
        if self._battery is None:
            return
        with self._battery_lock:
            for change in self._battery.see(measured, measured + self._timekeeper.era.utc_offset, values):
                if isinstance(change, Cleared):
                    self._alarms.clear(change.kind, change.subject)
                else:
                    self._alarms.raise_(change)

    def _clear_orphans(self) -> None:
        """Nothing would ever clear the alarm of a part that has left the configuration."""
        for fault in self._alarms.open_faults():
            kind, subject = fault["kind"], fault["subject"]
            if kind == "device_silent":
                gone = subject not in self.watches
            elif kind == "tracker_off":
                gone = subject not in self._trackers
            else:
                gone = subject == "battery" and self._battery is None
            if gone:
                self._alarms.clear(kind, subject)
