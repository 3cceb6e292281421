"""A fault as summaries and events carry it. The resident process imports this: no numpy."""

from collections.abc import Iterable
from typing import Any

from edge.core.findings import Fault
from edge.core.times import iso

RECENT_DAYS = 14  # how far back a fault is carried through days on which it could not be checked


def describe_fault(fault: Fault) -> dict[str, Any]:
    """A notice has no severity."""
    return {
        "kind": fault.kind,
        "subject": fault.subject,
        "start": iso(round(fault.start)),
        "end": None if fault.end is None else iso(round(fault.end)),
        **({} if fault.severity == "notice" else {"severity": fault.severity}),
        "message": fault.message,
        "evidence": fault.evidence,
        "action": fault.action,
    }


def open_faults(live: list[dict[str, Any]], recent: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Live alarms and the latest days' faults, each once, the urgent first.

    Cloud keeps a check from running but mends nothing, so a fault stands until its check has run again.
    """
    daily: dict[str, list[dict[str, Any]]] = {}
    for summary in recent:
        for check, outcome in summary["checks"].items():
            if outcome == "not_checked":
                daily[check] = [fault | {"unchecked": True} for fault in daily.get(check, [])]
            else:
                daily[check] = [fault for fault in summary["faults"] if fault["check"] == check]
    faults = {(fault["kind"], fault["subject"]): fault for each in (*daily.values(), live) for fault in each}
    return sorted(faults.values(), key=lambda fault: fault["severity"] != "critical")
