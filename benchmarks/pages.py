"""How long the pages take: a station's year, from a file and from its database, and a fleet's year.

Each report runs as a user runs it, beside the least that could be done with the same data.
"""

import argparse
import contextlib
import datetime
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from edge.collector.batch import Received
from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.config.station import load_config
from edge.service.daily import analyse_stored_day
from edge.store import days
from edge.store.database import open_database
from sim.fleet import Fleet
from sim.rigs.commands import SUNPOST, SUNPOST_SIM
from sim.rigs.data import DATA, station_site
from sim.rigs.postgres import Postgres

BARE_QUERY = """
import sys
from edge.collector.opening import open_central
open_central(sys.argv[1]).query("SELECT station, date, verdict FROM summaries")
"""


def run(folder, *command):
    """Wall seconds, CPU seconds and peak MiB."""
    start = time.monotonic()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([str(each) for each in command], cwd=folder, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, f"failed: {command}"
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def show(label, figures, pages=None):
    size = f"{sum(each.stat().st_size for each in pages.iterdir()) / 1e6:.1f}" if pages else ""
    print("| {} | {:.1f} | {:.1f} | {:.0f} | {} |".format(label, *figures, size), flush=True)


def measured_year(folder):
    site = station_site("qiqihar")
    data = (
        DATA / "irradiance/qiqihar.csv.gz",
        "--lat",
        site.latitude,
        "--lon",
        site.longitude,
        "--alt",
        site.altitude,
    )
    show("Measured year, `analyze` alone", run(folder, SUNPOST, "analyze", *data))
    show("Measured year, `report` from the file", run(folder, SUNPOST, "report", *data), folder / "report")


def simulated_year(folder):
    (folder / "year.toml").write_text("start = 2025-01-01\ndays = 365\n")
    run(folder, SUNPOST_SIM, "generate", "year.toml", "--output", "station")
    folder /= "station"
    show(
        "Simulated full station, `report` from the file",
        run(folder, SUNPOST, "report", "data.csv"),
        folder / "report",
    )
    run(folder, SUNPOST, "import", "data.csv")
    show("The same, imported but not analysed", run(folder, SUNPOST, "report"), folder / "report")
    config = load_config(folder / "station.toml")
    with contextlib.closing(open_database(config.station.database)) as db:
        for date in days.due(db):
            analyse_stored_day(db, config, date)
    show("The same, from the service's summaries", run(folder, SUNPOST, "report"), folder / "report")


def fleet_year(folder, stations):
    fleet = Fleet(stations, 365, datetime.date.today() - datetime.timedelta(days=1), losses=0.01)
    with Postgres() as postgres:
        targets = {"SQLite": folder / "network.db", "PostgreSQL": postgres.new_database()}
        with contextlib.ExitStack() as stack:
            databases = [stack.enter_context(open_central(each, write=True)) for each in targets.values()]
            messages = (Received(topic, payload) for topic, payload, _ in fleet.messages())
            while batch := list(itertools.islice(messages, 5000)):
                for db in databases:
                    store(db, batch)
            databases[1].query("VACUUM ANALYZE")  # as autovacuum will have done during a year
        for name, target in targets.items():
            show(
                f"{name}, a bare query of the verdicts", run(folder, sys.executable, "-c", BARE_QUERY, target)
            )
            figures = run(folder, SUNPOST, "report", "--database", target, "--output", "fleet")
            show(f"{name}, fleet page of {stations:,} simulated stations", figures, folder / "fleet")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["station", "fleet"], default="station")
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave the pages there")
    arguments = parser.parse_args()
    print("| Case | Wall s | CPU s | Peak MiB | Pages MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        work = (arguments.keep or Path(scratch)).resolve()
        work.mkdir(exist_ok=True)
        if arguments.part == "fleet":
            fleet_year(work, arguments.stations)
        else:
            if DATA.is_dir():
                measured_year(work)
            simulated_year(work)
