"""What the resident process costs, on the base install, beside modpoll and WeeWX in the same run.

Each program is installed into an environment of its own, since the test tools would distort its memory.
"""

import argparse
import contextlib
import datetime
import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from edge.core.site import DAY_SECONDS
from edge.service.clock_file import ClockFile
from sim.bench import Bench
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from sim.rigs.service import Service
from sim.scenario import Scenario, load_scenario

PACKAGES = {"sunpost": str(Path(__file__).parents[1]), "modpoll": "modpoll[serial]==1.6.0", "weewx": "weewx"}
WARM_UP_SECONDS = 15
DAY = datetime.date(2026, 6, 21)

STATION = '[station]\nid = "bench"\nlatitude = 32.38\nlongitude = 0\naltitude = 450\n'
ONE_SENSOR = '[[device]]\nname = "global"\nprofile = "eko-ms-80s"\nport = "bus"\naddress = 62\n'
CHANNELS = (
    *("ghi", "dni", "dhi", "poa", "temp_air", "temp_module", "temp_battery"),
    *("pv_voltage", "pv_current", "battery_voltage", "battery_current", "load_current"),
)
TWELVE_CHANNELS = f"""[[device]]
name = "logger"
profile = "text"
port = "line"
request = "R\\r"
timeout_seconds = 5
layout = "{",".join("{" + name + "}" for name in CHANNELS)}"
"""


def install(folder: Path, name: str) -> Path:
    """The environment's folder of programs."""
    if not (folder / name).exists():
        subprocess.run([sys.executable, "-m", "venv", folder / name], check=True)
    pip = [folder / name / "bin/pip", "install", "--quiet", "--disable-pip-version-check", PACKAGES[name]]
    subprocess.run(pip, check=True, capture_output=True)
    return folder / name / "bin"


def scenario(folder: Path, text: str) -> Scenario:
    folder.mkdir()
    (folder / "scenario.toml").write_text(text)
    return load_scenario(folder / "scenario.toml")


def proc_figure(pid: int, file: str, key: str) -> int:
    return int(Path(f"/proc/{pid}/{file}").read_text().split(key)[1].split()[0])


def cpu_seconds(pid: int) -> float:
    """From the scheduler's own count, which is finer than clock ticks."""
    return (
        sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
    )


@contextlib.contextmanager
def running(command: list, folder: Path) -> Iterator[subprocess.Popen]:
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)
    try:
        yield process
        assert process.poll() is None, (folder / "log").read_text()
    finally:
        process.kill()
        process.wait()


def start_sunpost(programs: Path, folder: Path, stack: contextlib.ExitStack, broker: Mosquitto) -> int:
    bench = stack.enter_context(Bench(scenario(folder, STATION + ONE_SENSOR)))
    (folder / "station.toml").write_text(f'{bench.configuration}[mqtt]\nurl = "{broker.url}"\n')
    return stack.enter_context(Service(folder / "station.toml", command=[programs / "sunpost"])).process.pid


def start_modpoll(programs: Path, folder: Path, stack: contextlib.ExitStack, broker: Mosquitto) -> int:
    bench = stack.enter_context(Bench(scenario(folder, STATION + ONE_SENSOR)))
    (folder / "device.csv").write_text(
        "device,global,62\npoll,holding_register,2,2,BE_BE\nref,ghi,2,float32,r\n"
    )
    command = [
        programs / "modpoll",
        "--config",
        "device.csv",
        "--serial",
        bench.port("global"),
        "--rate",
        "1",
    ]
    command += ["--interval", "0", "--daemon", "--mqtt-host", "127.0.0.1", "--mqtt-port", str(broker.port)]
    return stack.enter_context(running([*command, "--mqtt-version", "5.0"], folder)).pid


def start_weewx(programs: Path, folder: Path, stack: contextlib.ExitStack, broker: Mosquitto) -> int:
    """Its own simulator at 1 Hz into SQLite, with no reports, no serial port and no MQTT."""
    create = [
        programs / "weectl",
        "station",
        "create",
        folder,
        "--no-prompt",
        "--driver=weewx.drivers.simulator",
    ]
    subprocess.run(create, check=True, capture_output=True)
    config = (folder / "weewx.conf").read_text().replace("loop_interval = 2.5", "loop_interval = 1")
    config = config.replace("weewx.engine.StdPrint, weewx.engine.StdReport", ",")
    (folder / "weewx.conf").write_text(config)
    return stack.enter_context(running([programs / "weewxd", "--config", "weewx.conf"], folder)).pid


