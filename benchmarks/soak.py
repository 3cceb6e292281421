"""A simulated year of kills, reboots, clock steps, broker outages and bus faults."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

from sim.rigs.soak import soak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--mishaps", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcome = soak(Path(folder), arguments.days, arguments.mishaps, arguments.seed)
    for name, value in vars(outcome).items():
        print(f"{name.replace('_', ' '):<30}{dict(value) if isinstance(value, Counter) else value}")


if __name__ == "__main__":
    main()
