"""A quarter of repairs at random on both databases, and what a day of records costs the link."""

import argparse
import tempfile
from pathlib import Path

from sim.rigs.network import short_waits
from sim.rigs.postgres import Postgres
from sim.rigs.repairs import soak
from sim.rigs.traffic import SOURCES, one_day

_SLOW_BYTES_PER_SECOND = 200


def _soak(days: int, seed: int) -> None:
    with Postgres() as postgres:
        for name in ("SQLite", "PostgreSQL"):
            with tempfile.TemporaryDirectory() as folder:
                target = f"{folder}/network.db" if name == "SQLite" else postgres.new_database()
                mishaps, readings = soak(Path(folder), target, days, seed)
            print(
                f"{name}: a true copy after {mishaps.total()} mishaps, with {readings:,} readings at the end"
            )


def _bytes() -> None:
    with short_waits():
        for source in SOURCES:
            live, daily = (one_day(source, mode).bytes for mode in (True, "daily"))
            print(
                f"{source}: {live:,} bytes live, {daily:,} daily, a share of {daily / live:.2f}", flush=True
            )


def _slow_link() -> None:
    traffic = one_day("integer registers", "daily", bytes_per_second=_SLOW_BYTES_PER_SECOND)
    print(f"{traffic.bytes:,} bytes in {traffic.seconds:.0f} s, over {traffic.connections} connection(s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["soak", "bytes", "slow-link"])
    parser.add_argument("--days", type=int, default=91)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.what == "soak":
        _soak(arguments.days, arguments.seed)
    else:
        {"bytes": _bytes, "slow-link": _slow_link}[arguments.what]()


if __name__ == "__main__":
    main()
