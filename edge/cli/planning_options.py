"""Flags that the planning commands share."""

from pathlib import Path

import click

from drivers.common.errors import InputError
from edge.cli.options import Number
from edge.planning.output import PLOT_FORMATS


def check_folder(flag: str, path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {path.parent}. Make it, or choose another.")


def _checked_plot(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    """Whatever would stop the plot is found before the work, not after it."""
    if path is None:
        return None
    if path.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"--plot {path}: end the name in one of {', '.join(PLOT_FORMATS)}.")
    check_folder("--plot", path)
    import matplotlib  # noqa: F401

    return path


plot_option = click.option(
    "--plot",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_checked_plot,
    help="Also draw the result, as PNG, SVG or PDF.",
)
tilt_option = click.option(
    "--tilt", type=Number(0, 90), help="The plane's tilt in degrees.  [default: from [pv]]"
)
azimuth_option = click.option(
    "--azimuth",
    type=Number(0, 360),
    help="Clockwise from north.  [default: from [pv], or towards the equator]",
)
