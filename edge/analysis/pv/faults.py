"""What each finding costs, whether that is worth a drive, and how a technician is told.

A message is made only of the figures in its evidence.
"""

from dataclasses import replace

import numpy as np

from edge.analysis.pv import thresholds as limit
from edge.analysis.pv.array_day import ArrayDay
from edge.analysis.pv.finding import Finding
from edge.analysis.pv.hypotheses import OF_VOLTAGE
from edge.core.findings import Fault, Severity
from edge.core.series import Mask

_MOST_LISTED = 8  # a summary must stay small, however many strings there are

_WORDS = {
    "open_string": (
        "gave {current_ratio:.0%} of its expected current: {opened}",
        "Check the string's fuse, connectors and cable. Bring fuses, connectors and a clamp meter.",
    ),
    "short_circuit": (
        "ran at {voltage_ratio:.0%} of its expected voltage, as with a shorted module or bypass diode",
        "Measure each module's open-circuit voltage. Bring a module and bypass diodes.",
    ),
    "degradation": (
        "ran at {voltage_ratio:.0%} of its expected voltage, and lost more as the current rose",
        "Look for a corroded or hot connector, terminal or cable, and check that the module's thermometer "
        "is still attached. Bring connectors, cable and a module.",
    ),
    "shading": (
        "gave {power_ratio:.0%} of its expected power for part of the day",
        "Look for what casts a shadow, or lies on the modules, at those hours.",
    ),
    "pv_soiling": (
        "gave {current_ratio:.0%} of its expected current through the day, as under dust or snow",
        "Clean the modules. Bring water and a soft brush.",
    ),
    "pv_outage": (
        "gave next to no current in {hours:g} h of daylight",
        "Check the array's breaker, fuse and cable, the controller or inverter, and for snow. Bring fuses.",
    ),
}
_WORDS_FOR_POWER_ALONE = {
    "open_string": (
        "gave {power_ratio:.0%} of its expected power, as with {opened}",
        _WORDS["open_string"][1],
    ),
    "pv_soiling": (
        "gave {power_ratio:.0%} of its expected power through the day, as under dust or snow, "
        "or with part of it lost",
        "Clean the modules. If they were clean, measure each string. Bring water, a brush and a clamp meter.",
    ),
    "pv_outage": ("gave next to no power in {hours:g} h of daylight", _WORDS["pv_outage"][1]),
}


def merged(day: ArrayDay, findings: list[Finding]) -> list[Finding]:
    """Dust or shade on every string is one finding, of the array."""
    kinds = {found.kind for found in findings}
    if not (len(findings) == len(day.strings) > 1 and kinds in ({"pv_soiling"}, {"shading"})):
        return findings
    rows = np.any([found.rows for found in findings], axis=0)
    costly = np.any([found.costly for found in findings], axis=0)
    sigmas = max(found.sigmas for found in findings)
    return [replace(findings[0], string=day.whole, rows=rows, costly=costly, sigmas=sigmas)]


def describe(findings: list[Finding], known_shade: Mask) -> tuple[Fault, ...]:
    faults = [_fault(found, known_shade) for found in findings if _worth_a_word(found)]
    faults.sort(key=lambda fault: (fault.severity == "notice", -fault.evidence["energy_lost_wh"]))
    return tuple(faults[:_MOST_LISTED])


def ratios(found: Finding) -> dict[str, float | None]:
    """Measured over expected, weighted by the light, while the finding cost power or else while it showed."""
    string, points, healthy = found.string, found.string.points, found.string.day.healthy
    rows = found.costly if found.costly.any() else found.rows
    weights = string.day.inputs.irradiance * rows
    voltage = points.voltage
    if found.kind in OF_VOLTAGE:
        # Off the peak, it is held against what a healthy string has at the same current.
        voltage = voltage / np.maximum(healthy.voltage_at(np.minimum(points.current, 1)), 1)
    power = np.maximum(string.watts, 0)[rows].sum() / max(string.healthy_watts[rows].sum(), 1e-9)
    metered = not string.day.inputs.power_only
    return {
        "voltage_ratio": round(float(np.average(voltage, weights=weights)), 3) if metered else None,
        "current_ratio": round(float(np.average(string.light_share, weights=weights)), 3)
        if metered
        else None,
        "power_ratio": round(float(power), 3),
    }


def _worth_a_word(found: Finding) -> bool:
    if found.kind == "shading":
        return found.loss > limit.NEGLIGIBLE_LOSS
    # A fault is named after the ratio that is low. If that is not low, the name is wrong.
    low = ratios(found)["voltage_ratio" if found.kind in OF_VOLTAGE else "power_ratio"]
    return found.sigmas > limit.BAND and low is not None and low < 1 - limit.NEGLIGIBLE_LOSS


def _severity(found: Finding) -> Severity:
    grave = found.lost_watts.sum() > limit.CRITICAL_LOSS * found.string.day.whole.healthy_watts.sum()
    return "critical" if grave or found.kind in ("open_string", "pv_outage") else "warning"


def _excuse(found: Finding, known_shade: Mask) -> str:
    """Why it is only a notice. Empty if it is a fault."""
    string, lost, day = found.string, found.lost_watts, found.string.day
    if found.sigmas < limit.SURE:
        return "It is near the limit of what can be told, and another day must confirm it."
    if found.kind == "open_string" or (found.kind == "pv_outage" and day.bright[found.rows].any()):
        return ""
    if found.loss < limit.SLIGHT_LOSS:
        return "The loss is slight."
    if found.kind != "shading":
        return ""
    beyond = ~string.residuals.short & (string.residuals.distance > limit.BAND / 2)
    if found.share(lost - beyond * np.maximum(string.watts - string.healthy_watts, 0)) < limit.SLIGHT_LOSS:
        return "It gave as much more at other hours: the sensor sees other light, or keeps other time."
    if found.share(lost[~known_shade]) < limit.SLIGHT_LOSS:
        return "The same shade fell last year."
    if found.share(lost[~known_shade & (day.inputs.elevation > limit.LOW_SUN)]) < limit.SLIGHT_LOSS:
        return "The shade comes with a low sun."
    if found.loss < limit.ONE_OFF_LOSS and not string.yesterday.kind:
        return "It may have been a passing thing, and another day must confirm it."
    return ""


def _fault(found: Finding, known_shade: Mask) -> Fault:
    string, inputs = found.string, found.string.day.inputs
    evidence = {
        "string": string.number,
        **ratios(found),
        "hours": round(inputs.hours(found.rows), 1),
        "energy_lost_wh": round(max(inputs.hours(found.lost_watts), 0), 1),
        **found.size,
    }
    words, action = (_WORDS | _WORDS_FOR_POWER_ALONE if inputs.power_only else _WORDS)[found.kind]
    opened = (
        "it is open"
        if string.number
        else f"{found.size.get('strings_open')} of {string.strings} strings open"
    )
    excuse = _excuse(found, known_shade)
    subject = f"String {string.number}" if string.number else "The array"
    times = inputs.start[found.rows]
    return Fault(
        kind=found.kind,
        subject=f"string {string.number}" if string.number else "array",
        start=float(times[0]),
        end=float(times[-1]) + inputs.seconds,
        severity="notice" if excuse else _severity(found),
        message=f"{subject} {words.format(opened=opened, **evidence)}. {excuse}".strip(),
        evidence=evidence,
        action=action,
    )
