"""The whole chain in half a minute: instruments, the real service, a broker, a subscriber, the report."""

import contextlib
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from drivers.common.errors import OperationError
from edge.core.progress import Progress
from edge.service.clock_file import ClockFile
from edge.summary.table import format_table
from sim.bench import Bench
from sim.demo.broker import HOST, Received, embedded_broker, subscription
from sim.scenario import BUILT_IN, load_scenario
from sim.serve import PAST_MIDNIGHT_SECONDS
from sim.world import World

# -P keeps a folder named edge, in the working folder, from standing in for ours.
_SUNPOST = (sys.executable, "-P", "-c", "from edge.cli.main import main; main(prog_name='sunpost')")
_STALLED_SECONDS = 90
_STOP_SECONDS = 20


def run_demo(report_folder: Path) -> None:
    for module in ("jinja2", "matplotlib"):
        import_module(module)  # Better to learn of a missing extra now than after the week.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="sunpost-demo-") as name:
        folder = Path(name)
        bench = Bench(load_scenario(BUILT_IN / "demo.toml"), folder=folder)
        click.echo(_introduction(bench.world))
        received = _play(bench, folder)
        click.echo(_account(received))
        _write_report(folder / "station.toml", _summaries(received)[-1]["date"], report_folder)
    click.echo(f"\nThe station's report on this simulated week: {report_folder / 'index.html'}")


def _play(bench: Bench, folder: Path) -> Received:
    world = bench.world
    days = world.days or 0
    clock = ClockFile.create(folder / "clock", world.start, world.end(days) + PAST_MIDNIGHT_SECONDS)
    bench.now = lambda: clock.true_time
    topics = [f"sunpost/{world.site.id}/{leaf}" for leaf in ("summary", "event")]
    with embedded_broker() as port, subscription(port, topics) as received, bench:
        broker = f'[mqtt]\nurl = "mqtt://{HOST}:{port}"\nprotocol = "3.1.1"\nstate_seconds = 0\n'
        (folder / "station.toml").write_text(f"{bench.configuration}\n{broker}", encoding="utf-8")
        with _station(folder) as station:
            if not _await_summaries(bench, clock, station, received):
                log = (folder / "log").read_text(errors="replace")[-2000:]
                raise OperationError(f"The station did not get through the week. Its log ends:\n{log}")
        return list(received)


def _await_summaries(
    bench: Bench, clock: ClockFile, station: subprocess.Popen[bytes], received: Received
) -> bool:
    """False if the station ends, fails to analyse a day or stands still. A slow machine is no failure."""
    days, start = bench.world.days or 0, bench.world.start
    reached, since = 0.0, time.monotonic()
    with Progress("Running the week", 1) as progress:
        while (arrived := len(_summaries(received))) < days:
            bench.check()
            done = 0.8 * (clock.true_time - start) / (clock.hold_at - start) + 0.2 * arrived / days
            if done > reached:
                reached, since = done, time.monotonic()
            failed = any(payload.get("kind") == "analysis_failed" for _, payload in list(received))
            if failed or station.poll() is not None or time.monotonic() - since > _STALLED_SECONDS:
                return False
            progress.update(done)
            time.sleep(0.1)
    return True


@contextlib.contextmanager
def _station(folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    with (folder / "log").open("wb") as log:
        station = subprocess.Popen(
            [*_SUNPOST, "run", "--bench-clock", "clock"], cwd=folder, stdout=log, stderr=log
        )
    try:
        yield station
    finally:
        station.terminate()
        try:
            station.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            station.kill()
            station.wait()


def _write_report(config: Path, last_day: str, folder: Path) -> None:
    result = subprocess.run(
        [*_SUNPOST, "report", "--config", config, "--to", last_day, "--output", folder],
        capture_output=True,
        text=True,
    )
    if result.returncode:
        raise OperationError(f"The report could not be written: {result.stderr.strip()}")


def _introduction(world: World) -> str:
    scenario, array = world.scenario, world.scenario.array
    watts = array.strings * array.modules_per_string * array.module.v_mp * array.module.i_mp
    faults = [
        f"{each.fault.kind} from {world.site.date_of(each.start)}" for each in world.timeline.injections
    ]
    return (
        f"A SIMULATED week at a station in the Sahara: {len(scenario.devices)} instruments, a {watts:.0f} W "
        f"array and a {scenario.battery.capacity_ah:.0f} Ah battery.\n"
        "The real service reads them on a fast clock, analyses each day and publishes over MQTT.\n\n"
        f"Weather played:  {', '.join(scenario.weather.days)}\n"
        f"Faults injected: {', '.join(faults)}\n"
    )


def _summaries(received: Received) -> list[dict[str, Any]]:
    """The latest of each day, in order."""
    latest = {payload["date"]: payload for topic, payload in list(received) if topic.endswith("/summary")}
    return [latest[date] for date in sorted(latest)]


def _account(received: Received) -> str:
    events = [payload for topic, payload in received if topic.endswith("/event")]
    lines = [f"  {each['time']}  {each['kind']} ({each['subject']}) {each['state']}" for each in events]
    table = format_table(_summaries(received))
    return "\n".join(["What the subscriber received:", "", table, "", "Events", *lines])
