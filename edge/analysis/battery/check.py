"""The battery's daily check: its limits, and its resistance and capacity against its own history."""

from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from edge.analysis.battery import capacity, resistance
from edge.analysis.battery import limits as limits
from edge.analysis.battery.battery_day import BatteryDay, Count, read_battery
from edge.analysis.battery.setpoints import set_points
from edge.analysis.battery.trend import Night, Trend
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.battery import Battery
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.day import Day
from edge.core.findings import Check, Fault

BASELINE = BaselineFormat(1)

_CAPACITY_STANDS_DAYS = 2


@dataclass(frozen=True)
class _Part:
    """What one rule adds to the check."""

    faults: list[Fault | None]
    figures: dict[str, Any]
    baseline: Baseline
    not_checked: dict[str, str] = field(default_factory=dict)  # the reason, by fault kind


def check_battery(screened: ScreenedDay, battery: Battery | None, baseline: Baseline) -> Check:
    day = replace(screened.day, records=screened.records)
    if battery is None:
        return Check(baseline=baseline, not_checked="the configuration has no [battery] table")
    known = _own(baseline, battery)
    too_hot_or_cold = limits.temperature(day, set_points(battery))
    today = _read(day, battery, known)
    if today is None:
        reason = "no battery_voltage readings"
        if day.records.has("battery_voltage"):
            reason = f"battery_voltage is nowhere near nominal_voltage = {battery.nominal_voltage:g}"
        return Check(baseline=baseline, findings=tuple(filter(None, [too_hot_or_cold])), not_checked=reason)
    parts = [rule(today, known) for rule in (_charge, _set_points, _resistance, _capacity)]
    faults = [fault for part in parts for fault in part.faults]
    skipped = {kind: reason for part in parts for kind, reason in part.not_checked.items()}
    if not today.has_thermometer:
        skipped["battery_temperature"] = "no temp_battery readings"
    return Check(
        baseline={"battery": _fingerprint(battery)}
        | {k: v for part in parts for k, v in part.baseline.items()},
        findings=tuple(filter(None, [*faults, too_hot_or_cold])),
        figures={name: value for part in parts for name, value in part.figures.items()}
        | {"not_checked": skipped},
    )


def _fingerprint(battery: Battery) -> list[Any]:
    return [battery.chemistry, battery.nominal_voltage, battery.capacity_ah]


def _own(baseline: Baseline, battery: Battery) -> Baseline:
    """What was learnt about one battery says nothing of another."""
    return baseline if baseline.get("battery") == _fingerprint(battery) else {}


def _read(day: Day, battery: Battery, known: Baseline) -> BatteryDay | None:
    count = Count(*known["count"]) if known.get("count") else None
    return read_battery(day, set_points(battery), count, known.get("implied_degrees"))


def _charge(today: BatteryDay, known: Baseline) -> _Part:
    filled = limits.was_filled(today)
    unfilled = 0 if filled else known.get("unfilled_days", 0) + (filled is False)
    charge = today.state_of_charge[np.isfinite(today.state_of_charge)]
    ampere_hours = today.amps * today.series.seconds / 3600
    counted = today.series.has("battery_current")
    figures = {
        "min_voltage": round(float(today.volts.min()), 2),
        "max_voltage": round(float(today.volts.max()), 2),
        "min_state_of_charge": round(float(charge.min()), 2) if len(charge) else None,
        "state_of_charge": round(float(charge[-1]), 2) if len(charge) else None,
        "charged_ah": round(float(ampere_hours[ampere_hours > 0].sum()), 1) if counted else None,
        "discharged_ah": round(abs(float(ampere_hours[ampere_hours < 0].sum())), 1) if counted else None,
        "days_since_full": unfilled,
    }
    # The last week's net charge and closing voltage.
    close = [round(float(np.nansum(ampere_hours)), 2), round(float(np.median(today.volts[-30:])), 3)]
    closes = [*known.get("closes", [])[-6:], close]
    fault = None if limits.refilling(today, closes) else limits.undercharge(today, unfilled)
    count = today.count and list(astuple(today.count))
    return _Part([fault], figures, {"unfilled_days": unfilled, "count": count, "closes": closes})


def _set_points(today: BatteryDay, known: Baseline) -> _Part:
    number = today.day.date.toordinal()
    high = [[day, hours] for day, hours in known.get("high_hours", []) if number - day < 7]
    float_days = known.get("float_days", 0)
    overcharge = limits.overcharge(today, sum(hours for _, hours in high), float_days)
    learnt = {
        "high_hours": [*high, [number, round(limits.high_hours(today), 2)]],
        "float_days": float_days + limits.floated(today),
        "implied_degrees": today.implied_degrees if overcharge else limits.implied_degrees(today),
    }
    return _Part([overcharge, limits.deep_discharge(today)], {}, learnt)


def _resistance(today: BatteryDay, known: Baseline) -> _Part:
    """Both kinds of step keep a history. Those from samples decide, when they have one to go by."""
    number = today.day.date.toordinal()
    limit = resistance.LIMIT if today.has_thermometer else resistance.LIMIT_WITHOUT_THERMOMETER
    nights = {"samples": resistance.from_samples(today), "records": resistance.from_records(today)}
    histories = {
        source: Trend.read(known.get(source)).after(night, number, limit) for source, night in nights.items()
    }
    judged = [source for source, history in histories.items() if history.ratio(number)]
    source = next(iter(judged or [source for source, night in nights.items() if night]), "records")
    night, ratio, risen = (
        nights[source],
        histories[source].ratio(number),
        histories[source].risen(number),
    )
    ohms = night.value if night else None
    return _Part(
        [resistance.fault(today, risen, ohms, source) if risen else None],
        {"resistance_ohms": ohms and round(ohms, 5), "resistance_ratio": ratio and round(ratio, 2)},
        {source: history.write() for source, history in histories.items()},
        {} if ratio else {"internal_resistance": _lack(today, night, "no load steps in discharge")},
    )


def _capacity(today: BatteryDay, known: Baseline) -> _Part:
    number = today.day.date.toordinal()
    night = capacity.from_night(today)
    slopes = Trend.read(known.get("slopes")).after(night, number, capacity.SLOPE_LIMIT)
    measured = capacity.from_discharge(today)
    last = [number, round(measured.ampere_hours, 1), measured.worn] if measured else known.get("capacity")
    fault = None
    if last and last[2] and number - last[0] <= _CAPACITY_STANDS_DAYS:
        fault = capacity.fault(today, last[1] / today.capacity, outright=True)
    elif risen := slopes.risen(number):
        fault = capacity.fault(today, 1 / risen, outright=False)
    figures = {"capacity_ah": round(measured.ampere_hours, 1) if measured else None}
    judged = measured or fault or slopes.ratio(number)
    skipped = {} if judged else {"capacity_fade": _lack(today, night, "no deep enough discharge from full")}
    return _Part([fault], figures, {"slopes": slopes.write(), "capacity": last}, skipped)


def _lack(today: BatteryDay, night: Night | None, unmeasured: str) -> str:
    if np.isnan(today.amps).all():
        return "no battery_current readings"
    return "too few like nights to compare with" if night else unmeasured
