"""A board that is booted, cut and stepped, with the real timekeeper, recorder and writer."""

from dataclasses import dataclass

from drivers.contract import Sample
from edge.service.alarms import Alarms
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.placing import place_eras
from edge.service.startup_state import recall
from edge.service.timekeeper import Timekeeper
from edge.service.writer import Writer
from edge.store import eras, records

NOW = 1_800_000_000  # January 2027
HOUR, DAY, WEEK = 3600, 86_400, 604_800
DEVICE = '[[device]]\nname = "a"\nprofile = "eko-ms-80s"\nport = "/dev/null"\naddress = 1\n'


@dataclass
class FakeClock:
    true_time: float
    booted_at: float
    error: float
    server: bool
    battery_backed: bool
    earliest = NOW - 365 * DAY

    @property
    def boot(self):
        return str(self.booted_at)

    def monotonic(self):
        return self.true_time - self.booted_at

    def utc_offset(self):
        return self.booted_at + self.error

    def synchronised(self):
        return self.server


class Board:
    """Each sample holds its true time, so a stored record shows whether it was placed rightly."""

    def __init__(self, config, db):
        self.config, self.db = config, db
        self.clock = FakeClock(NOW, NOW, 0, False, False)
        self.sky = lambda time: 0.0

    def boot(self, error=0, server=False, battery_backed=False, after=0):
        time = self.clock.true_time + after
        self.clock = FakeClock(time, time - 30, error, server, battery_backed)
        self.restart()

    def resume(self, after):
        """A cut of that many seconds, after which the system clock carries on from where it was."""
        self.boot(self.clock.error - after, after=after)

    def restart(self, readable=True):
        self.timekeeper = Timekeeper(self.clock, recall(self.db, self.clock.boot).clock if readable else None)
        alarms = Alarms("test-1", self.timekeeper, [])
        inventory = Inventory(self.config.device, {}, self.timekeeper, alarms)
        self.intake = Intake(self.config, self.clock.monotonic(), self.timekeeper, alarms, inventory)
        self.writer = Writer(self.config, self.timekeeper, self.intake, alarms, inventory)

    def step(self, error, server=False):
        self.clock.error, self.clock.server = error, server

    def run(self, seconds, every=600):
        for _ in range(seconds // every):
            self.timekeeper.observe()
            sample = Sample("a", {"ghi": self.sky(self.clock.true_time), "age": self.clock.true_time - NOW})
            self.intake.take(self.clock.monotonic(), ["a"], [sample])
            self.clock.true_time += every
        self.intake.recorder.close_ended()
        self.writer.write(self.db, {})

    def place(self):
        place_eras(self.db, self.config.station, self.clock.earliest)

    def trusts(self):
        return [
            era.trust for era in eras.in_order(self.db, keep=[each.era.id for each in eras.extents(self.db)])
        ]

    def errors(self):
        """By how many whole minutes each visible record is misplaced, in the order they were taken."""
        rows = sorted(records.between(self.db), key=lambda row: row.channels["age"][0])
        return [int((row.start - NOW - row.channels["age"][0] + 59) // 60) for row in rows]

    def held(self):
        return sum(each.count for each in eras.unplaced(self.db))
