"""The array's daily check."""

from edge.day import Day
from edge.findings import Baseline, Check
from edge.power.equipment import Array


def check_array(day: Day, array: Array | None, baseline: Baseline) -> Check:
    if array is None:
        return Check(baseline=baseline, not_checked="the configuration has no [pv] table")
    return Check(baseline=baseline, not_checked="no rule for the array exists yet")
