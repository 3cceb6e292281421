"""The `sunpost-sim` command. What a subcommand needs is imported only when it is called."""

import os
from pathlib import Path

import click

from edge.cli.main import FriendlyGroup
from edge.cli.options import PATH
from sim import fleet_command


@click.group(cls=FriendlyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sunpost")
def main() -> None:
    """Simulate a station's weather, plant and instruments."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@main.command()
@click.option("--output", type=PATH, default="demo-report", show_default=True, help="The report's folder.")
def demo(output: Path) -> None:
    """Run the whole chain through a simulated week, and print what a subscriber received."""
    from sim.demo.run import run_demo

    run_demo(output)


@main.command()
@click.argument("scenario", type=PATH, default="healthy")
@click.option(
    "--output", type=PATH, default="bench", show_default=True, help="The folder for ports and truth."
)
@click.option("--bench-clock", type=PATH, help="Make this clock file, for: sunpost run --bench-clock FILE")
def serve(scenario: Path, output: Path, bench_clock: Path | None) -> None:
    """Play instruments for a station to poll, and print its station.toml.

    SCENARIO is a TOML file, or one of: healthy (the default), demo, every-device.
    """
    from sim.scenario import load_scenario
    from sim.serve import serve

    serve(load_scenario(scenario), output, bench_clock, announce=click.echo)


@main.command()
@click.argument("scenario", type=PATH, default="healthy")
@click.option("--output", type=PATH, default="simulated", show_default=True, help="The folder to write.")
def generate(scenario: Path, output: Path) -> None:
    """Write simulated data, a station.toml for them, and their truth.

    SCENARIO is a TOML file, or one of: healthy (the default), demo, every-device.
    """
    from sim.generate import generate
    from sim.journal import DATA, STATION, TRUTH
    from sim.scenario import load_scenario

    days = generate(load_scenario(scenario), output)
    click.echo(f"Wrote {days} simulated day{'s' * (days != 1)} to {output / DATA}.")
    click.echo(f"The weather and the faults behind them are in {output / TRUTH}.")
    click.echo(f"Analyse them with: sunpost analyze --config {output / STATION} {output / DATA}")


main.add_command(fleet_command.command)
