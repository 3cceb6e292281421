"""A day's array and battery, drawn as their checks saw them."""

import numpy as np

from edge.day import Day
from edge.findings import Baseline
from edge.power.array_check import power_curves
from edge.power.equipment import Array, Battery
from edge.power.setpoints import set_points
from edge.report.chart import Axis, Chart, Mark, highest, line, spans, value_axis
from edge.report.day_charts import whole_day
from edge.report.render import dig
from edge.series import Floats, Mask
from edge.summary.summarize import Summary
from edge.times import from_iso

_REFERENCE_TEMPERATURE = 25.0  # °C


def array_chart(
    day: Day, across: Axis, array: Array | None, learnt: Baseline, summary: Summary | None
) -> Chart | None:
    curves = power_curves(day, array, learnt)
    marks, note = _fault_spans(day, summary, "pv"), ""
    if curves:
        if curves.curtailed.any():
            marks += [spans("dhi", "Controller holds back", _periods(curves.time, curves.curtailed))]
            note = "Once the battery is full the controller draws less than it could. That is no fault."
        marks += [
            Mark("band", "model", "Normal range", curves.time, np.column_stack((curves.low, curves.high))),
            line("model", "Expected", curves.time, curves.expected, dashed=True),
            line("ghi", "Measured", curves.time, curves.measured),
        ]
    elif (series := day.records.select(["pv_voltage", "pv_current"])) and len(series.values) == 2:
        marks += [
            line("ghi", "Measured", series.middle, series.values["pv_voltage"] * series.values["pv_current"])
        ]
        note = (
            f"Nothing to compare it with: {dig(summary, 'not_checked', 'pv') or 'the model cannot be run'}."
        )
    else:
        return None
    top = highest(*(mark.y for mark in marks), at_least=1)
    return Chart("Array power", "W", across, value_axis(0, top), marks, note)


def battery_chart(day: Day, battery: Battery | None, summary: Summary | None) -> Chart | None:
    series = day.records.select(["battery_voltage"], also=["temp_battery"])
    if series is None:
        return None
    marks = [line("signal", "Measured", series.middle, series.values["battery_voltage"])]
    note = "Describe the battery under [battery] to see its set-points."
    if battery:
        times = np.linspace(day.start, day.end, 97)
        points, temperature = set_points(battery), np.full(len(times), _REFERENCE_TEMPERATURE)
        note = "Set-points are those at 25 °C."
        if series.has("temp_battery") and points.compensation:
            known = np.isfinite(series.values["temp_battery"])
            temperature = np.interp(times, series.middle[known], series.values["temp_battery"][known])
            note = "The charging set-points follow the battery's temperature. The figures are those at 25 °C."
        shift = points.shift(np.clip(temperature, points.min_temperature, points.max_temperature))
        for style, name, volts, shifted in (
            ("dni", "Equalise", points.equalize, shift),
            ("warning", "Absorption", points.absorption, shift),
            ("ok", "Float", points.floating, shift),
            ("critical", "Low", points.low, np.zeros(len(times))),
        ):
            if volts:
                marks.append(line(style, f"{name} {volts:.1f}", times, volts + shifted, dashed=True))
    values = np.concatenate([mark.y for mark in marks])
    up = value_axis(float(np.nanmin(values)) - 0.1, float(np.nanmax(values)) + 0.1, 6)
    return Chart(
        "Battery voltage", "V", whole_day(day), up, _fault_spans(day, summary, "battery") + marks, note
    )


def _fault_spans(day: Day, summary: Summary | None, check: str) -> list[Mark]:
    periods = [
        (from_iso(fault["start"]), from_iso(fault["end"]) if fault["end"] else day.end)
        for fault in dig(summary, "faults") or []
        if fault.get("check") == check and fault["start"]
    ]
    within = [(start, end) for start, end in periods if end > day.start and start < day.end]
    return [spans("fault", "Fault", within)] if within else []


def _periods(times: Floats, where: Mask) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False))
    return list(zip(times[edges[::2]], times[edges[1::2] - 1], strict=True))
