"""Wall-clock times as UTC, through the changes to and from summer time."""

import numpy as np

from drivers.common.zones import Zone
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.core.times import iso

_HOUR = 3600


def to_utc(times: Floats, zone: Zone, is_given: bool) -> list[str]:
    """Turns wall-clock times, in the file's order, into UTC in place. Returns what a user should know.

    `is_given` says that the zone is the flag's, and not the file's own.
    """
    if zone.is_fixed:
        times -= zone.offset_at(0)
        return []
    first, last = times.min() - DAY_SECONDS, times.max() + DAY_SECONDS
    changes = _changes(zone, first, last)
    offsets = np.array([zone.offset_at(first), *(after for _, _, after in changes)], dtype=np.float32)
    shifts = offsets[np.searchsorted([time + before for time, before, _ in changes], times, side="right")]
    notes = []
    for time, before, after in changes:
        low, high = sorted((time + before, time + after))
        rows = np.flatnonzero((times >= low) & (times < high))
        if not len(rows):
            continue
        if after > before:
            # A logger may stamp the last interval before the change with the very moment of the change.
            if times[rows].max() > low or (times == high).any():
                remedy = (
                    "Give its fixed offset, such as --timezone"
                    if is_given
                    else "In the file, change that zone to"
                )
                raise ValueError(
                    f"{_wall(times[rows].max())} never came in {zone.name}, so this clock does not follow "
                    f"summer time. {remedy} UTC{before / _HOUR:+g}"
                )
            shifts[rows] = before
        elif (second := _second_pass(times[rows], backwards=bool(times[0] > times[-1]))).any():
            shifts[rows[second]] = after
        else:
            notes.append(
                f"The hour from {_wall(low)} came twice but is here once. It was taken as the first."
            )
    times -= shifts
    return notes


def _changes(zone: Zone, first: float, last: float) -> list[tuple[float, float, float]]:
    """When the offset changes, from what and to what."""
    changes = []
    for day in range(int(first), int(last), DAY_SECONDS):
        low, high = day, day + DAY_SECONDS
        before, after = zone.offset_at(low), zone.offset_at(high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if zone.offset_at(middle) == before else (low, middle)
            changes.append((float(high), before, after))
    return changes


def _second_pass(times: Floats, backwards: bool) -> np.ndarray:
    """Which rows of a repeated hour belong to its second pass."""
    if backwards:
        return _second_pass(times[::-1], backwards=False)[::-1]
    setbacks = np.flatnonzero(np.diff(times) < 0)
    if len(setbacks) == 1:
        return np.arange(len(times)) > setbacks[0]
    second = np.ones(len(times), bool)
    second[np.unique(times, return_index=True)[1]] = False
    return second


def _wall(time: float) -> str:
    return iso(time)[:16].replace("T", " ")
