"""A sensor that leans: by its own inclinometer, or else by the shape of clear days."""

import math

import numpy as np

from edge.analysis.qc import streak
from edge.analysis.qc.daylight_window import DaylightWindow
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import median, quantile
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.findings import Check, Fault
from edge.core.series import Series
from edge.core.site import DAY_SECONDS

_LARGEST_TILT = 1.5  # degrees; a built-in inclinometer is good to about one
_LARGEST_LEAN = 2.0  # degrees; haze that grows through the day can mimic a little over one
_NOON_MINUTES = 45  # nearer to noon, a lean to the east or west makes too little difference
_TILTED_SECONDS = 1800  # a technician may have it in hand for less
_ACTION = "Level the sensor and tighten its mount. Bring a spirit level."


def sensor_tilt(screened: ScreenedDay, baseline: Baseline) -> Check:
    """A pyrheliometer follows the sun, so its tilt says nothing. A plane is held to its first angle."""
    day, window, learnt, faults = screened.day, screened.window, dict(baseline), []
    inclinometers = {
        channel: series
        for channel in ("ghi", "dhi", "poa")
        if (series := day.records.select([f"{channel}_tilt_x", f"{channel}_tilt_y"]))
    }
    for channel, series in inclinometers.items():
        if channel != "poa":
            faults.append(_moved(channel, series, dict.fromkeys(series.values, 0.0), "level"))
        elif _is_fixed(series):
            mounted = {axis: round(median(values), 2) for axis, values in series.values.items()}
            learnt["mounted"] = mounted | baseline.get("mounted", {})
            faults.append(_moved(channel, series, learnt["mounted"], "its first angle"))
    if "ghi" not in inclinometers:
        if window and window.smooth and not (screened.grid.clock_offset or screened.wrong["ghi"].all()):
            learnt["lean"] = streak.extend(baseline.get("lean", []), day.date, _lean(screened, window))
        faults.append(_leaning(day, learnt.get("lean", [])) if screened.readings else None)
    judged = inclinometers or streak.standing(learnt.get("lean", []), day.date)
    return Check(
        baseline=learnt,
        findings=tuple(fault for fault in faults if fault),
        not_checked=None if judged else "no inclinometer, too few clear days",
    )


def _is_fixed(series: Series) -> bool:
    """A plane on a tracker turns all day, so at no angle does it spend most of the day."""
    return all(
        quantile(values, 0.9) - quantile(values, 0.1) < _LARGEST_TILT for values in series.values.values()
    )


def _moved(channel: str, series: Series, mounted: dict[str, float], origin: str) -> Fault | None:
    axes = np.array([values - mounted[axis] for axis, values in series.values.items()])
    read = np.isfinite(axes).any(axis=0)
    times, tilt = series.start[read], np.sqrt(np.nansum(axes[:, read] ** 2, axis=0))
    tilted = tilt > _LARGEST_TILT
    # Diagnostics may come far more seldom than records, so the readings' share of their span is what counts.
    if tilted.mean() * (times[-1] - times[0] + series.seconds) < _TILTED_SECONDS and not tilted.all():
        return None
    degrees = median(tilt[tilted])
    return Fault(
        kind="sensor_tilt",
        subject=channel,
        start=float(times[tilted][0]),
        end=float(times[tilted][-1] + series.seconds),
        severity="warning" if degrees < 5 else "critical",
        message=f"The {channel} sensor's inclinometer reads {degrees:.1f}° from {origin}.",
        evidence={"tilt_degrees": round(degrees, 1), "threshold": _LARGEST_TILT},
        action=_ACTION,
    )


def _lean(screened: ScreenedDay, window: DaylightWindow) -> float:
    """Westward in degrees, from a smooth day's afternoon against its morning.

    A lean is the same at every height of the sun, while frost, dew and dirt act at some hours only. So it is
    measured under a high, a middle and a low sun, and the least of the three counts.
    """
    grid, sun = screened.grid, window.sun
    minutes, index = (
        grid.minutes_from_noon(window.times),
        np.where(window.known, window.ghi / window.clear, np.nan),
    )
    mirrored = np.interp(-minutes, minutes, index, left=np.nan, right=np.nan)
    # What a lean of one radian adds to the clear-sky index.
    westward = -np.sin(np.radians(sun.azimuth)) * np.cos(np.radians(sun.elevation))
    effect = westward * window.cells(grid.clear.dni) / window.clear
    afternoon = minutes > _NOON_MINUTES
    by_cell = np.degrees(((index - mirrored) / (index + mirrored))[afternoon] / effect[afternoon])
    leans = [median(each) for each in np.array_split(by_cell[np.isfinite(by_cell)], 3)]
    if np.isnan(leans).any():
        return math.nan
    # A wrong `--stamp` moves the curve by up to half a record.
    by_stamp = grid.seconds / 2 / DAY_SECONDS * 360 * math.cos(math.radians(grid.site.latitude))
    return max(min(leans) - by_stamp, 0.0) + min(max(leans) + by_stamp, 0.0)


def _leaning(day: Day, known: streak.Streak) -> Fault | None:
    leans = streak.standing(known, day.date)
    if not leans or (min(leans) < _LARGEST_LEAN and max(leans) > -_LARGEST_LEAN):
        return None
    lean = median(np.array(leans))
    side = "west" if lean > 0 else "east"
    return Fault(
        kind="sensor_tilt",
        subject="ghi",
        start=day.start,
        end=day.end,
        severity="warning",
        message=f"Three clear days in a row look as if the ghi sensor leans {abs(lean):.1f}° {side}.",
        evidence={
            "tilt_degrees": round(abs(lean), 1),
            "threshold": _LARGEST_LEAN,
            "last_seen": known[-1][0],
        },
        action=f"Check the clock and the longitude first. {_ACTION}",
    )
