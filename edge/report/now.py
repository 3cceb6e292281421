"""What the front page says: whether anything is wrong, and the latest readings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.core.day import Day
from edge.report.render import counted, number
from edge.service.health import Health
from edge.summary.summarize import Summary

# Label, unit and decimals, in the order shown.
_CHANNELS = {
    "ghi": ("Global (GHI)", "W/m²", 0),
    "dni": ("Direct (DNI)", "W/m²", 0),
    "dhi": ("Diffuse (DHI)", "W/m²", 0),
    "poa": ("Array plane", "W/m²", 0),
    "battery_voltage": ("Battery voltage", "V", 2),
    "battery_current": ("Battery current", "A", 2),
    "load_current": ("Load current", "A", 2),
    "pv_voltage": ("Array voltage", "V", 1),
    "pv_current": ("Array current", "A", 2),
    "temp_air": ("Air", "°C", 1),
    "temp_module": ("Module", "°C", 1),
    "temp_battery": ("Battery", "°C", 1),
    "relative_humidity": ("Humidity", "%", 0),
    "pressure": ("Pressure", "hPa", 1),
    "wind_speed": ("Wind", "m/s", 1),
}
_PER_STRING = re.compile(r"(pv_(voltage|current))_(\d+)")


@dataclass(frozen=True)
class Headline:
    style: str
    title: str
    text: str


@dataclass(frozen=True)
class Readings:
    time: float
    main: list[tuple[str, str, str]]  # label, value and unit
    others: list[tuple[str, str, str]]  # single strings, diagnostics and the user's own channels


def amiss(health: Health, faults: list[dict[str, Any]]) -> Iterator[str]:
    """What needs attention without being a fault."""
    if health.devices and not health.running:
        yield "The service is not running, so nothing is being recorded. Start it with: sunpost run"
    reported = {fault["subject"] for fault in faults}
    for device in health.devices:
        if device.state == "silent" and device.name not in reported:
            yield f"The device “{device.name}” does not answer."
    if health.running and health.link == "disconnected":
        yield f"The link is down, with {counted(health.outbox, 'message')} kept to send later."
    if health.clock == "doubtful" and "clock" not in reported:
        yield "The clock is in doubt, so no new day is published. See: sunpost clock"


def headline(faults: list[dict[str, Any]], amiss: list[str], last_day: Summary | None) -> Headline:
    urgent = sum(fault["severity"] == "critical" for fault in faults)
    if urgent:
        rest = (
            f" {len(faults) - urgent} more can be seen to on the same trip." if len(faults) > urgent else ""
        )
        return Headline("critical", "Visit now", f"{counted(urgent, 'fault')} cannot wait.{rest}")
    if faults:
        return Headline(
            "warning", "Work for the next visit", f"{counted(len(faults), 'fault')} can wait until then."
        )
    if amiss:
        return Headline("warning", "Needs attention", "No fault has been found, but:")
    if last_day is None:
        return Headline("neutral", "No day to judge yet", "A day is judged once it has ended.")
    if "ok" not in last_day["checks"].values():
        return Headline("neutral", "Nothing could be checked", "The reasons are given with the last day.")
    return Headline(
        "ok", "Nothing is wrong", "No check has found a fault. There is nothing special to bring."
    )


def is_cut_short(summary: Summary) -> bool:
    """Whether the records end too early in the day for any check, as where a file in UTC spills over."""
    return set(summary["checks"].values()) == {"not_checked"} and (summary["coverage"] or 0) < 0.5


def latest_readings(day: Day) -> Readings | None:
    """The day's last record that holds a value."""
    ends = []
    for series in day.records.series:
        filled = np.flatnonzero(np.any([np.isfinite(each) for each in series.values.values()], axis=0))
        ends += [series.rows(filled[-1:])] if len(filled) else []
    if not ends:
        return None
    last = max(ends, key=lambda series: series.start[0] + series.seconds)
    shown = {name: _describe(name, float(each[0])) for name, each in last.values.items()}
    main = [shown.pop(name) for name in _CHANNELS if name in shown]
    return Readings(float(last.start[0]), main, list(shown.values()))


def _describe(name: str, value: float) -> tuple[str, str, str]:
    label, unit, digits = _CHANNELS.get(name, (name, "", 2))
    if match := _PER_STRING.fullmatch(name):
        label, (_, unit, digits) = f"String {match[3]} {match[2]}", _CHANNELS[match[1]]
    return label, number(value, digits), unit
