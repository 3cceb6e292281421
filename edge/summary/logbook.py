"""What the logbook means for the checks: which baselines start anew, and which faults need no drive."""

import copy
import datetime
from dataclasses import replace
from typing import Any

from drivers.common.channels import IRRADIANCE_CHANNELS
from edge.analysis.sensors import check as sensors
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.findings import Check, Fault
from edge.core.logbook import VISIT_MARGIN, VISITS, Entry

_MOST_LISTED = 20  # entries in a summary
_KNOWN_DAYS = 30  # cloud may keep a check from running for weeks
_WORSE = 1.5  # times the size that was accepted; a steady fault's size wanders less than that
_MENDS = {"cleaned": {"sensor_soiling", "sensor_drift", "closure"}, "levelled": {"sensor_tilt", "closure"}}
_SAME_FAULT = {"sensor_drift": "sensor_soiling"}  # a loss that has settled gets another name
# The evidence that grows with a fault, the most telling first.
_SIZES = ("loss_percent", "change_percent", "tilt_degrees", "offset_minutes", "cells_lost")


def listed(day: Day) -> list[dict[str, Any]]:
    """The day's entries for its summary. Their notes travel as events."""
    entries = [entry for entry in day.records.logbook if entry.touches(day.start, day.end)][-_MOST_LISTED:]
    keys = ("id", "kind", "subject", "start", "end", "factor")
    return [{key: described[key] for key in keys} for described in map(Entry.describe, entries)]


def restarted(baselines: dict[str, Baseline], day: Day) -> dict[str, Baseline]:
    """Both on the day of a visit and on the next, since that day mixes the old state with the new."""
    last = baselines.get("logbook", {}).get("date")
    since = day.site.day_start(
        datetime.date.fromisoformat(last) if last else day.date - datetime.timedelta(1)
    )
    for entry in day.records.logbook:
        # A calibration's end is a step too.
        if entry.kind in (*VISITS, "calibrated") and any(since <= each < day.end for each in entry.span):
            baselines = _restart(copy.deepcopy(baselines), entry)
    return baselines


def _restart(baselines: dict[str, Baseline], entry: Entry) -> dict[str, Baseline]:
    is_new = entry.kind in ("replaced", "calibrated")
    is_array = entry.subject.startswith(("array", "string ", "pv_")) or "poa" in entry.channels
    if (is_new and is_array) or (entry.kind == "levelled" and entry.subject in ("array", "poa")):
        baselines.pop("pv", None)
    if is_new and entry.subject.startswith("battery"):
        baselines.pop("battery", None)
    if channels := set(entry.channels) & set(IRRADIANCE_CHANNELS):
        learnt = sensors.BASELINE.read(baselines.get("sensors", {}))
        _restart_sensors(learnt, entry.kind, channels)
        baselines["sensors"] = sensors.BASELINE.write(learnt)
    return baselines


def _restart_sensors(learnt: Baseline, kind: str, channels: set[str]) -> None:
    if kind in ("levelled", "replaced"):
        for channel, key in (("ghi", "lean"), ("poa", "mounted")):
            if channel in channels:
                learnt.get("sensor_tilt", {}).pop(key, None)
    sensitivity = learnt.get("sensitivity", {})
    changed = sensitivity.get("change", {}).get("channel")
    is_new = kind in ("replaced", "calibrated")
    if channels == {"poa"} or (changed and changed not in channels and not is_new):
        return  # the dirt is on another instrument
    sensitivity.pop("change", None)
    for name in ("sunny", "overcast", *["clear_sky"] * ("ghi" in channels)):
        # A cleaned instrument should read as it used to, while a new one has no past.
        sensitivity[name] = {"usual": [] if is_new else sensitivity.get(name, {}).get("usual", [])}


