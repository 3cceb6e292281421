"""Whether the instruments need a visit. To add a fault, write its function and list it here."""

import numpy as np

from edge.analysis.sensors.comparisons import closure, tracker_off
from edge.analysis.sensors.readings import clock_offset, device_silent, sensor_range, sensor_stuck
from edge.analysis.sensors.soiling import sensor_soiling
from edge.analysis.sensors.tilt import sensor_tilt
from edge.analysis.sensors.upkeep import calibration_due, sensor_humidity
from edge.analysis.sky.verdict import Sky
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.day import Day
from edge.core.findings import Check

BASELINE = BaselineFormat(1)

_CHECKS = {
    "device_silent": device_silent,
    "sensor_range": sensor_range,
    "sensor_stuck": sensor_stuck,
    "closure": closure,
    "tracker_off": tracker_off,
    "clock_offset": clock_offset,
    "sensor_soiling": sensor_soiling,
    "sensor_tilt": sensor_tilt,
    "sensor_humidity": sensor_humidity,
    "calibration_due": calibration_due,
}


def check_sensors(day: Day, sky: Sky, baseline: Baseline) -> Check:
    checks = {kind: check(day, sky, baseline.get(kind, {})) for kind, check in _CHECKS.items()}
    faults = [fault for check in checks.values() for fault in check.faults]
    faults.sort(key=lambda fault: fault.severity != "critical")
    skipped = {kind: check.not_checked for kind, check in checks.items() if check.outcome == "not_checked"}
    figures = {name: value for check in checks.values() for name, value in check.figures.items()}
    too_little = "sensor_humidity" in skipped and not _enough_irradiance(day, sky)
    return Check(
        baseline={kind: check.baseline for kind, check in checks.items() if check.baseline},
        findings=tuple(faults),
        not_checked="Less than an hour of irradiance was recorded in daylight." if too_little else None,
        figures=figures | {"not_checked": skipped},
    )


def _enough_irradiance(day: Day, sky: Sky) -> bool:
    """A few minutes of darkness say nothing of the instruments, unless darkness is all the day has."""
    screened = sky.screened
    telling = (screened.grid.sun_up > 0) | (not screened.grid.sun_up.any())
    seconds = [screened.grid.duration(telling & np.isfinite(values)) for values in screened.readings.values()]
    return max(seconds, default=0) >= min(3600, screened.grid.duration(telling)) or day.records.has("poa")
