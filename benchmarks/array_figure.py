"""Draws the day that docs/power.md shows: python -m benchmarks.array_figure docs/array-day.png"""

import sys

from matplotlib.figure import Figure

from edge.analysis.pv.check import check_array, power_curves
from sim.rigs import power


def main(path):
    days, array = power.nrel("nrel_serf_west")
    day = next(each for each in days if each.date.day == 2)
    curves = power_curves(power.screened(day), array, {})
    (fault,) = check_array(power.screened(day), array, {}).faults
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes, hours = figure.subplots(), (curves.time - day.start) / 3600
    axes.axvspan(
        (fault.start - day.start) / 3600, (fault.end - day.start) / 3600, color="0.9", label=fault.kind
    )
    axes.fill_between(hours, curves.low, curves.high, color="C2", alpha=0.25, label="The band")
    axes.plot(hours, curves.measured, label="Measured")
    axes.set(xlabel="Local mean solar time, h", ylabel="W")
    axes.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