def excused(checks: dict[str, Check], day: Day, baseline: Baseline) -> tuple[dict[str, Check], Baseline]:
    """The checks with notices for what a visit explains or a person has accepted, and the new baseline.

    That holds the recent faults, since only a known one can be accepted, and what each entry accepted.
    """
    faults = {_key(fault): fault for check in checks.values() for fault in check.faults}
    oldest = (day.date - datetime.timedelta(_KNOWN_DAYS)).isoformat()
    earlier = {key: each for key, each in baseline.get("recent", {}).items() if each["date"] >= oldest}
    recent = earlier | {key: _at_its_worst(fault, earlier.get(key, {}), day) for key, fault in faults.items()}
    accepted = {}
    for entry in day.records.logbook:
        if entry.kind == "accepted" and entry.touches(day.start, day.end):
            # Today's faults count if they had begun. With none known, the entry waits a while for one.
            begun = {
                key: recent[key]
                for key, each in faults.items()
                if entry.start <= day.start or each.start <= entry.start
            }
            known = (
                _named(entry, earlier | begun) if day.site.date_of(entry.start).isoformat() >= oldest else {}
            )
            accepted[entry.id] = baseline.get("accepted", {}).get(entry.id) or known

    def weigh(fault: Fault) -> Fault:
        if any(_is_no_worse(fault, known.get(_key(fault))) for known in accepted.values()):
            excuse = "It is accepted in the logbook, until it worsens."
        elif any(_explains(entry, fault, day) for entry in day.records.logbook):
            excuse = "The logbook has a visit for it."
        else:
            return fault
        return replace(fault, severity="notice", message=f"{fault.message} {excuse}")

    checks = {
        name: replace(check, findings=(*map(weigh, check.faults), *check.notices))
        for name, check in checks.items()
    }
    return checks, {"date": day.date.isoformat(), "recent": recent, "accepted": accepted}


def _key(fault: Fault) -> str:
    return f"{_SAME_FAULT.get(fault.kind, fault.kind)} {fault.subject}"


def _named(entry: Entry, faults: Baseline) -> Baseline:
    """By their kind or by their subject."""
    names = {_SAME_FAULT.get(entry.subject, entry.subject), *entry.channels}
    return {key: each for key, each in faults.items() if names.intersection(key.split(" ", 1))}


def _at_its_worst(fault: Fault, before: Baseline, day: Day) -> Baseline:
    return {
        "date": day.date.isoformat(),
        "critical": fault.severity == "critical" or before.get("critical", False),
        "size": max(round(_size(fault), 4), before.get("size", 0)),
    }


def _is_no_worse(fault: Fault, known: Baseline | None) -> bool:
    if known is None or (fault.severity == "critical" and not known["critical"]):
        return False
    return _size(fault) <= _WORSE * known["size"]


def _size(fault: Fault) -> float:
    """How far it is from healthy, in a unit of its own kind. 0 where the evidence does not say."""
    numbers = {key: each for key, each in fault.evidence.items() if isinstance(each, int | float)}
    sizes = [
        *(abs(numbers[key]) for key in _SIZES if key in numbers),
        max((abs(1 - each) for key, each in numbers.items() if key.endswith(("ratio", "share"))), default=0),
        1 / max(numbers["days_left"], 1) if "days_left" in numbers else 0,
        abs(numbers.get("voltage", numbers.get("temperature", 0)) - numbers["limit"])
        if "limit" in numbers
        else 0,
        numbers.get("minutes", 0),
    ]
    return next(filter(None, sizes), 0)


def _explains(entry: Entry, fault: Fault, day: Day) -> bool:
    """Whether a visit caused the fault, or mended it that day."""
    if entry.kind not in VISITS or not entry.touches(day.start, day.end):
        return False
    device_channels = [name for each in day.devices if each.name == fault.subject for name in each.channels]
    suspects = IRRADIANCE_CHANNELS if fault.kind == "closure" else [fault.subject, *device_channels]
    is_its_own = entry.subject == fault.subject or not set(entry.channels).isdisjoint(suspects)
    (start, end), until = entry.span, fault.end or day.end
    is_over = until <= end + VISIT_MARGIN
    is_mended = entry.kind == "replaced" or fault.kind in _MENDS[entry.kind]
    is_of_the_whole_day = fault.start <= day.start and until >= day.end
    return is_its_own and (
        (is_over and fault.start >= start - VISIT_MARGIN) or (is_mended and (is_over or is_of_the_whole_day))
    )
