"""Time and peak memory of reading, importing and exporting a one-minute year, beside pandas.

    python -m benchmarks.import_speed [--years 10]

The year is Qiqihar's: a time and six channels, gzipped. Each figure is a whole process, start-up included.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.analyze_speed import POSITION, YEAR, measure, repeat_year

SUNPOST = Path(sys.executable).with_name("sunpost")

READ = "import sys; from edge.files.read import read_files; read_files(sys.argv[1:])"
# Naming the format is several times faster than parse_dates=True.
PEER_READ = (
    "import sys, pandas; frame = pandas.read_csv(sys.argv[1], index_col=0); "
    "frame.index = pandas.to_datetime(frame.index, format='ISO8601')"
)
PEER_STORE = PEER_READ + "; import sqlite3; frame.to_sql('records', sqlite3.connect('peer.db'))"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=10, help="in the long file")
    years = parser.parse_args().years
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "station.toml").write_text(
            '[station]\nid = "qiqihar"\nlatitude = {}\nlongitude = {}\naltitude = {}\n'.format(*POSITION)
        )
        long = repeat_year(years, folder)
        print(f"{'':34}{'wall s':>8}{'CPU s':>8}{'peak MiB':>10}")
        for title, command in (
            ("read a year", [sys.executable, "-c", READ, YEAR]),
            ("  pandas read_csv", [sys.executable, "-c", PEER_READ, YEAR]),
            (f"read {years} years", [sys.executable, "-c", READ, long]),
            ("import a year", [SUNPOST, "import", YEAR]),
            ("  pandas read_csv and to_sql", [sys.executable, "-c", PEER_STORE, YEAR]),
            ("import it again", [SUNPOST, "import", YEAR]),
            ("export it", [SUNPOST, "export"]),
            ("export with statistics and flags", [SUNPOST, "export", "--statistics", "--flags"]),
        ):
            wall, cpu, memory = measure(command, folder)
            print(f"{title:34}{wall:8.2f}{cpu:8.2f}{memory:10.0f}", flush=True)


if __name__ == "__main__":
    main()
