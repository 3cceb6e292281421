"""A day's array, drawn as its check saw it."""

import numpy as np

from edge.analysis.pv.check import BASELINE, power_curves
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.array import Array
from edge.core.arrays import runs
from edge.core.baselines import Baseline
from edge.core.series import Floats, Mask, Records, Series
from edge.report.chart import Axis, Chart, Mark, highest, line, spans, value_axis
from edge.report.day_charts import fault_spans
from edge.report.render import dig
from edge.summary.summarize import Summary


def array_chart(
    screened: ScreenedDay, across: Axis, array: Array | None, learnt: Baseline, summary: Summary | None
) -> Chart | None:
    day, curves = screened.day, power_curves(screened, array, BASELINE.read(learnt))
    marks, note = fault_spans(day, summary, "pv"), ""
    if curves:
        if curves.curtailed.any():
            marks += [spans("dhi", "Controller holds back", _periods(curves.time, curves.curtailed))]
            note = "A full battery, or an inverter at its limit, draws less than it could. That is no fault."
        marks += [
            Mark("band", "model", "Normal range", curves.time, np.column_stack((curves.low, curves.high))),
            line("model", "Expected", curves.time, curves.expected, dashed=True),
            line("ghi", "Measured", curves.time, curves.measured),
        ]
    elif series := _power(day.records):
        marks += [line("ghi", "Measured", series.middle, np.prod(list(series.values.values()), axis=0))]
        note = (
            f"Nothing to compare it with: {dig(summary, 'not_checked', 'pv') or 'the model cannot be run'}."
        )
    else:
        return None
    top = highest(*(mark.y for mark in marks), at_least=1)
    return Chart("Array power", "W", across, value_axis(0, top), marks, note)


def _power(records: Records) -> Series | None:
    """The channels whose product is the array's power."""
    factors = ["pv_voltage", "pv_current"]
    return records.select(factors if all(map(records.has, factors)) else ["pv_power"])


def _periods(times: Floats, where: Mask) -> list[tuple[float, float]]:
    first, after = runs(where)
    return list(zip(times[first], times[after - 1], strict=True))
