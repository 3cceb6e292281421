"""A scenario as files: its data, the configuration that analyses them, and the truth."""

import datetime
from pathlib import Path

from edge.core.progress import Progress
from sim.instruments.instrument import Instrument
from sim.journal import DATA, STATION, TRUTH, Journal, claimed
from sim.scenario import Scenario
from sim.station_file import station_toml
from sim.world import World

# Fixed, so that a scenario gives the same files whenever it is run.
_USUAL_START = datetime.date(2026, 6, 1)
_USUAL_DAYS = 7
FILES = (DATA, STATION, TRUTH)


def generate(scenario: Scenario, folder: Path) -> int:
    """Returns the count of days."""
    world = World(scenario, scenario.station.day_start(_USUAL_START))
    for device in scenario.devices:
        Instrument(device, world)  # refuses a channel that nothing feeds, before any file is touched
    days = world.days or _USUAL_DAYS
    with claimed(folder, *FILES), Progress("Simulating", days) as progress:
        journal = Journal(world, folder, FILES)
        (folder / STATION).write_text(station_toml(scenario, devices=()), encoding="utf-8")
        try:
            for done in range(1, days + 1):
                # A record belongs to the day on which it starts.
                journal.advance(world.end(done) + scenario.station.record_seconds - 1)
                progress.update(done)
        finally:
            journal.write_truth()
    return days
