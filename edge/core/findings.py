"""What a check can say: fine, a fault, or not checked with the reason."""

from dataclasses import dataclass, field
from typing import Any, Literal

from edge.core.baselines import Baseline

# Real but slight, or known and unchanged; for the next visit; worth a drive now.
Severity = Literal["notice", "warning", "critical"]


@dataclass(frozen=True, kw_only=True)
class Fault:
    kind: str
    subject: str  # the part at fault: a channel, a device, "string 2", "array", "battery"
    start: float
    end: float | None  # None while a live alarm lasts
    severity: Severity
    message: str  # one sentence for a technician: what was seen
    evidence: dict[str, Any]
    action: str  # what to do, and which part to bring


@dataclass(frozen=True, kw_only=True)
class Check:
    baseline: Baseline
    findings: tuple[Fault, ...] = ()
    not_checked: str | None = None  # the reason
    figures: dict[str, Any] = field(default_factory=dict)  # published under the check's name

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(each for each in self.findings if each.severity != "notice")

    @property
    def notices(self) -> tuple[Fault, ...]:
        return tuple(each for each in self.findings if each.severity == "notice")

    @property
    def outcome(self) -> Literal["ok", "fault", "not_checked"]:
        if self.faults:
            return "fault"
        return "not_checked" if self.not_checked else "ok"


@dataclass(frozen=True)
class Cleared:
    """A live alarm has ended."""

    kind: str
    subject: str
