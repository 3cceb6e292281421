"""What the array's diagnosis found, in a technician's words."""

from dataclasses import replace

import numpy as np

from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.persistent_faults import Finding
from edge.core.findings import Fault

_MOST_LISTED = 8  # a summary must stay small, however many strings there are
_CRITICAL_LOSS = 0.4  # of what the whole array could give

_WORDS = {
    "open_string": (
        "{Subject} gave {current:.0%} of its expected current: {opened}.",
        "Check the string's fuse, connectors and cable. Bring fuses, connectors and a clamp meter.",
    ),
    "short_circuit": (
        "{Subject} ran at {voltage:.0%} of its expected voltage, as with a shorted module or bypass diode.",
        "Measure each module's open-circuit voltage. Bring a module and bypass diodes.",
    ),
    "degradation": (
        "{Subject} gave {power:.0%} of its expected power, and lost more as the current rose.",
        "Look for a corroded or hot connector, terminal or cable, and check that the module's thermometer "
        "is still attached. Bring connectors, cable and a module.",
    ),
    "shading": (
        "{Subject} gave {power:.0%} of its expected power for part of the day.",
        "Look for what casts a shadow, or lies on the modules, at those hours.",
    ),
    "pv_soiling": (
        "{Subject} gave {current:.0%} of its expected current all day, as under dust or snow.",
        "Clean the modules. Bring water and a soft brush.",
    ),
    "pv_outage": (
        "{Subject} gave no current in sunshine.",
        "Check the array's breaker, fuse and cable, the charge controller, and for snow. "
        "Bring fuses and a spare controller.",
    ),
}


def describe(day: ArrayDay, findings: list[Finding]) -> tuple[Fault, ...]:
    """One fault for each finding, or one for the array where every string has the same."""
    kinds = {found.kind for found in findings}
    if len(findings) == len(day.strings) > 1 and kinds in ({"pv_soiling"}, {"shading"}):
        whole = StringDay(day, day.inputs.branches)
        rows = np.any([found.rows for found in findings], axis=0)
        lost = np.sum([found.lost_watts for found in findings], axis=0)
        findings = [replace(findings[0], string=whole, rows=rows, lost_watts=lost)]
    worst_first = sorted(findings, key=lambda found: -found.lost_watts.sum())
    return tuple(_fault(day, found) for found in worst_first[:_MOST_LISTED])


def ratios(found: Finding) -> tuple[float, float]:
    """Voltage and current over their expected values, in the brighter half of the time that cost power."""
    string, irradiance = found.string, found.string.day.inputs.irradiance
    rows = found.lost_watts > 0 if (found.lost_watts > 0).any() else found.rows
    rows = rows & (irradiance >= np.median(irradiance[rows]))
    return float(np.median(string.points.voltage[rows])), float(np.median(string.points.current[rows]))


def _fault(day: ArrayDay, found: Finding) -> Fault:
    inputs, string = day.inputs, found.string
    subject = f"string {string.number}" if string.number else "array"
    voltage, current = ratios(found)
    lost_wh = max(float(found.lost_watts.sum()), 0) * inputs.seconds / 3600
    possible_wh = float((day.peak[0] * day.peak[1]).sum()) * day.array.strings * inputs.seconds / 3600
    message, action = _WORDS[found.kind]
    times = inputs.start[found.rows]
    grave = found.kind in ("pv_outage", "open_string") or lost_wh > _CRITICAL_LOSS * possible_wh
    count = found.size.get("strings_open", 1)
    return Fault(
        kind=found.kind,
        subject=subject,
        start=float(times[0]),
        end=float(times[-1]) + inputs.seconds,
        severity="critical" if grave else "warning",
        message=message.format(
            Subject=subject.capitalize() if string.number else "The array",
            voltage=voltage,
            current=current,
            power=voltage * current,
            opened="it is open" if string.number else f"{count} of {string.strings} strings open",
        ),
        evidence={
            "string": string.number,
            "voltage_ratio": round(voltage, 3),
            "current_ratio": round(current, 3),
            "energy_lost_wh": round(lost_wh, 1),
            **found.size,
        },
        action=action,
    )
