"""How often, and how well, the sun gives the time of day: python -m benchmarks.sun_time

Measured irradiance is cut into boots that begin at random hours, each with a clock up to two days slow.
"""

import numpy as np

from edge.core.text_table import text_table
from sim.rigs.wrong_clocks import STATIONS, errors_by_sun


def _row(name: str) -> list[str]:
    cells = [name]
    for days in (1, 3):
        errors = np.abs(errors_by_sun(name, days)) / 60
        placed = errors[np.isfinite(errors)]
        cells += [f"{len(placed)} of {len(errors)}"]
        cells += [f"{np.median(placed):.1f}, {placed.max():.1f}" if len(placed) else "-"]
    return cells


if __name__ == "__main__":
    titles = [
        "Station",
        "Boots of a day",
        "Median, worst (min)",
        "Boots of three days",
        "Median, worst (min)",
    ]
    print(text_table(titles, map(_row, STATIONS), "<>>>>"))
