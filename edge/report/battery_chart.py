"""A day's battery voltage beside its set-points, and the trend of its nights."""

import datetime
import math

import numpy as np

from edge.analysis.battery.check import BASELINE, nights_before
from edge.analysis.battery.run_down import CLEARED_DAYS, days_in_words, projection
from edge.analysis.battery.setpoints import set_points
from edge.config.battery import Battery
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.report.chart import Axis, Chart, Mark, level, line, value_axis
from edge.report.day_charts import fault_spans, whole_day
from edge.report.render import dig
from edge.summary.summarize import Summary

_REFERENCE_TEMPERATURE = 25.0  # °C
_MOST_TICKS = 4  # dates that fit across a phone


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
        "Battery voltage", "V", whole_day(day), up, fault_spans(day, summary, "battery") + marks, note
    )


def battery_trend(
    day: Day, battery: Battery | None, baseline: Baseline, summary: Summary | None
) -> Chart | None:
    """`baseline` is as it was stored before this day. Days are counted from this one."""
    if battery is None:
        return None
    today, points = day.date.toordinal(), set_points(battery)
    entries = nights_before(day.date, battery, BASELINE.read(baseline)).entries
    low, peak, plateau, days_left = (
        dig(summary, "battery", key)
        for key in ("night_voltage", "max_voltage", "plateau_voltage", "days_left")
    )
    rows = [(each.day - today, each.low, each.peak) for each in entries] + [(0, low, peak)]
    days, lows, peaks = np.array(rows, dtype=float).T
    if np.isfinite(lows).sum() < 2:
        return None
    first, ahead = int(days[0]), math.ceil(min(days_left or 0, CLEARED_DAYS))
    step = math.ceil((ahead - first) / _MOST_TICKS)
    dates = {
        each: day.date + datetime.timedelta(each) for each in range(first, ahead + 1) if each % step == 0
    }
    across = Axis(first - 0.5, ahead + 0.5, [(each, f"{date.day} {date:%b}") for each, date in dates.items()])
    marks = [
        line("warning", "Day's peak", days, peaks),
        line("signal", "Night's low", days, lows),
        Mark("dots", "signal", None, days, lows),
        level("critical", f"Low {points.low:.1f}", across, points.low),
    ]
    if plateau:
        marks.append(level("ok", f"Plateau {plateau:.1f}", across, plateau))
    if days_left and low:
        future = np.linspace(0, min(days_left, ahead))
        marks.append(line("signal", "Trend", future, projection(points, low, days_left, future), dashed=True))
    values = np.concatenate([mark.y for mark in marks])
    up = value_axis(float(np.nanmin(values)) - 0.1, float(np.nanmax(values)) + 0.1, 6)
    return Chart("Battery trend", "V", across, up, marks, _outlook(summary, points.low))


def _outlook(summary: Summary | None, limit: float) -> str:
    days_left = dig(summary, "battery", "days_left")
    if days_left == 0:
        return f"The nights have reached {limit:.1f} V."
    if days_left:
        return f"At this trend the nights reach {limit:.1f} V in {days_in_words(days_left)}."
    if dig(summary, "battery", "night_voltage") is None or dig(
        summary, "battery", "not_checked", "running_down"
    ):
        return "The trend could not be judged on this day."
    return "The nights are not falling."
