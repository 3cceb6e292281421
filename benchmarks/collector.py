"""The collector through a real Mosquitto on loopback, on both databases, with simulated summaries.

    python -m benchmarks.collector [--stations 1000] [--only rate|year]

rate: a queue waits at the broker, and is drained by the collector and by a paho subscriber that stores
      nothing. The publisher has finished by then, so it does not compete for the processor.
year: every station sends 365 days, with repeats, while the collector is killed and restarted. The broker
      has its default queue, so it drops messages and `resend` has to fetch them.
"""

import argparse
import datetime
import json
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from edge.collector.opening import open_central
from edge.collector.subscription import WINDOW
from edge.config.mqtt import Broker
from sim.fleet import Fleet, play
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST, wait_for
from sim.rigs.postgres import Postgres

LAST_DAY = datetime.date(2026, 12, 31)
RATE_STATIONS, RATE_DAYS = 1000, 20
PATIENCE_SECONDS = 3600
ROUNDS = 3
KILLS = 5
LOGGED = "allow_anonymous true\nlog_type subscribe\n"

# Given the collector's window, so that it is not held back by the broker's default of 20.
BARE_SUBSCRIBER = """
import sys, time
from paho.mqtt import client as paho, enums, packettypes, properties
port, window, expected = map(int, sys.argv[1:])
count = 0
def on_connect(client, *_):
    global started
    started = time.monotonic()
    client.subscribe("sunpost/+/summary", qos=1)
def on_message(client, *_):
    global count
    count += 1
    if count == expected:
        print(count / (time.monotonic() - started))
        client.disconnect()
client = paho.Client(enums.CallbackAPIVersion.VERSION2, "bare", protocol=paho.MQTTv5)
client.on_connect, client.on_message = on_connect, on_message
client.on_subscribe = lambda *_: expected or client.disconnect()
session = properties.Properties(packettypes.PacketTypes.CONNECT)
session.SessionExpiryInterval, session.ReceiveMaximum = 3600, window
client.connect("127.0.0.1", port, clean_start=False, properties=session)
client.loop_forever()
"""


class Collector:
    """`sunpost collect` as a process, once it has connected."""

    def __init__(self, broker: Mosquitto, database: str, log: Path) -> None:
        with log.open("w") as file:
            command = [SUNPOST, "collect", "--url", broker.url, "--database", database]
            self.process = subprocess.Popen(command, stderr=file)
        while "connected with" not in log.read_text():
            assert self.process.poll() is None, log.read_text()
            time.sleep(0.002)
        self.connected = time.monotonic()

    def kill(self) -> float:
        """Returns its peak memory in MiB."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        self.process.kill()
        self.process.wait()
        return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1024


def await_subscriptions(broker: Mosquitto, count: int) -> None:
    wait_for(lambda: (broker.folder / "log").read_text().count("sunpost/+/state") >= count)


def rates(databases: dict[str, str], folder: Path) -> dict[str, float]:
    fleet = Fleet(RATE_STATIONS, RATE_DAYS, LAST_DAY)
    total, last_station = RATE_STATIONS * RATE_DAYS, list(fleet.positions)[-1]
    with Mosquitto(LOGGED + "max_queued_messages 0") as broker:
        bare = [sys.executable, "-c", BARE_SUBSCRIBER, str(broker.port), str(WINDOW)]
        subprocess.run([*bare, "0"], check=True)
        for number, database in enumerate(databases.values(), start=1):
            collector = Collector(broker, database, folder / "log")
            await_subscriptions(broker, number)
            collector.kill()
        play(fleet, Broker(url=broker.url))
        found = {"bare paho": float(subprocess.check_output([*bare, str(total)]))}
        for name, database in databases.items():
            with open_central(database) as db:
                collector = Collector(broker, database, folder / "log")
                sql = "SELECT 1 FROM summaries WHERE station = ? AND date = ?"
                while not db.query(sql, [last_station, LAST_DAY.isoformat()]):
                    time.sleep(0.02)
                found[name] = total / (time.monotonic() - collector.connected)
                collector.kill()
                assert db.query("SELECT count(*) FROM summaries") == [(total,)]
    return found


def year(stations: int, database: str, folder: Path) -> str:
    fleet, total = Fleet(stations, 365, LAST_DAY, repeats=0.05), stations * 365
    done, log = threading.Event(), folder / "log"
    with Mosquitto(LOGGED) as broker:
        collector = Collector(broker, database, log)
        await_subscriptions(broker, 1)
        player = threading.Thread(
            target=play, args=[fleet, Broker(url=broker.url), lambda: not done.is_set()]
        )
        started, peaks = time.monotonic(), []
        player.start()
        with open_central(database) as db:
            for kill in range(1, KILLS + 1):
                date = fleet.dates[kill * 365 // (KILLS + 1)].isoformat()
                sql = f"SELECT 1 FROM summaries WHERE date >= '{date}' LIMIT 1"
                wait_for(lambda sql=sql: db.query(sql), PATIENCE_SECONDS)  # type: ignore[misc]
                peaks.append(collector.kill())
                collector = Collector(broker, database, log)
            # Counting takes processor time, so it waits until the last day has begun to arrive.
            wait_for(
                lambda: db.query("SELECT 1 FROM stations WHERE last_day IS NOT NULL LIMIT 1"),
                PATIENCE_SECONDS,
            )
            while (rows := db.query("SELECT count(*) FROM summaries")[0][0]) < total:
                if time.monotonic() - started > PATIENCE_SECONDS:
                    break
                time.sleep(1)
            seconds = time.monotonic() - started
        peaks.append(collector.kill())
        done.set()
        player.join()
    counts = f"{stations:>8,} {total:>9,} {rows:>9,}"
    return f"{counts} {seconds:>8.0f} {max(peaks):>9.1f} {size(database) / rows:>10,.0f}"


def size(database: str) -> int:
    with open_central(database) as db:
        if "://" in database:
            return db.query("SELECT pg_database_size(current_database())")[0][0]
        return db.query("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stations", type=int, default=200, help="that send a year; the full size is 1000")
    parser.add_argument("--only", choices=["rate", "year"])
    options = parser.parse_args()
    sample = json.dumps(Fleet(1, 1, LAST_DAY).summary("sim-0001", LAST_DAY), separators=(",", ":"))
    print(f"Simulated summaries of about {len(sample)} bytes.")
    with Postgres(durable=True) as postgres, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        makers: dict[str, Callable[[], str]] = {
            "SQLite": lambda: f"{tempfile.mkdtemp(dir=folder)}/network.db",
            "PostgreSQL": postgres.new_database,
        }
        if options.only != "year":
            rounds = [rates({name: make() for name, make in makers.items()}, folder) for _ in range(ROUNDS)]
            print(f"\nMedian of {ROUNDS}   a second   of bare")
            for name in rounds[0]:
                share = statistics.median(each[name] / each["bare paho"] for each in rounds)
                print(f"{name:<11} {statistics.median(each[name] for each in rounds):>10,.0f} {share:>9.2f}")
        if options.only != "rate":
            print(f"\n{KILLS} kills     stations      days    stored  seconds  peak MiB  bytes/day")
            for name, make in makers.items():
                for stations in (max(options.stations // 10, 1), options.stations):
                    print(f"{name:<11} {year(stations, make(), folder)}", flush=True)


if __name__ == "__main__":
    main()
