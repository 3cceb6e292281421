"""A day's battery voltage beside its set-points."""

import numpy as np

from edge.analysis.battery.setpoints import set_points
from edge.config.battery import Battery
from edge.core.day import Day
from edge.report.chart import Chart, line, value_axis
from edge.report.day_charts import fault_spans, whole_day
from edge.summary.summarize import Summary

_REFERENCE_TEMPERATURE = 25.0  # °C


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