def measure_idle_cost(programs: dict[str, Path], folder: Path, seconds: int) -> None:
    starters = {"sunpost": start_sunpost, "modpoll": start_modpoll, "weewx": start_weewx}
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto())
        heard = broker.subscribe("#").messages
        pids = {name: start(programs[name], folder / name, stack, broker) for name, start in starters.items()}
        time.sleep(WARM_UP_SECONDS)
        before = {name: cpu_seconds(pid) for name, pid in pids.items()}
        time.sleep(seconds)
        print(f"One sensor at 1 Hz for {seconds} s\n{'':<10}{'RSS, MiB':>10}{'CPU a poll, ms':>16}")
        for name, pid in pids.items():
            cpu = (cpu_seconds(pid) - before[name]) / seconds * 1000
            print(f"{name:<10}{proc_figure(pid, 'status', 'VmRSS:') / 1024:>10.1f}{cpu:>16.2f}")
        assert any(b"ghi" in each.payload and each.topic.startswith("modpoll") for each in heard)
        assert any(b"ghi" in each.payload and each.topic.startswith("sunpost") for each in heard)


def measure_one_day(sunpost: Path, folder: Path) -> Path:
    """Default settings on the fast clock, analysis and summary included. Returns the configuration."""
    played = scenario(folder, f"start = {DAY}\n{STATION}{TWELVE_CHANNELS}")
    start = played.station.day_start(DAY)
    clock = ClockFile.create(folder / "clock", start, start)
    with Mosquitto() as broker, Bench(played, lambda: clock.true_time) as bench:
        subscriber, config = broker.subscribe(), folder / "station.toml"
        config.write_text(f'{bench.configuration}[mqtt]\nurl = "{broker.url}"\n')
        with Service(config, "--bench-clock", clock.path, command=[sunpost]) as service:
            before = [proc_figure(service.process.pid, "io", key) for key in ("wchar:", "\nwrite_bytes:")]
            clock.hold_at = start + DAY_SECONDS + 30
            service.wait_for(lambda: subscriber.texts("summary"), 1800)
            after = [proc_figure(service.process.pid, "io", key) for key in ("wchar:", "\nwrite_bytes:")]
            service.stop()
    handed, blocks = ((late - early) / 1e6 for early, late in zip(before, after, strict=True))
    print(f"\nA day of twelve channels: {handed:.1f} MB handed to write(), {blocks:.1f} MB in whole blocks")
    return config


def repeat_day(config: Path, days: int) -> None:
    """Copy the one recorded day into the past until the database holds `days`."""
    with contextlib.closing(sqlite3.connect(config.with_name("station.db"))) as db, db:
        (payload,) = db.execute("SELECT payload FROM summaries ORDER BY date DESC").fetchone()
        (end,) = db.execute("SELECT unixepoch(?, '+1 day')", (DAY.isoformat(),)).fetchone()
        db.execute(
            "CREATE TEMP TABLE day AS SELECT * FROM records WHERE start >= ? AND start < ?",
            (end - DAY_SECONDS, end),
        )
        db.execute(
            "CREATE TEMP TABLE learnt AS SELECT learnt FROM baselines WHERE date = ?", (DAY.isoformat(),)
        )
        for table in ("records", "days", "summaries", "baselines"):
            db.execute(f"DELETE FROM {table}")
        for back in reversed(range(days)):
            date = (DAY - datetime.timedelta(back)).isoformat()
            db.execute(
                "INSERT INTO records SELECT NULL, start - ?, seconds, era, channels FROM day",
                (back * DAY_SECONDS,),
            )
            db.execute("INSERT INTO days (date, analysed) VALUES (?, 1)", (date,))
            db.execute("INSERT INTO baselines SELECT ?, learnt FROM learnt", (date,))
            db.execute(
                "INSERT INTO summaries VALUES (?, 1, ?)",
                (date, json.dumps(json.loads(payload) | {"date": date})),
            )
    os.sync()


def median_seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def measure_age(sunpost: Path, config: Path, years: int) -> None:
    def call(*arguments: str) -> None:
        subprocess.run([sunpost, *arguments, "--config", config], check=True, capture_output=True)

    def start() -> None:
        with subprocess.Popen([sunpost, "run", "--config", config], stderr=subprocess.PIPE) as process:
            wait_for(lambda: b"is running" in process.stderr.readline())
            process.kill()

    config.write_text(config.read_text().split("[mqtt]")[0])
    print(f"\n{'Days':>6}{'MB':>8}{'Start-up, s':>13}{'status, s':>11}{'A day analysed, s':>19}")
    for days in (30, 365 * years):
        repeat_day(config, days)
        size = config.with_name("station.db").stat().st_size / 1e6
        day = ("reprocess", "--from", str(DAY), "--to", str(DAY))
        seconds = [
            median_seconds(each) for each in (start, lambda: call("status"), lambda day=day: call(*day))
        ]
        print(f"{days:>6}{size:>8.0f}{seconds[0]:>13.2f}{seconds[1]:>11.2f}{seconds[2]:>19.2f}")
    print(f"Growth: {size / years:.0f} MB a year")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--environments", type=Path, help="a folder in which to keep the installs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = {each: install(arguments.environments or folder / "programs", each) for each in PACKAGES}
        measure_idle_cost(programs, folder, arguments.seconds)
        sunpost = programs["sunpost"] / "sunpost"
        measure_age(sunpost, measure_one_day(sunpost, folder / "day"), arguments.years)


if __name__ == "__main__":
    main()
