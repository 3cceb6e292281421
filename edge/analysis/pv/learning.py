"""What a day without a fault teaches about a string."""

import numpy as np

from edge.analysis.pv.array_day import SATELLITE_SIGMA, StringDay
from edge.analysis.pv.baseline import Gains
from edge.analysis.pv.inputs import BRIGHT
from edge.analysis.pv.operation import BAND
from edge.core.series import Mask

_LEAST_SECONDS = 1800.0
_LEAST_SPAN = 0.3  # kW/m² of irradiance, for a slope
_SLOPE_DRIFT = 0.02


def learn(string: StringDay) -> Gains:
    inputs, gains, working = string.day.inputs, string.gains, _working(string)
    current, scatter = _current(string, working & (inputs.irradiance >= 0.7 * BRIGHT))
    voltage, slope = _voltage(string, working) if string.day.is_mppt else (None, None)
    # Without a thermometer the voltage follows the weather, and the baseline must follow it.
    drift = inputs.voltage_sigma * (3 if inputs.temperature_from == "climate" else 1)
    sigma = SATELLITE_SIGMA if inputs.maybe_satellite else inputs.current_sigma
    return Gains(
        current=gains.current.after(current, min(sigma, 0.1)),
        voltage=gains.voltage.after(voltage, drift),
        voltage_slope=gains.voltage_slope.after(slope, _SLOPE_DRIFT),
        open_voltage=gains.open_voltage.after(_open_voltage(string), drift),
        scatter=gains.scatter.after(scatter, sigma),
    )


def _working(string: StringDay) -> Mask:
    """Where the controller drew all it could, told mainly by the voltage so as not to bias the current."""
    points = string.points
    near = np.abs(np.log(np.maximum(points.current, 1e-3))) < 0.1 + 3 * points.current_sigma
    if points.battery is not None:
        return near & (points.voltage < np.minimum(1.1 * points.battery, 0.95))
    return string.lowest_voltages(near & (np.abs(points.voltage - 1) < 1.5 * BAND * points.voltage_sigma))


def _current(string: StringDay, rows: Mask) -> tuple[float | None, float | None]:
    """The gain, and the scatter that the hour's own sigma does not account for."""
    inputs, points = string.day.inputs, string.points
    if inputs.seconds_of(rows) < _LEAST_SECONDS:
        return None, None
    ratios = points.current[rows]
    if points.battery is not None:
        ratios = ratios / string.day.healthy.current_at(points.voltage)[rows]
    gain, further = (
        float(np.mean(ratios) if string.rough else np.median(ratios)),
        inputs.further_current_sigma[rows],
    )
    errors = np.log(np.maximum(ratios / (1 if string.gains.current.days else gain), 0.05)) ** 2 - further**2
    variance = np.average(
        np.minimum(errors, (3 * string.current_sigma) ** 2), weights=1 / (further**2 + 1e-3)
    )
    # A satellite's whole day may be far out, so no one day moves the gain much.
    return float(np.clip(gain, 0.85, 1.15)) * string.gains.current.value, float(np.sqrt(max(variance, 0)))


def _voltage(string: StringDay, rows: Mask) -> tuple[float | None, float | None]:
    """The gain and its slope with irradiance, which takes in cables and a mounting that runs hot."""
    inputs = string.day.inputs
    rows = rows & (inputs.irradiance >= BRIGHT / 2) & (string.points.current > 0.9)
    if inputs.seconds_of(rows) < _LEAST_SECONDS:
        return None, None
    ratios, offset = (string.volts / string.day.peak[0])[rows], inputs.irradiance_offset[rows]
    slope = (
        float(np.polyfit(offset, ratios, 1)[0]) if np.ptp(offset) > _LEAST_SPAN and rows.sum() > 4 else None
    )
    usual = string.gains.voltage_slope.after(slope, _SLOPE_DRIFT).value
    return float(np.median(ratios - usual * offset)), slope


def _open_voltage(string: StringDay) -> float | None:
    day, points = string.day, string.points
    idle = points.current < (0.3 if day.is_mppt else 0.6)
    idle &= string.curtailed & (points.voltage > 1) & (day.inputs.irradiance >= BRIGHT)
    if day.inputs.seconds_of(idle) < _LEAST_SECONDS or not (day.is_mppt or day.shows_idling):
        return None
    current = points.current[idle]
    ratios = string.volts[idle] / (day.healthy.voltage_at(points.current) * day.peak[0])[idle]
    ratios -= string.gains.voltage_slope.value * day.inputs.irradiance_offset[idle]
    if day.is_mppt or current.max() < 0.08:
        return float(np.median(ratios))
    # A PWM controller's means lie under the curve, but meet it at open circuit.
    return (
        float(np.polyfit(current, ratios, 1)[1])
        if np.ptp(current) > 0.7 * current.min() and len(current) > 3
        else None
    )
