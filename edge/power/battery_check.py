"""The battery's daily check."""

from edge.day import Day
from edge.findings import Baseline, Check
from edge.power.equipment import Battery


def check_battery(day: Day, battery: Battery | None, baseline: Baseline) -> Check:
    if battery is None:
        return Check(baseline=baseline, not_checked="the configuration has no [battery] table")
    return Check(baseline=baseline, not_checked="no rule for the battery exists yet")
