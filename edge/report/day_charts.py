"""The charts of one day. Each is None where the day lacks what it shows."""

import math
from dataclasses import replace

import numpy as np

from edge.analysis.sky.traces import Trace, Traces
from edge.core.day import Day
from edge.core.times import from_iso
from edge.report.chart import Axis, Chart, Mark, highest, level, line, spans, value_axis
from edge.report.render import dig
from edge.solar.position import sun_position
from edge.summary.summarize import Summary

_HOUR = 3600
_BAND = 120  # s, so that a moment shows
_TWILIGHT = -8.0  # degrees
# A spike beyond what any sky gives is cut off rather than allowed to flatten the day.
_BRIGHTEST = 2000.0
# Cloud can exceed a threshold a hundredfold. Beyond this multiple the threshold would be lost from view.
_MOST_THRESHOLDS = 20


def whole_day(day: Day) -> Axis:
    return _hours(day.start, day.end)


def daylight(day: Day) -> Axis:
    """From dawn to dusk, or the whole day if light was recorded outside it, as under a wrong clock."""
    times = np.linspace(day.start, day.end, 145)
    lit = times[sun_position(day.site, times).elevation > _TWILIGHT]
    if len(lit) < 24:
        return whole_day(day)
    if series := day.records.select(["ghi"]):
        bright = series.middle[series.values["ghi"] > 50]
        if ((bright < lit[0]) | (bright > lit[-1])).sum() * series.seconds > _HOUR / 4:
            return whole_day(day)
    return _hours(lit[0], lit[-1])


def _hours(start: float, end: float) -> Axis:
    step = 2 if end - start < 11 * _HOUR else 3 if end - start < 17 * _HOUR else 6
    hours = range(math.ceil(start / _HOUR / step) * step, math.floor(end / _HOUR) + 1, step)
    return Axis(start, end, [(hour * _HOUR, f"{hour % 24:02}:00") for hour in hours])


def _measured(day: Day, channel: str, style: str, label: str) -> list[Mark]:
    series = day.records.select([channel])
    return [line(style, label, series.middle, series.values[channel])] if series else []


def irradiance_chart(day: Day, across: Axis, traces: Traces, summary: Summary | None) -> Chart | None:
    marks = [mark for name in ("dhi", "dni", "ghi") for mark in _measured(day, name, name, name.upper())]
    marks = marks or _measured(day, "poa", "ghi", "In the array's plane")
    if not marks:
        return None
    if traces.clear_sky:
        marks.append(
            line("model", "Clear-sky GHI", traces.clear_sky.times, traces.clear_sky.values, dashed=True)
        )
    top = min(highest(*(mark.y for mark in marks), at_least=50), _BRIGHTEST)
    if periods := dig(summary, "sky", "clear_periods"):
        marks.insert(0, spans("clear", "Clear periods", [list(map(from_iso, each)) for each in periods]))
    return Chart("Irradiance", "W/m²", across, value_axis(0, top, 6), marks)


def threshold_chart(title: str, across: Axis, curve: Trace | None) -> Chart | None:
    if curve is None or not curve.threshold or not np.isfinite(curve.values).any():
        return None
    limit, size = curve.threshold, np.abs(curve.values[np.isfinite(curve.values)])
    half = value_axis(0, min(highest(size, at_least=1.3 * limit), _MOST_THRESHOLDS * limit), 2)
    marks = [
        line("signal", title, curve.times, curve.values),
        level("critical", f"Threshold, ±{limit:.1f}", across, limit),
        level("critical", None, across, -limit),
    ]
    note = f"Within the threshold for {np.mean(size <= limit):.0%} of the time with the sun above 10°."
    if size.max() > half.high:
        note += f" Peaks of up to {size.max():.0f} W/m² are cut off."
    return Chart(title, "W/m²", across, value_axis(-half.high, half.high, 4), marks, note)


def with_logbook(chart: Chart, day: Day) -> Chart:
    """A band for each visit, note or bad span. What lasts all day would only tint the chart."""
    periods: dict[str, list[tuple[float, float]]] = {}
    for entry in day.records.logbook:
        start, end = entry.span
        if entry.kind in ("calibrated", "accepted"):
            end = start
        if start <= chart.x.high and end >= chart.x.low:
            periods.setdefault(f"{entry.subject}: {entry.kind}", []).append(
                (start - _BAND / 2, end + _BAND / 2)
            )
    return replace(chart, marks=[*chart.marks, *(spans("logbook", *each) for each in periods.items())])


def fault_spans(day: Day, summary: Summary | None, check: str) -> list[Mark]:
    periods = [
        (from_iso(fault["start"]), from_iso(fault["end"]) if fault["end"] else day.end)
        for fault in dig(summary, "faults") or []
        if fault.get("check") == check and fault["start"]
    ]
    within = [(start, end) for start, end in periods if end > day.start and start < day.end]
    return [spans("fault", "Fault", within)] if within else []
