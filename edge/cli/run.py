"""`sunpost run`"""

from pathlib import Path

import click

from edge.cli.options import PATH, config_option
from edge.cli.stopping import stop_on_signal
from edge.config.station import load_config
from edge.service.clock import Clock, SystemClock
from edge.service.station import run_station
from edge.service.systemd import set_up_logging


@click.command("run")
@config_option
@click.option("--bench-clock", type=PATH, help="Run on the simulator's fast clock, kept in this file.")
def command(config_path: Path, bench_clock: Path | None) -> None:
    """Sample the devices, store records, analyse each day and publish, until SIGTERM or Ctrl-C."""
    stop = stop_on_signal()
    config = load_config(config_path)
    set_up_logging()
    run_station(config, _clock(bench_clock), stop)


def _clock(bench_clock: Path | None) -> Clock:
    if bench_clock is None:
        return SystemClock()
    from edge.service.bench_clock import BenchClock
    from edge.service.clock_file import ClockFile

    return BenchClock(ClockFile(bench_clock))
