"""Faults that one channel shows by itself: silent, out of range, stuck, or out of step with the sun."""

import datetime

import numpy as np

from drivers.common.channels import CHANNELS
from edge.analysis.qc.corrections import masked
from edge.analysis.qc.flags import COMPONENTS, LONGEST_INSTANT
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.arrays import long_runs, median, rounded
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault
from edge.core.series import Floats, Mask

_SILENT_SECONDS = 1800  # a longer gap is not bridged in the day's totals
_MISSING_SECONDS = 4 * 3600  # of daylight; a file may have had shorter stretches edited out
_MISSED_FOR_DAYS = 7  # after which a column that stays empty is taken for an instrument that was removed
_OUT_OF_RANGE_SECONDS = 1800  # likewise; a spike costs nothing
# The array's and the battery's own channels are their checks' to judge.
_WEATHER = {"temp_air", "temp_module", "relative_humidity", "pressure", "wind_speed"}


def device_silent(screened: ScreenedDay, baseline: Baseline) -> Check:
    day, faults = screened.day, []
    explained: set[str] = set()
    for device in day.devices:
        seconds = sum(end - start for start, end in device.silences)
        if seconds >= _SILENT_SECONDS:
            span = min(start for start, _ in device.silences), max(end for _, end in device.silences)
            faults.append(_silent(device.name, span, seconds, "gave no readings"))
            explained.update(device.channels)
    last_seen = baseline | {each: day.date.isoformat() for each in COMPONENTS if each in screened.readings}
    recently = (day.date - datetime.timedelta(days=_MISSED_FOR_DAYS)).isoformat()
    for channel in COMPONENTS:
        if channel not in explained and last_seen.get(channel, "") >= recently:
            missing = _missing_alone(screened, channel)
            seconds = screened.grid.duration(missing)
            if seconds >= _MISSING_SECONDS:
                seen = "is missing in daylight, while other channels report,"
                faults.append(_silent(channel, screened.grid.span(missing), seconds, seen))
    known = day.devices or screened.readings
    return Check(baseline=last_seen, findings=tuple(faults), not_checked=None if known else "no devices")


def _missing_alone(screened: ScreenedDay, channel: str) -> Mask:
    """The hours of daylight without this channel in which the rest of its logger's row was written."""
    grid = screened.grid
    missing = (grid.sun_up == 1) & ~masked(screened.day.records.logbook, channel, grid.times, grid.seconds)
    if channel in screened.readings:
        missing &= np.isnan(screened.readings[channel])
    others = np.zeros(len(missing), dtype=bool)
    if screened.grid.duration(missing) < _MISSING_SECONDS:
        return others
    for series in screened.day.records.series:
        if channel in series.values:
            written = np.isfinite(list(series.values.values())).any(axis=0)
            others[screened.grid.slots(series.middle[written])] = True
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


def sensor_range(screened: ScreenedDay, baseline: Baseline) -> Check:
    channels = [
        (channel, screened.grid.times, screened.grid.seconds, values, screened.impossible[channel])
        for channel, values in screened.readings.items()
    ]
    for series in screened.day.records.series:
        for channel in _WEATHER & series.values.keys():
            values, known = series.values[channel], CHANNELS[channel]
            outside = (values < known.lowest) | (values > known.highest)
            channels.append((channel, series.middle, series.seconds, values, outside))
    faults = {
        channel: _out_of_range(channel, times[outside], seconds, values[outside])
        for channel, times, seconds, values, outside in channels
        if np.count_nonzero(outside) >= max(_OUT_OF_RANGE_SECONDS / seconds, 2)
    }
    return Check(
        baseline={},
        findings=tuple(faults[channel] for channel in sorted(faults)),
        not_checked=None
        if screened.readings or any(map(screened.day.records.has, _WEATHER))
        else "no readings",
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


def sensor_stuck(screened: ScreenedDay, baseline: Baseline) -> Check:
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


def clock_offset(screened: ScreenedDay, baseline: Baseline) -> Check:
    minutes = round(screened.grid.clock_offset / 60)
    if not minutes:
        if screened.grid.seconds > LONGEST_INSTANT:
            return Check(baseline={}, not_checked="records longer than an hour")
        lit = any((screened.readings[each] > 0).any() for each in screened.readings.keys() & {"ghi", "poa"})
        return Check(baseline={}, not_checked=None if lit else "no daylight in GHI")
    direction = "ahead of" if minutes > 0 else "behind"
    fault = Fault(
        kind="clock_offset",
        subject="clock",
        start=screened.day.start,
        end=screened.day.end,
        severity="warning",
        message=f"The records' times are about {abs(minutes)} min {direction} the sun.",
        evidence={"offset_minutes": minutes},
        action="Check the longitude (east is positive), time zone, summer time and --stamp, then the clock.",
    )
    return Check(baseline={}, findings=(fault,))
