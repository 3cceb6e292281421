"""How much data a summary rests on, and the rule that one with less never replaces one with more.

The station applies the rule to its own last summary of a day, and the server to the one that it holds.
"""

from collections.abc import Mapping
from typing import Any

_ROUNDING_SECONDS = 1
_COVERAGE_TOLERANCE = 0.02  # a change of configuration alone can move it a little


def replaces(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    """Either may come from the network, so any field may be missing or of the wrong type."""
    if _basis(new, "replaced") > _basis(old, "replaced"):
        return True
    if "basis" in new and "basis" in old:
        gain = _basis(new, "channel_seconds") - _basis(old, "channel_seconds")
        newly_withdrawn = max(0, _basis(new, "withdrawn") - _basis(old, "withdrawn"))
        return gain + newly_withdrawn >= -_ROUNDING_SECONDS
    # A summary of release 0.1 has only its coverage to show. Screening lowers that, but not `daylight`.
    covered = max(_number(new, "coverage"), _basis(new, "daylight"))
    return covered >= _number(old, "coverage") - _COVERAGE_TOLERANCE or _basis(new, "withdrawn") > 0


def _basis(summary: Mapping[str, Any], key: str) -> float:
    return _number(summary.get("basis"), key)


def _number(table: Any, key: str) -> float:
    value = table.get(key) if isinstance(table, Mapping) else None
    return value if isinstance(value, int | float) and abs(value) < 1e18 else 0
