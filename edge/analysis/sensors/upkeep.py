"""What an instrument says of its own condition: damp inside, or an old calibration."""

import numpy as np

from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault

_HUMIDITY, _ALERT = "_inner_humidity", "_humidity_alert"
_DAMP = 50.0  # %; Delta Ohm's PYRAsense manual takes a lasting 50 % for a spent desiccant
_DAMP_SHARE = 0.2  # of the day's readings; the inside is dampest in the cold of the night
_CALIBRATION_DAYS = 731  # two years, the usual interval for a thermopile


def sensor_humidity(screened: ScreenedDay, baseline: Baseline) -> Check:
    faults, read = {}, False
    for series in screened.day.records.series:
        for name, values in series.values.items():
            suffix = _HUMIDITY if name.endswith(_HUMIDITY) else _ALERT
            if not name.endswith(suffix) or not series.has(name):
                continue
            read, channel = True, name.removesuffix(suffix)
            damp = values > (_DAMP if suffix == _HUMIDITY else 0)
            # A percentage says more than an alert, so it wins where an instrument gives both.
            if damp.sum() >= _DAMP_SHARE * np.isfinite(values).sum() and (
                suffix == _HUMIDITY or channel not in faults
            ):
                span = float(series.start[damp][0]), float(series.start[damp][-1] + series.seconds)
                faults[channel] = _damp(
                    channel, span, float(values[damp].max()) if suffix == _HUMIDITY else None
                )
    return Check(
        baseline={}, findings=tuple(faults.values()), not_checked=None if read else "no humidity readings"
    )


def _damp(channel: str, span: tuple[float, float], percent: float | None) -> Fault:
    seen = "raises its humidity alert" if percent is None else f"has up to {percent:.0f}% humidity inside"
    return Fault(
        kind="sensor_humidity",
        subject=channel,
        start=span[0],
        end=span[1],
        severity="warning",
        message=f"The {channel} sensor {seen}, so its dome may mist.",
        evidence={"alert": True}
        if percent is None
        else {"humidity_percent": round(percent, 1), "threshold": _DAMP},
        action="Renew the desiccant and check the seals. If it cannot be opened, bring a spare sensor.",
    )


def calibration_due(screened: ScreenedDay, baseline: Baseline) -> Check:
    day = screened.day
    ages = [(device, (day.date - device.calibrated).days) for device in day.devices if device.calibrated]
    faults = tuple(
        Fault(
            kind="calibration_due",
            subject=device.name,
            start=day.start,
            end=day.end,
            severity="warning",
            message=f"{device.name} was calibrated on {device.calibrated}, {days / 365.25:.1f} years ago.",
            evidence={
                "calibrated": str(device.calibrated),
                "days": days,
                "serial_number": device.serial_number,
            },
            action="Bring a calibrated spare, and send this instrument for calibration.",
        )
        for device, days in ages
        if days > _CALIBRATION_DAYS
    )
    return Check(baseline={}, findings=faults, not_checked=None if ages else "no calibration dates")
