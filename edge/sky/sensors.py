"""Whether the instruments need a visit."""

from edge.day import Day
from edge.findings import Baseline, Check, Fault
from edge.sky.verdict import Sky


def check_sensors(day: Day, sky: Sky, baseline: Baseline) -> Check:
    faults = tuple(
        Fault(
            kind="device_silent",
            subject=device.name,
            start=start,
            end=end,
            severity="critical",
            message=f"{device.name} gave no readings for {(end - start) / 3600:.1f} h.",
            evidence={"minutes": round((end - start) / 60)},
            action="Check its power, cable and connector.",
        )
        for device in day.devices
        for start, end in device.silences
        if end - start >= 3600
    )
    return Check(
        baseline=baseline, faults=faults, not_checked=None if day.devices else "no devices are known"
    )
