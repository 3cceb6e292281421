"""Time and peak memory of `sunpost analyze`, whole process, beside a pvlib script.

    python -m benchmarks.analyze_speed [--years 10] [--repeats 3]

The year is Qiqihar's, at one minute with three components. The long file repeats it under other years' dates.
"""

import argparse
import calendar
import gzip
import operator
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
YEAR = DATA / "irradiance" / "qiqihar.csv.gz"
POSITION = ("47.796", "124.485", "170")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3, help="runs of one year; the median is shown")
    options = parser.parse_args()
    peer = [sys.executable, Path(__file__).with_name("analyze_peer.py"), YEAR, *POSITION]
    with tempfile.TemporaryDirectory() as folder:
        # In turns, so that a busy moment slows both alike.
        commands = [*peer, "nrel_numpy"], [*peer, "ephemeris"], analyze(YEAR)
        turns = [[measure(each, folder) for each in commands] for _ in range(options.repeats)]
        spa, fast, ours = (sorted(runs)[len(runs) // 2] for runs in zip(*turns, strict=True))
        long = measure(analyze(repeat_year(options.years, Path(folder))), folder)
    rows = {
        "pvlib, SPA": spa,
        "pvlib, ephemeris": fast,
        "sunpost, 1 year": ours,
        f"sunpost, {options.years} years": long,
        "SPA / sunpost": map(operator.truediv, spa, ours),
        "ephemeris / sunpost": map(operator.truediv, fast, ours),
        f"{options.years} years / 1 year": map(operator.truediv, long, ours),
    }
    print(f"{'':20}{'wall s':>10}{'CPU s':>10}{'peak MiB':>10}")
    for name, figures in rows.items():
        print(f"{name:20}" + "".join(f"{each:10.1f}" for each in figures))


def analyze(path):
    position = [each for pair in zip(("--lat", "--lon", "--alt"), POSITION, strict=True) for each in pair]
    return [Path(sys.executable).with_name("sunpost"), "analyze", path, "--json", *position]


def measure(command, folder):
    """Wall seconds, CPU seconds and peak MiB. This process stays small, since a child's peak starts at it."""
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    messages = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command[1]} failed: {messages}")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def repeat_year(years, folder):
    path = folder / "years.csv.gz"
    with gzip.open(path, "wb", compresslevel=1) as target:
        for number, year in enumerate(range(2025 - years, 2025)):
            with gzip.open(YEAR) as source:
                header = source.readline()
                target.write(b"" if number else header)
                while lines := source.readlines(1 << 20):
                    kept = (line for line in lines if calendar.isleap(year) or line[5:10] != b"02-29")
                    target.write(b"".join(b"%d%s" % (year, line[4:]) for line in kept))
    return path


if __name__ == "__main__":
    main()
