"""Summaries as a table for people. The demo and `analyze` print it. No numpy."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from edge.core.text_table import text_table

_WIDTH = 110


@dataclass(frozen=True)
class _Column:
    title: str
    keys: tuple[str, ...]
    show: Callable[[Any], str] = str
    align: str = ">"
    always: bool = False


def _words(name: str) -> str:
    return name.replace("_", " ")


def _outcome(outcome: str) -> str:
    return {"not_checked": "-", "fault": "FAULT"}.get(outcome, outcome)


def _kilo(watt_hours: float) -> str:
    return f"{watt_hours / 1000:.2f}"


_COLUMNS = (
    _Column("Date", ("date",), align="<", always=True),
    _Column("Verdict", ("sky", "verdict"), _words, "<", always=True),
    _Column("Coverage", ("coverage",), "{:.0%}".format, always=True),
    _Column("GHI", ("irradiation", "ghi"), _kilo, always=True),
    _Column("DNI", ("irradiation", "dni"), _kilo),
    _Column("DHI", ("irradiation", "dhi"), _kilo),
    _Column("Sunshine", ("sunshine_hours",), "{:.1f} h".format),
    _Column("Kt", ("sky", "clearness", "kt"), "{:.2f}".format),
    _Column("Linke", ("turbidity", "linke"), "{:.1f}".format),
    _Column("Sensors", ("checks", "sensors"), _outcome, "<"),
    _Column("Array", ("checks", "pv"), _outcome, "<"),
    _Column("Battery", ("checks", "battery"), _outcome, "<"),
    _Column("Days left", ("battery", "days_left"), "{:.0f}".format),
)


def format_table(summaries: Iterable[dict[str, Any]]) -> str:
    """A row for each day, the count of each verdict, then faults and notices. Empty columns are left out."""
    days = [_slim(summary) for summary in summaries]
    shown = [each for each in _COLUMNS if each.always or any(day["cells"][each.title] != "-" for day in days)]
    rows = ([day["cells"][column.title] for column in shown] for day in days)
    table = text_table([column.title for column in shown], rows, [column.align for column in shown])
    return "\n".join(
        [
            table,
            "",
            _totals(days),
            *_unknown_reasons(days),
            *_findings(days, "faults"),
            *_findings(days, "notices"),
        ]
    )


def _slim(summary: dict[str, Any]) -> dict[str, Any]:
    """Only what the table shows, since ten years of whole summaries take tens of megabytes."""
    return {
        "date": summary["date"],
        "sky": {key: summary["sky"].get(key) for key in ("verdict", "reason")},
        "faults": summary["faults"],
        "notices": summary.get("notices", []),
        "cells": {column.title: _cell(summary, column) for column in _COLUMNS},
    }


def _cell(summary: dict[str, Any], column: _Column) -> str:
    value: Any = summary
    for key in column.keys:
        value = (value or {}).get(key)
    return "-" if value is None else column.show(value)


def _totals(days: Sequence[dict[str, Any]]) -> str:
    verdicts = Counter(day["sky"]["verdict"] for day in days)
    counts = ", ".join(f"{count} {_words(verdict)}" for verdict, count in sorted(verdicts.items()))
    return f"{_days(len(days))}: {counts or 'no verdicts'}. Irradiation is in kWh/m²."


def _unknown_reasons(days: Sequence[dict[str, Any]], most: int = 3) -> list[str]:
    reasons = Counter(day["sky"].get("reason") for day in days if day["sky"]["verdict"] == "unknown")
    return [f"Unknown on {_days(count)}: {reason}" for reason, count in reasons.most_common(most) if reason]


def _findings(days: Sequence[dict[str, Any]], heading: str) -> list[str]:
    """One entry for each kind and subject, however many days it lasted, in the words of its last day."""
    dates: dict[tuple[str, str], dict[str, None]] = {}
    latest = {}
    for day in days:
        for fault in day[heading]:
            key = fault["kind"], fault["subject"]
            dates.setdefault(key, {})[day["date"]] = None
            latest[key] = fault
    lines = ["", heading.title()] if latest else []
    for key, fault in latest.items():
        first, *later = dates[key]
        when = f"on {_days(len(later) + 1)} from {first} to {later[-1]}" if later else f"on {first}"
        severity = f"{fault['severity']}, " if "severity" in fault else ""
        lines.append(f"  {fault['kind']} ({fault['subject']}), {severity}{when}")
        for text in (fault["message"], f"To do: {fault['action']}"):
            lines += textwrap.wrap(text, _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return lines


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count} days"
