"""A fault as summaries and events carry it. The resident process imports this: no numpy."""

from typing import Any

from edge.findings import Fault
from edge.times import iso


def describe_fault(fault: Fault) -> dict[str, Any]:
    return {
        "kind": fault.kind,
        "subject": fault.subject,
        "start": iso(round(fault.start)),
        "end": None if fault.end is None else iso(round(fault.end)),
        "severity": fault.severity,
        "message": fault.message,
        "evidence": fault.evidence,
        "action": fault.action,
    }
