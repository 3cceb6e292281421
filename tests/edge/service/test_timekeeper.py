"""Boots and steps of the clock, from the samples to the stored times."""

import contextlib
from dataclasses import dataclass

import pytest

from drivers.contract import Sample
from edge.service.alarms import Alarms
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.startup_state import recall
from edge.service.timekeeper import Timekeeper
from edge.service.writer import Writer
from edge.store import days, eras, records
from edge.store.database import open_database
from sim.rigs.commands import sunpost
from tests.support.station import make_config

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
    """Each sample's value is its true time, so a stored record shows whether it was placed rightly."""

    def __init__(self, config, db):
        self.config, self.db = config, db
        self.clock = FakeClock(NOW, NOW, 0, False, False)

    def boot(self, error=0, server=False, battery_backed=False, after=0):
        time = self.clock.true_time + after
        self.clock = FakeClock(time, time - 30, error, server, battery_backed)
        self.restart()

    def restart(self):
        self.timekeeper = Timekeeper(self.clock, recall(self.db, self.clock.boot).clock)
        alarms = Alarms("test-1", self.timekeeper, [])
        inventory = Inventory(self.config.device, {}, self.timekeeper, alarms)
        self.intake = Intake(self.config, self.clock.monotonic(), self.timekeeper, alarms, inventory)
        self.writer = Writer(self.config, self.timekeeper, self.intake, alarms, inventory)

    def step(self, error, server=False):
        self.clock.error, self.clock.server = error, server

    def run(self, seconds, every=600):
        for _ in range(seconds // every):
            self.timekeeper.observe()
            sample = Sample("a", {"ghi": self.clock.true_time - NOW})
            self.intake.take(self.clock.monotonic(), ["a"], [sample])
            self.clock.true_time += every
        self.intake.recorder.close_ended()
        self.writer.write(self.db, {})

    def errors(self):
        """By how many whole minutes each visible record is misplaced, in the order they were taken."""
        rows = sorted(records.between(self.db), key=lambda row: row.channels["ghi"][0])
        return [int((row.start - NOW - row.channels["ghi"][0] + 59) // 60) for row in rows]

    def held(self):
        return sum(each.count for each in eras.unplaced(self.db))


@pytest.fixture
def board(tmp_path):
    config = make_config(tmp_path, DEVICE + 'channels = { irradiance = "ghi" }')
    with contextlib.closing(open_database(config.station.database, create=True)) as db:
        yield Board(config, db)


def test_a_right_clock_needs_no_time_server_even_across_boots(board):
    for _ in range(2):
        board.boot(after=600)
        board.run(HOUR)
    assert (board.errors(), board.timekeeper.era.trust) == ([0] * 12, "assumed")


@pytest.mark.parametrize("server", [True, False])
@pytest.mark.parametrize("error", [-NOW, -WEEK - 17, +WEEK + 17, 5 * 60])
def test_records_from_a_wrong_boot_time_move_when_the_clock_is_set(board, error, server):
    board.boot(error)
    board.run(HOUR)
    board.step(0, server)
    board.run(HOUR)
    assert board.errors() == [0] * 12
    assert days.known(board.db) == [board.config.station.date_of(NOW)]


def test_nothing_is_visible_or_due_while_the_clock_says_1970(board):
    board.boot(-NOW, server=True)
    board.run(3 * DAY)
    assert (board.errors(), days.known(board.db), board.held()) == ([], [], 432)


def test_a_boot_at_last_weeks_time_touches_no_good_record(board):
    board.boot()
    board.run(8 * DAY, every=HOUR)
    good = list(records.between(board.db))
    board.boot(-WEEK)
    board.run(8 * DAY, every=HOUR)
    assert list(records.between(board.db)) == good
    board.step(0)
    board.run(HOUR, every=HOUR)
    assert board.errors() == [0] * 385


def test_a_board_that_resumes_from_its_shutdown_time_waits_for_the_server_it_once_had(board):
    board.boot(server=True)
    board.run(HOUR)
    board.boot(-2 * DAY, after=2 * DAY)
    board.run(2 * DAY)
    assert board.held() == 288
    board.step(0, server=True)
    board.run(HOUR)
    assert (board.errors(), board.held()) == ([0] * 300, 0)


def test_a_battery_backed_clock_is_taken_as_right_without_its_server(board):
    board.boot(server=True)
    board.run(HOUR)
    board.boot(battery_backed=True, after=DAY)
    board.run(HOUR)
    assert board.errors() == [0] * 12


def test_a_step_while_the_service_is_stopped_still_places_the_boots_records(board):
    board.boot(-NOW)
    board.run(HOUR)
    board.step(0)
    board.restart()
    board.run(HOUR)
    assert board.errors() == [0] * 12


def test_good_records_stay_when_the_clock_is_put_back_while_the_service_is_stopped(board):
    board.boot()
    board.run(HOUR)
    board.step(-WEEK)
    board.restart()
    board.run(HOUR)
    assert (board.errors(), board.held()) == ([0] * 6, 6)


@pytest.mark.parametrize(("server", "error"), [(True, DAY), (True, -DAY), (False, -NOW), (False, -HOUR)])
def test_a_settled_clock_is_kept_against_a_wild_step(board, server, error):
    board.boot(server=server)
    board.run(2 * DAY, every=HOUR)
    board.step(error)
    board.run(2 * DAY, every=HOUR)
    assert board.errors() == [0] * 96


def test_the_correction_of_drift_moves_no_earlier_record(board):
    board.boot()
    board.run(20 * DAY, every=HOUR)
    before = list(records.between(board.db))
    board.step(90, server=True)
    board.run(HOUR)
    assert list(records.between(board.db))[: len(before)] == before
    assert board.timekeeper.now() == board.clock.true_time + 90


def test_a_server_that_steps_back_overwrites_nothing(board):
    board.boot(HOUR, server=True)
    board.run(HOUR)
    before = list(records.between(board.db))
    board.step(0, server=True)
    board.run(HOUR)
    assert list(records.between(board.db)) == before
    assert board.db.execute("SELECT count(*) FROM records").fetchone() == (12,)


def test_a_person_can_vouch_for_the_clock(board):
    board.boot(server=True)
    board.run(HOUR)
    board.boot()
    board.run(HOUR)
    board.timekeeper.vouch(board.clock.utc_offset())
    board.run(HOUR)
    assert board.errors() == [0] * 18


def test_records_of_a_boot_that_never_learnt_the_time_are_kept_and_can_be_placed_by_hand(board, tmp_path):
    board.boot(-NOW)
    board.run(HOUR)
    era = board.timekeeper.era.id
    board.boot(server=True, after=DAY)
    board.run(HOUR)
    config = ("--config", tmp_path / "station.toml")
    assert f"Era {era}: 6 records, stamped 1970-01-01T00:00:00Z" in sunpost("clock", *config).stdout
    assert sunpost("clock", *config, "--place", era, "--start", "2027-01-15T08:00:00Z").exit_code == 0
    assert (board.errors(), board.held()) == ([0] * 12, 0)
