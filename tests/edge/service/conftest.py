import contextlib
from dataclasses import dataclass
from pathlib import Path

import pytest

from edge.service.clock_file import ClockFile
from edge.store.database import open_database
from sim.bench import Bench
from sim.rigs.service import Service
from sim.scenario import load_scenario
from tests.support.board import DEVICE, Board
from tests.support.station import DATE, make_config

STATION = '[station]\nid = "test-1"\nlatitude = 32.38\nlongitude = 0\n'
SENSOR = """
[[device]]
name = "global"
profile = "eko-ms-80s"
port = "bus"
address = 62
timeout_seconds = 5
channels = { irradiance = "ghi" }
"""


@dataclass
class Rig:
    """The real service on the fast clock, which stands still between calls of `run`."""

    service: Service
    clock: ClockFile
    config: Path

    def run(self, seconds):
        self.clock.hold_at = self.clock.true_time + seconds
        self.service.wait_for(lambda: self.clock.true_time >= self.clock.hold_at)

    def counts(self, channel="ghi"):
        rows = self.service.query("SELECT count FROM readings WHERE channel = ? ORDER BY start", channel)
        return [count for (count,) in rows]


@pytest.fixture
def board(tmp_path):
    config = make_config(tmp_path, DEVICE + 'channels = { irradiance = "ghi" }')
    with contextlib.closing(open_database(config.station.database, create=True)) as db:
        yield Board(config, db)


@pytest.fixture
def make_rig(tmp_path):
    """`station` continues the [station] table, `scenario` adds to the scenario, and `url` is a broker's."""
    with contextlib.ExitStack() as stack:

        def make_rig(
            station="sample_seconds = 10", scenario=SENSOR, url=None, hour=9, before=lambda config: None
        ):
            (tmp_path / "scenario.toml").write_text(f"start = {DATE}\n{STATION}{station}\n{scenario}")
            played = load_scenario(tmp_path / "scenario.toml")
            start = played.station.day_start(DATE) + hour * 3600
            clock = ClockFile.create(tmp_path / "clock", start, start)
            bench = stack.enter_context(Bench(played, lambda: clock.true_time))
            config = tmp_path / "station.toml"
            config.write_text(
                bench.configuration + (f'[mqtt]\nurl = "{url}"\nstate_seconds = 1' if url else "")
            )
            before(config)
            return Rig(stack.enter_context(Service(config, "--bench-clock", clock.path)), clock, config)

        yield make_rig
