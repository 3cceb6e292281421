"""Draws the day that docs/sky-methods.md shows.

python -m benchmarks.day_figure docs/clear-day.png
"""

import sys

from matplotlib.figure import Figure

from edge.analysis.qc.screened_day import screen_days
from edge.analysis.sky.verdict import judge_sky
from sim.rigs.data import field_log


def main(path):
    screened = next(
        each for each in screen_days(field_log("condat")[1]) if str(each.day.date) == "2020-07-11"
    )
    traces, figure = judge_sky(screened, {}).traces, Figure(figsize=(8, 5), layout="constrained")
    top, *below = figure.subplots(3, sharex=True, height_ratios=[3, 1, 1])

    def hours(times):
        return (times - screened.day.start) / 3600

    top.fill_between(hours(screened.grid.times), 0, 1000, screened.hidden, color="0.88", label="Hidden")
    top.plot(hours(screened.grid.times), screened.ghi, lw=1, label="GHI")
    top.plot(hours(traces.fitted.times), traces.fitted.values, "--", lw=1, label="Fitted curve")
    top.set(ylabel="W/m²", ylim=(0, 1000), xlim=(4, 20))
    top.legend()
    for axes, name, trace in zip(
        below, ("Wavelet", "NLMS"), (traces.wavelet_detail, traces.nlms_error), strict=True
    ):
        axes.axhspan(-trace.threshold, trace.threshold, color="C2", alpha=0.15)
        axes.plot(hours(trace.times), trace.values, lw=1)
        axes.set(ylabel=name)
    below[-1].set(xlabel="Local mean solar time, h")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
