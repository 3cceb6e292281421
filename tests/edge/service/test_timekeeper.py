"""Boots and steps of the clock, from the samples to the stored times."""

import time

import pytest

from edge.core.times import iso
from edge.service import clock
from edge.store import days, records
from sim.rigs.commands import sunpost
from tests.support.board import DAY, HOUR, NOW, WEEK


def test_a_right_clock_needs_no_time_server_even_across_boots(board):
    for _ in range(2):
        board.boot(after=600)
        board.run(HOUR)
    assert (board.errors(), board.trusts()) == ([0] * 12, ["assumed", "resumed"])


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
    board.boot(battery_backed=True, after=DAY)
    board.run(HOUR)
    assert (board.errors(), board.trusts()) == ([0] * 18, ["confirmed", "rtc", "rtc"])


def test_it_is_no_better_than_the_clock_from_which_it_was_set(board):
    board.boot(server=True)
    board.run(HOUR)
    board.resume(after=3 * HOUR)
    board.timekeeper.tell(board.clock.booted_at, 0.1)  # the system clock stays three hours slow
    board.run(5 * HOUR)
    board.boot(-3 * HOUR, battery_backed=True, after=DAY)
    assert board.timekeeper.era.trust == "assumed"


@pytest.mark.parametrize(("behind", "believed"), [(0, True), (9 * HOUR, False), (None, False)])
def test_a_real_time_clock_counts_only_if_it_agrees_with_the_system_clock(monkeypatch, behind, believed):
    files = {"hctosys": "1", "since_epoch": None if behind is None else f"{time.time() - behind:.0f}"}
    monkeypatch.setattr(clock, "_read", lambda path: files.get(path.rpartition("/")[2]))
    assert clock.SystemClock().battery_backed == believed


@pytest.mark.parametrize("battery_backed", [False, True])
def test_a_second_cut_does_not_end_the_doubt(board, battery_backed):
    board.boot()
    board.run(2 * HOUR)
    board.boot(-4 * HOUR, after=3 * HOUR)  # from a stamp an hour old
    board.run(2 * HOUR)
    board.boot(-5 * HOUR, battery_backed=battery_backed, after=HOUR)
    board.run(HOUR)
    assert (board.errors(), board.held()) == ([0] * 12, 18)


@pytest.mark.parametrize(("battery_backed", "trust"), [(False, "doubtful"), (True, "rtc")])
def test_a_boot_with_no_readable_database_is_doubted_and_judged_later(board, battery_backed, trust):
    board.boot(server=True)
    board.run(HOUR)
    board.boot(0 if battery_backed else -DAY, battery_backed=battery_backed, after=DAY)
    board.restart(readable=False)
    assert board.timekeeper.doubtful
    board.run(HOUR)
    assert (board.trusts(), set(board.errors())) == (["confirmed", trust], {0})


@pytest.mark.parametrize("server_once", [False, True])
def test_the_collectors_time_places_a_boot_and_holds_though_the_system_clock_stays_wrong(board, server_once):
    board.boot(server=server_once)
    board.run(HOUR)
    board.resume(after=9 * HOUR)
    board.run(HOUR)
    for noise in (0, 3, -3):
        board.timekeeper.tell(board.clock.booted_at + noise, 0.2)
        board.run(HOUR)
        board.restart()
    assert (board.errors(), board.trusts()[1:]) == ([0] * 30, ["confirmed"])


def test_a_time_server_outranks_the_collector(board):
    board.boot(server=True)
    board.timekeeper.tell(board.clock.booted_at + HOUR, 0.2)
    board.run(HOUR)
    board.step(0, server=False)
    board.run(HOUR)
    assert board.errors() == [0] * 12


def test_a_confirmation_that_moves_nothing_has_the_days_summarised_again(board):
    board.boot()
    board.run(HOUR)
    (date,) = days.known(board.db)
    board.clock.true_time += DAY
    before = days.changes(board.db, date)
    board.step(0, server=True)
    board.run(HOUR)
    assert days.changes(board.db, date) > before


@pytest.mark.parametrize("still_running", [False, True])
def test_published_records_can_be_placed_by_hand_but_not_confirmed_ones(board, tmp_path, still_running):
    board.boot()
    board.run(HOUR)
    board.resume(after=17 * HOUR)
    board.run(HOUR)
    era = board.timekeeper.era.id
    if not still_running:
        board.boot(server=True, after=HOUR)
    place = ("clock", "--config", tmp_path / "station.toml", "--start", iso(NOW + 18 * HOUR), "--place")
    assert sunpost(*place, era).exit_code == 0
    board.run(HOUR)
    assert (board.errors(), board.trusts()[1]) == ([0] * 18, "by_hand")
    assert sunpost(*place, board.timekeeper.era.id).exit_code == (0 if still_running else 2)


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
