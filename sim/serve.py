"""A bench that runs until it is told to stop, and keeps a journal."""

import logging
import math
import signal
import time
from collections.abc import Callable
from pathlib import Path

from drivers.common.errors import InputError
from edge.core.times import iso
from edge.service.clock_file import ClockFile
from sim.bench import Bench
from sim.journal import DATA, TRUTH, Journal, claimed
from sim.scenario import Scenario

log = logging.getLogger(__name__)

_FILES = (DATA, TRUTH)
_LOOK_SECONDS = 0.2
_TRUTH_SECONDS = 5.0
# The station's clock must pass midnight by a little before it takes the last day as ended.
PAST_MIDNIGHT_SECONDS = 900


def serve(scenario: Scenario, folder: Path, clock_path: Path | None, announce: Callable[[str], None]) -> None:
    """`announce` is given the station's configuration once the instruments answer."""
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, frame: stops.append(received))
    bench = Bench(scenario, folder=folder)
    world = bench.world
    end = world.end(world.days) if world.days else math.inf
    with claimed(folder, *_FILES):
        if clock_path:
            clock = _new_clock(clock_path, world.start, end + PAST_MIDNIGHT_SECONDS)
            bench.now, end = (lambda: clock.true_time), math.inf
        with bench:
            journal = Journal(world, folder, _FILES)
            announce(bench.configuration)
            log.info(
                "Playing from %s. The truth goes to %s. Stop with Ctrl-C.", iso(world.start), folder / TRUTH
            )
            try:
                _keep_journal(bench, journal, end, stops)
            finally:
                journal.write_truth(bench.traffic)
    log.info("Stopped at %s.", iso(round(min(bench.now(), end))))


def _new_clock(path: Path, start: float, hold_at: float) -> ClockFile:
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it, or name another file.")
    if path.exists():
        try:
            ClockFile(path)
        except InputError:
            raise InputError(
                f"{path}: is not a bench clock, and would be replaced. Name a new file."
            ) from None
        path.unlink()  # a station may still have the old one mapped
    return ClockFile.create(path, math.ceil(start), hold_at)


def _keep_journal(bench: Bench, journal: Journal, end: float, stops: list[int]) -> None:
    written = -math.inf
    while True:
        bench.check()
        now, last_round = min(bench.now(), end), bool(stops)
        journal.advance(now)
        if last_round or now >= end:
            return
        bench.world.prepare(now)
        if time.monotonic() - written > _TRUTH_SECONDS:
            journal.write_truth(bench.traffic)
            written = time.monotonic()
        time.sleep(_LOOK_SECONDS)
