"""What the simulator costs: a Modbus reply, a day of the world, and `generate`. In CPU time."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from sim.generate import generate
from sim.instruments.instrument import Instrument
from sim.instruments.modbus import ModbusTalker, Server
from sim.rigs.bench import MIDNIGHT, NOON, read_request
from sim.scenario import Scenario
from sim.world import World

REPLIES = 20_000


def cpu_seconds(work: Callable[[], object]) -> float:
    before = time.process_time()
    work()
    return time.process_time() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days = parser.parse_args().days
    scenario = Scenario(days=days)
    world = World(scenario, MIDNIGHT)
    talker = ModbusTalker([Server(Instrument(scenario.devices[0], world))], lambda: NOON, over_tcp=False)
    request = read_request(62, 3, 2, 2)
    talker.answer(request)
    reply = cpu_seconds(lambda: [talker.answer(request) for _ in range(REPLIES)]) / REPLIES
    day = cpu_seconds(lambda: world.day(days)) / days
    with tempfile.TemporaryDirectory() as folder:
        files = cpu_seconds(lambda: generate(scenario, Path(folder)))
    print("| Work | CPU time |\n|---|---|")
    print(f"| A Modbus reply, without the wire | {reply * 1e6:.0f} µs |")
    print(f"| A day of weather, plant and sensors | {day * 1e3:.0f} ms |")
    print(f"| `generate`, {days} days of one-minute records | {files:.1f} s |")


if __name__ == "__main__":
    main()
