"""Shadows on the pyranometer. A new one is a fault, and a known one a notice."""

import datetime

import numpy as np

from edge.analysis.qc.grid import LONGEST_DETAILED
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.qc.shadows import Shadow
from edge.core.arrays import runs
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault, Severity
from edge.core.series import Mask
from edge.core.site import DAY_SECONDS

_NEW_DAYS = 30  # two visits; a shadow that outlasts them has been let stand
_LEAST_LOSS = 0.01  # of a clear day's GHI; half of a good pyranometer's uncertainty
_MOST_NOTICES = 4
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def sensor_shaded(screened: ScreenedDay, baseline: Baseline) -> Check:
    grid = screened.grid
    known, findings = (grid.slot_means(screened.horizon.certain) > 0) & grid.high_sun, []
    for shadow in screened.horizon.shadows:
        where = shadow.covers(grid.minutes_from_noon(grid.times)) & grid.high_sun
        if _is_new(shadow, screened.day.date) and _loss(screened, where) >= _LEAST_LOSS:
            findings.append(_shaded(screened, where, "warning", shadow.new_since))
    if screened.readings and known.any():
        spells = sorted(zip(*runs(known), strict=True), key=lambda run: run[0] - run[1])[:_MOST_NOTICES]
        new = [each.start for each in findings]
        for first, after in sorted(spells):
            where = np.zeros(len(grid), dtype=bool)
            where[first:after] = True
            start, end = grid.span(where)
            if not any(start <= each < end for each in new):
                findings.append(_shaded(screened, where, "notice", None))
    learnt = screened.horizon.baseline and grid.seconds <= LONGEST_DETAILED
    return Check(
        baseline={}, findings=tuple(findings), not_checked=None if learnt else "no sunshine seen in GHI"
    )


def _is_new(shadow: Shadow, date: datetime.date) -> bool:
    return bool(shadow.new_since and (date - datetime.date.fromisoformat(shadow.new_since)).days < _NEW_DAYS)


def _loss(screened: ScreenedDay, where: Mask) -> float:
    """The share of a clear day's GHI that comes as beam in those slots."""
    clear = screened.grid.clear
    return float((clear.ghi - clear.dhi)[where].sum() / clear.ghi.sum()) if where.any() else 0.0


def _shaded(screened: ScreenedDay, where: Mask, severity: Severity, since: str | None) -> Fault:
    grid, middle = screened.grid, np.flatnonzero(where)[np.count_nonzero(where) // 2]
    azimuth, elevation = round(grid.sun.azimuth[middle]), round(grid.sun.elevation[where].max())
    start, end = grid.span(where)
    hours = " to ".join(_solar_time(screened, each) for each in (start, end))
    direction = f"to the {_POINTS[round(azimuth / 45) % 8]} ({azimuth}°), at least {elevation}° high,"
    return Fault(
        kind="sensor_shaded",
        subject="ghi",
        start=start,
        end=end,
        severity=severity,
        message=f"Something {direction} hides the sun from {hours} solar time"
        + (f". It first did on {since}." if since else "."),
        evidence={
            "azimuth": azimuth,
            "elevation": elevation,
            "minutes": round((end - start) / 60),
            "loss_percent": round(100 * _loss(screened, where), 1),
            "since": since,
        },
        action="Look that way from the sensor, and remove what stands there or move the sensor."
        if since
        else "None. The verdict leaves those minutes out, and the totals include the shadow.",
    )


def _solar_time(screened: ScreenedDay, time: float) -> str:
    """Local mean solar time, as the station's day has it."""
    minutes = round((time - screened.grid.clock_offset - screened.day.start) % DAY_SECONDS / 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"
