"""The battery faults that cannot wait for midnight, as both the live alarm and the summary word them."""

from typing import Any, NamedTuple

from edge.config.battery import Battery
from edge.core.findings import Fault

_HOURLY_SECONDS = 3500.0  # an hour, less a logger's jitter


class Hold(NamedTuple):
    """How long a limit must be passed, so that a cloud's edge or a starting motor raises nothing."""

    seconds: float
    readings: int = 2  # in a row: one sample is never enough

    def is_met(self, seconds: Any, readings: Any) -> Any:
        """Two readings serve if they are an hour apart. Takes numbers or arrays."""
        return (seconds >= self.seconds) & (
            (readings >= self.readings) | ((readings >= 2) & (seconds >= _HOURLY_SECONDS))
        )


# A regulator that hunts on a full battery throws spikes, and two may be sampled in a row.
OVERCHARGE = Hold(300.0, readings=3)
EQUALIZING = Hold(3.5 * 3600)  # controllers equalise for one to three hours
DISCHARGE = Hold(120.0)
TEMPERATURE = Hold(300.0)
# LiFePO4 plates lithium when charged below freezing at more than a trickle (share of C).
FREEZING, TRICKLE = 0.0, 0.01

_DANGEROUSLY_HOT = 55.0


def plausible(battery: Battery, channel: str, value: Any) -> Any:
    """False for what a loose lead or a missing probe reads, and for NaN. Takes a number or an array."""
    low, high = {
        "battery_voltage": (0.25 * battery.nominal_voltage, 2.5 * battery.nominal_voltage),
        "battery_current": (-10 * battery.capacity_ah, 10 * battery.capacity_ah),
    }.get(channel, (-70, 110))
    return (value > low) & (value < high)


def overcharge(start: float, end: float | None, volts: float, limit: float) -> Fault:
    action = (
        "Check the charge controller's battery type, set-points and temperature sensor. "
        "Bring a spare controller, and distilled water for a flooded battery."
    )
    return _voltage_fault("overcharge", start, end, volts, limit, action)


def deep_discharge(start: float, end: float | None, volts: float, limit: float) -> Fault:
    action = (
        "Shed load, and check the array and the controller's low-voltage disconnect. "
        "Bring a charger or a charged battery."
    )
    return _voltage_fault("deep_discharge", start, end, volts, limit, action)


def battery_temperature(start: float, end: float | None, degrees: float, limit: float) -> Fault:
    hot = degrees > limit
    if hot:
        seen = f"reached {degrees:.0f} °C, above its limit of {limit:.0f} °C"
    elif limit == FREEZING:
        seen = f"was charged at {degrees:.0f} °C, below freezing"
    else:
        seen = f"fell to {degrees:.0f} °C, below its limit of {limit:.0f} °C"
    return Fault(
        kind="battery_temperature",
        subject="battery",
        start=start,
        end=end,
        severity="critical" if degrees >= _DANGEROUSLY_HOT else "warning",
        message=f"The battery {seen}.",
        evidence={"temperature": round(degrees, 1), "limit": limit},
        action="Shade and ventilate the battery box. If the battery is hotter than its box, bring a new one."
        if hot
        else "Insulate or heat the battery box. A lithium battery's controller must not charge below 0 °C.",
    )


def _voltage_fault(
    kind: str, start: float, end: float | None, volts: float, limit: float, action: str
) -> Fault:
    seen = f"rose to {volts:.2f} V, above" if volts > limit else f"fell to {volts:.2f} V, below"
    message = f"The battery {seen} its limit of {limit:.2f} V."
    evidence = {"voltage": round(volts, 2), "limit": round(limit, 2)}
    return Fault(
        kind=kind,
        subject="battery",
        start=start,
        end=end,
        severity="critical",
        message=message,
        evidence=evidence,
        action=action,
    )
