"""systemd's watchdog is fed exactly while every thread keeps turning."""

import threading
import time
from types import SimpleNamespace

import pytest

from edge.service import station, systemd, workers
from edge.service.clock import SystemClock
from edge.service.scheduler import Scheduler
from edge.store.database import open_database
from sim.rigs.commands import wait_for
from tests.support.station import make_config


class Watched:
    """The workers' time passes only in the scheduler's steps, so a busy computer stalls nobody."""

    def __init__(self):
        self.seconds = 0.0
        self.meals = 0
        self.free = threading.Event()
        self.free.set()

    def step(self):
        stuck = not self.free.is_set()
        self.seconds += workers.STALLED_SECONDS * (1.1 if stuck else 0.9)
        if stuck:
            self.free.wait()
        time.sleep(0.01)

    def notify(self, message):
        self.meals += message == "WATCHDOG=1"

    def wait_for_meals(self):
        before = self.meals
        wait_for(lambda: self.meals >= before + 3, 20)


@pytest.fixture
def watched(tmp_path, monkeypatch):
    config, watched, stop = make_config(tmp_path), Watched(), threading.Event()
    open_database(config.station.database, create=True).close()
    monkeypatch.setattr(Scheduler, "step", lambda self: watched.step())
    monkeypatch.setattr(workers, "time", SimpleNamespace(monotonic=lambda: watched.seconds))
    monkeypatch.setattr(systemd, "notify", watched.notify)
    monkeypatch.setattr(station, "_CHORES_SECONDS", 0)
    monkeypatch.setattr(SystemClock, "beat", 0.02)
    service = threading.Thread(target=station.run_station, args=(config, SystemClock(), stop))
    service.start()
    yield watched
    stop.set()
    watched.free.set()
    service.join()


def test_the_watchdog_is_fed_for_as_long_as_slow_threads_keep_turning(watched, caplog):
    wait_for(lambda: watched.seconds > 10 * workers.STALLED_SECONDS)
    watched.wait_for_meals()
    assert "no progress" not in caplog.text


def test_the_watchdog_goes_hungry_while_a_thread_is_stuck(watched, caplog):
    def complaints():
        return caplog.text.count("no progress in: scheduler")

    watched.wait_for_meals()
    assert not complaints()

    watched.free.clear()
    wait_for(complaints, 20)
    meals, before = watched.meals, complaints()
    wait_for(lambda: complaints() >= before + 3, 20)
    assert watched.meals == meals

    watched.free.set()
    watched.wait_for_meals()
