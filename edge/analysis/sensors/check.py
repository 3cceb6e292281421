"""Whether the instruments need a visit. To add a fault, write its function and list it here."""

from collections.abc import Callable

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sensors.cleaning import cleaned
from edge.analysis.sensors.comparisons import closure, diffuse_unshaded, sensors_swapped, tracker_off
from edge.analysis.sensors.readings import clock_offset, device_silent, sensor_range, sensor_stuck
from edge.analysis.sensors.shading import sensor_shaded
from edge.analysis.sensors.soiling import sensor_drift, sensor_soiling
from edge.analysis.sensors.tilt import sensor_tilt
from edge.analysis.sensors.upkeep import calibration_due, sensor_humidity
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.findings import Check

# Each is named after its kind of fault, and keeps its baseline under that name.
_CHECKS: tuple[Callable[[ScreenedDay, Baseline], Check], ...] = (
    device_silent,
    sensor_range,
    sensor_stuck,
    sensors_swapped,
    tracker_off,
    diffuse_unshaded,
    closure,
    clock_offset,
    sensor_shaded,
    sensor_soiling,
    sensor_drift,
    sensor_tilt,
    sensor_humidity,
    calibration_due,
    cleaned,
)


def _from_version_1(old: Baseline) -> Baseline:
    """The healthy ratios carry on. Streaks had no dates, and take three days to stand again."""
    soiling = old.get("sensor_soiling", {})
    return {
        "device_silent": old.get("device_silent", {}),
        "sensor_tilt": {"mounted": old.get("sensor_tilt", {}).get("mounted", {})},
        "sensitivity": {
            "sunny": {"usual": soiling.get("ratio", {}).get("first", [])},
            "clear_sky": {"usual": soiling.get("gain", {}).get("usual", [])},
        },
    }


BASELINE = BaselineFormat(2, {1: _from_version_1})


def check_sensors(screened: ScreenedDay, baseline: Baseline) -> Check:
    checks = {check.__name__: check(screened, baseline.get(check.__name__, {})) for check in _CHECKS}
    findings = [finding for check in checks.values() for finding in check.findings]
    findings.sort(key=lambda finding: finding.severity != "critical")
    skipped = {kind: check.not_checked for kind, check in checks.items() if check.outcome == "not_checked"}
    figures = {name: value for check in checks.values() for name, value in check.figures.items()}
    too_little = "sensor_humidity" in skipped and not _enough_irradiance(screened)
    return Check(
        baseline={kind: check.baseline for kind, check in checks.items() if check.baseline}
        | {"sensitivity": screened.sensitivity.baseline},
        findings=tuple(findings),
        not_checked="Less than an hour of irradiance was recorded in daylight." if too_little else None,
        figures={"closure_ratio": None} | figures | {"not_checked": skipped},
    )


def _enough_irradiance(screened: ScreenedDay) -> bool:
    """A few minutes of darkness say nothing of the instruments, unless darkness is all the day has."""
    grid = screened.grid
    telling = (grid.sun_up > 0) | (not grid.sun_up.any())
    seconds = [grid.duration(telling & np.isfinite(values)) for values in screened.readings.values()]
    return max(seconds, default=0) >= min(3600, grid.duration(telling))
