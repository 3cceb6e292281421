"""Has release 0.1.0 write the files in `written/`, from a simulated station. README.md tells the story.

It imports the release's modules, not today's, so it runs only in a checkout of that commit.
"""

import contextlib
import datetime
import lzma
import re
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

from tests.support.broker import Mosquitto
from tests.support.commands import SUNPOST, SUNPOST_SIM, wait_for
from tests.support.postgres import Postgres
from tests.support.service import Service

from edge.service.clock_file import ClockFile
from sim.bench import Bench
from sim.scenario import load_scenario
from sim.station_file import station_toml
from sim.usual_devices import usual_devices

WRITTEN = Path(__file__).resolve().with_name("written")
HOUR = 3600
LIVE_FROM = datetime.datetime.fromisoformat("2026-06-30T22:00:00Z").timestamp()
DIAGNOSTIC = re.compile("_tilt_|_sensor_temp|_humidity")

SCENARIO = """
start = 2026-06-01
days = 32
[weather]
days = ["clear", "broken", "clear", "clear", "overcast", "clear"]
[station]
id = "released"
latitude = 32.38
longitude = 0
altitude = 450
sample_seconds = 20
keep_days = 2
[[fault]]
kind = "open_string"
start = 2026-06-15
end = 2026-06-16
[[fault]]
kind = "device_silent"
device = "thermometers"
start = 2026-06-30T22:10:00Z
end = 2026-06-30T22:14:00Z
"""
LOGGER = """
[[device]]
name = "logger"
profile = "toa5"
port = "logger.dat"
timezone = "UTC"
channels = { BP_Avg = "pressure" }
"""


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def keep(name, content):
    (WRITTEN / f"{name}.xz").write_bytes(lzma.compress(content, preset=9))


def rows_between(first, last):
    """Part of the simulated data, without the radiometers' diagnostics."""
    header, *rows = (line.split(",") for line in Path("simulated/data.csv").read_text().splitlines())
    wanted = [number for number, name in enumerate(header) if not DIAGNOSTIC.search(name)]
    chosen = [header, *(row for row in rows if first <= row[0] < last)]
    return "".join(",".join(row[number] for number in wanted) + "\n" for row in chosen).encode()


def scenario_with_logger():
    """Listing one device ends the usual ones, so they are listed too."""
    usual = usual_devices(("ghi", "dhi", "poa", "dni"), strings=2)
    tables = station_toml(load_scenario(Path("scenario.toml")), usual).split("\n\n")
    devices = "\n".join(table for table in tables if table.startswith("[[device]]"))
    Path("live.toml").write_text(f"{SCENARIO}{devices}{LOGGER}")
    return load_scenario(Path("live.toml").resolve())


def advance(service, clock, seconds):
    clock.hold_at = clock.true_time + seconds
    service.wait_for(lambda: clock.true_time >= clock.hold_at, 600)


@contextlib.contextmanager
def collecting(broker, database):
    def subscriptions():
        return (broker.folder / "log").read_text().count(" 1 sunpost/+/state")

    before = subscriptions()
    with subprocess.Popen([SUNPOST, "collect", "--url", broker.url, "--database", database]) as collector:
        try:
            wait_for(lambda: subscriptions() > before)
            yield
        finally:
            collector.terminate()


def collected(connect):
    with contextlib.closing(connect()) as db:
        return [db.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in ("summaries", "events")]


def live(service, clock, broker, postgres, url):
    advance(service, clock, 60)
    service.wait_for(lambda: service.count("summaries") == 29 and not service.count("outbox"), 900)
    service.wait_for(lambda: service.count("records") < 3 * 1440, 900)

    with collecting(broker, "network.db"), collecting(broker, url):
        run(SUNPOST, "resend")
        advance(service, clock, HOUR)
        for connect in (lambda: sqlite3.connect("network.db"), lambda: postgres.psycopg.connect(url)):
            service.wait_for(lambda connect=connect: collected(connect) == [29, 2])

    broker.stop()
    advance(service, clock, HOUR + 540)
    service.wait_for(lambda: service.count("summaries") == 30)
    assert service.stop() == 0

    clock.booted_at, clock.error, clock.synchronised = clock.true_time, -clock.true_time, 0
    service.start()
    advance(service, clock, HOUR + 600)
    service.wait_for(lambda: service.count("outbox") == 2)
    assert service.stop() == 0


def main():
    Path("scenario.toml").write_text(SCENARIO)
    run(SUNPOST_SIM, "generate", "scenario.toml")
    Path("june.csv").write_bytes(rows_between("2026-06-01", "2026-06-30T22"))
    keep("july.csv", rows_between("2026-07-01T01:20", "2026-07-03"))

    config = Path("station.toml").resolve()
    clock = ClockFile.create(Path("clock"), LIVE_FROM, LIVE_FROM)
    with (
        Mosquitto("allow_anonymous true\nlog_type subscribe") as broker,
        Postgres() as postgres,
        Bench(scenario_with_logger(), lambda: clock.true_time) as bench,
    ):
        config.write_text(f'{bench.configuration}\n[mqtt]\nurl = "{broker.url}"\nrecords = true\n')
        run(SUNPOST, "import", "june.csv")
        url = postgres.new_database()
        with Service(config, "--bench-clock", clock.path) as service:
            live(service, clock, broker, postgres, url)
        dump = run(postgres.programs / "pg_dump", "--no-owner", "--inserts", url)
        # Commands for psql alone, which only some versions know.
        keep("network.sql", re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump))
        logged = Path(bench.port("logger")).read_bytes()
        keep("logger.dat", logged[: logged.rindex(b"\n") + 1])

    assert not list(Path().glob("*.db-wal"))
    for name in ("station.db", "station.db-revisions", "network.db"):
        keep(name, Path(name).read_bytes())
    keep("status.json", run(SUNPOST, "status", "--json"))
    plant = Path("simulated/station.toml").read_text().replace("keep_days = 2\n", "")
    (WRITTEN / "station.toml").write_text(plant + LOGGER)


if __name__ == "__main__":
    shutil.rmtree(WRITTEN, ignore_errors=True)
    WRITTEN.mkdir()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
