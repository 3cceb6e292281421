"""Faults that one channel shows by itself: silent, out of range, stuck, or out of step with the sun."""

import datetime

import numpy as np

from edge.analysis.qc.flags import COMPONENTS, LONGEST_INSTANT
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.verdict import Sky
from edge.core.arrays import long_runs, median, rounded
from edge.core.baselines import Baseline
from edge.core.day import Day
from edge.core.findings import Check, Fault
from edge.core.series import Floats, Mask

_SILENT_SECONDS = 1800
_MISSING_SECONDS = 4 * 3600  # of daylight; a file may have had shorter stretches edited out
_MISSED_FOR_DAYS = 7  # after which a column that stays empty is taken for an instrument that was removed
_OUT_OF_RANGE_SECONDS = 1800
# Wide enough for any place on Earth, and for the overshoot of a wet humidity probe.
_LIMITS = {
    "temp_air": (-90, 65),
    "temp_module": (-90, 120),
    "relative_humidity": (-2, 110),
    "pressure": (300, 1100),
    "wind_speed": (-1, 115),
}


def device_silent(day: Day, sky: Sky, baseline: Baseline) -> Check:
    faults = []
    explained: set[str] = set()
    for device in day.devices:
        seconds = sum(end - start for start, end in device.silences)
        if seconds >= _SILENT_SECONDS:
            span = min(start for start, _ in device.silences), max(end for _, end in device.silences)
            faults.append(_silent(device.name, span, seconds, "gave no readings"))
            explained.update(device.channels)
    last_seen = baseline | dict.fromkeys(sky.screened.readings, day.date.isoformat())
    recently = (day.date - datetime.timedelta(days=_MISSED_FOR_DAYS)).isoformat()
    for channel in COMPONENTS:
        if channel not in explained and last_seen.get(channel, "") >= recently:
            missing = _missing_alone(day, sky.screened, channel)
            seconds = sky.screened.grid.duration(missing)
            if seconds >= _MISSING_SECONDS:
                seen = "is missing in daylight, while other channels report,"
                faults.append(_silent(channel, sky.screened.grid.span(missing), seconds, seen))
    known = day.devices or sky.screened.readings
    return Check(baseline=last_seen, findings=tuple(faults), not_checked=None if known else "no devices")


def _missing_alone(day: Day, screened: ScreenedDay, channel: str) -> Mask:
    """The hours of daylight without this channel in which the rest of its logger's row was written."""
    missing = screened.grid.sun_up == 1
    if channel in screened.readings:
        missing &= np.isnan(screened.readings[channel])
    others = np.zeros(len(missing), dtype=bool)
    if screened.grid.duration(missing) < _MISSING_SECONDS:
        return others
    for series in day.records.series:
        if channel in series.values:
            written = np.isfinite(list(series.values.values())).any(axis=0)
            slots = np.searchsorted(screened.grid.times + screened.grid.seconds / 2, series.middle[written])
            others[np.minimum(slots, len(others) - 1)] = True
    return long_runs(missing, 3600 / screened.grid.seconds) & others


def _silent(subject: str, span: tuple[float, float], seconds: float, seen: str) -> Fault:
    return Fault(
        kind="device_silent",
        subject=subject,
        start=span[0],
        end=span[1],
        severity="critical",
        message=f"{subject} {seen} for {seconds / 3600:.1f} h.",
        evidence={"minutes": round(seconds / 60)},
        action="Check the instrument's power, connector and cable. Bring a spare cable.",
    )


def sensor_range(day: Day, sky: Sky, baseline: Baseline) -> Check:
    screened = sky.screened
    channels = [
        (channel, screened.grid.times, screened.grid.seconds, values, screened.impossible[channel])
        for channel, values in screened.readings.items()
    ]
    for series in day.records.series:
        for channel in _LIMITS.keys() & series.values.keys():
            values, (lowest, most) = series.values[channel], _LIMITS[channel]
            channels.append(
                (channel, series.middle, series.seconds, values, (values < lowest) | (values > most))
            )
    faults = {
        channel: _out_of_range(channel, times[outside], seconds, values[outside])
        for channel, times, seconds, values, outside in channels
        if np.count_nonzero(outside) >= max(_OUT_OF_RANGE_SECONDS / seconds, 2)
    }
    return Check(
        baseline={},
        findings=tuple(faults[channel] for channel in sorted(faults)),
        not_checked=None if screened.readings or any(map(day.records.has, _LIMITS)) else "no readings",
    )


def _out_of_range(channel: str, times: Floats, seconds: float, values: Floats) -> Fault:
    minutes = round(len(times) * seconds / 60)
    return Fault(
        kind="sensor_range",
        subject=channel,
        start=float(times[0] - seconds / 2),
        end=float(times[-1] + seconds / 2),
        severity="critical" if channel in COMPONENTS else "warning",
        message=f"{channel} gave impossible readings, such as {median(values):.4g}, for {minutes} min.",
        evidence={
            "minutes": minutes,
            "lowest": rounded(values.min(), 1),
            "highest": rounded(values.max(), 1),
        },
        action="Check the configured unit, sensitivity and position first, then the wiring and its earthing.",
    )


def sensor_stuck(day: Day, sky: Sky, baseline: Baseline) -> Check:
    screened = sky.screened
    channels = [
        (channel, screened.grid.times, screened.grid.seconds, screened.readings[channel], stuck)
        for channel, stuck in screened.stuck.items()
    ]
    faults = tuple(
        _stuck(channel, times[stuck], seconds, median(values[stuck]))
        for channel, times, seconds, values, stuck in channels
        if stuck.any()
    )
    return Check(baseline={}, findings=faults, not_checked=None if channels else "no irradiance")


def _stuck(channel: str, times: Floats, seconds: float, value: float) -> Fault:
    return Fault(
        kind="sensor_stuck",
        subject=channel,
        start=float(times[0] - seconds / 2),
        end=float(times[-1] + seconds / 2),
        severity="critical",
        message=f"{channel} stayed at {value:.1f} W/m² for {len(times) * seconds / 3600:.1f} h of daylight.",
        evidence={"value": rounded(value, 1), "minutes": round(len(times) * seconds / 60)},
        action="Look for a cover on the sensor or a broken wire, and restart it. Bring a spare sensor.",
    )


def clock_offset(day: Day, sky: Sky, baseline: Baseline) -> Check:
    screened = sky.screened
    minutes = round(screened.grid.clock_offset / 60)
    if not minutes:
        if screened.grid.seconds > LONGEST_INSTANT:
            return Check(baseline={}, not_checked="records longer than an hour")
        return Check(baseline={}, not_checked=None if (screened.ghi > 0).any() else "no daylight in GHI")
    direction = "ahead of" if minutes > 0 else "behind"
    fault = Fault(
        kind="clock_offset",
        subject="clock",
        start=day.start,
        end=day.end,
        severity="warning",
        message=f"The records' times are about {abs(minutes)} min {direction} the sun.",
        evidence={"offset_minutes": minutes},
        action="Check the longitude (east is positive), time zone, summer time and --stamp, then the clock.",
    )
    return Check(baseline={}, findings=(fault,))
