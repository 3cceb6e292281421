"""The charts of one day. Each is None where the day lacks what it shows."""

from dataclasses import replace

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.traces import Trace, Traces
from edge.analysis.sky.wavelet import wavelet_scales
from edge.core.arrays import runs
from edge.core.day import Day
from edge.core.times import from_iso
from edge.report.chart import Axis, Chart, Mark, highest, level, line, round_step, spans, value_axis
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
    return _hours(day, day.start, day.end)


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
    return _hours(day, lit[0], lit[-1])


def _hours(day: Day, start: float, end: float) -> Axis:
    """Labelled in local mean solar time, so that noon is at noon anywhere."""
    step = 2 if end - start < 11 * _HOUR else 3 if end - start < 17 * _HOUR else 6
    ticks = [(day.start + hour * _HOUR, f"{hour:02}:00") for hour in range(0, 25, step)]
    hours, minutes = divmod(round(abs(day.site.solar_offset) / 60), 60)
    sign = "−" if day.site.solar_offset < 0 else "+"
    return Axis(start, end, ticks, f"Mean solar time, UTC {sign} {hours}:{minutes:02}")


def _measured(day: Day, channel: str, style: str, label: str) -> list[Mark]:
    series = day.records.select([channel])
    return [line(style, label, series.middle, series.values[channel])] if series else []


def irradiance_chart(
    screened: ScreenedDay, across: Axis, traces: Traces, summary: Summary | None
) -> Chart | None:
    """The records as they stand, and beside them what a total was worked out from."""
    day, grid = screened.day, screened.grid
    marks = [mark for name in ("dhi", "dni", "ghi") for mark in _measured(day, name, name, name.upper())]
    marks = marks or _measured(day, "poa", "ghi", "In the array's plane")
    if not marks:
        return None
    for name in dig(summary, "irradiation_estimated") or ():
        used = np.where(screened.wrong[name] | (name in screened.swapped), getattr(screened, name), np.nan)
        marks.append(line(name, f"{name.upper()}, worked out", grid.times, used, dashed=True))
    if traces.clear_sky:
        marks.append(
            line("model", "Clear-sky GHI", traces.clear_sky.times, traces.clear_sky.values, dashed=True)
        )
    top = min(highest(*(mark.y for mark in marks), at_least=50), _BRIGHTEST)
    if periods := dig(summary, "sky", "clear_periods"):
        marks.insert(0, spans("clear", "Clear periods", [list(map(from_iso, each)) for each in periods]))
    if screened.hidden.any():
        edges = grid.times[0] + (np.column_stack(runs(screened.hidden)) - 0.5) * grid.seconds
        marks.insert(0, spans("model", "Sun hidden by the horizon", edges.tolist()))
    return Chart("Irradiance", "W/m²", across, value_axis(0, top, 6), marks)


def scales_chart(screened: ScreenedDay, across: Axis) -> Chart | None:
    """The wavelet detail of every time scale, a row each, the finest at the top."""
    if (window := screened.window) is None:
        return None
    details = wavelet_scales(window)
    # Twice the largest detail, so that no row runs into the next.
    apart = round_step(2 * highest(np.abs(details), at_least=5))
    rows = -apart * np.arange(len(details))
    ticks = [(row, f"{2 ** (level + 1) * window.seconds / 60:.0f}") for level, row in enumerate(rows)]
    up = Axis(rows[-1] - apart / 2, apart / 2, ticks)
    marks = [line("signal", None, window.times, row + each) for row, each in zip(rows, details, strict=True)]
    note = f"What is left of GHI without the fitted curve, by time scale. Rows are {apart:g} W/m² apart."
    return Chart("Wavelet scales", "minutes", across, up, marks, note)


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
