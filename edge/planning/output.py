"""What the planning commands print and draw."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats
from edge.core.times import iso

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = (".png", ".svg", ".pdf")


@contextmanager
def drawing(path: Path, width: float = 11, height: float = 7) -> Iterator["Figure"]:
    """A figure that is saved at the end of the block."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Names from a catalogue may hold dollar signs, which would otherwise be read as mathematics.
    style: Any = {"text.parse_math": False, "date.converter": "concise", "axes.grid": True, "grid.alpha": 0.3}
    with rc_context(style):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=110)


def as_dates(times: Floats) -> NDArray[np.datetime64]:
    return times.astype("datetime64[s]")


def hourly_csv(hours: Floats, **columns: Floats) -> str:
    """Missing values are left empty."""
    lines = [",".join(["time_utc", *columns])]
    for hour, *values in zip(hours.tolist(), *(each.tolist() for each in columns.values()), strict=True):
        lines.append(",".join([iso(hour), *("" if math.isnan(each) else f"{each:.1f}" for each in values)]))
    return "\n".join(lines)


def percent(share: float, form: str = ".1f") -> str:
    return "-" if math.isnan(share) else f"{100 * share:{form}} %"
