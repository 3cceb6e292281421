"""The battery's daily check. Voltage alone serves for all but temperature, resistance and capacity."""

import datetime
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from edge.analysis.battery import capacity, charging, failed_cell, limits, resistance, run_down, sunlight
from edge.analysis.battery.battery_day import BatteryDay, Count, read_battery
from edge.analysis.battery.nights import Charging, Entry, Nights, landmarks
from edge.analysis.battery.setpoints import set_points
from edge.analysis.battery.trend import Night, Trend
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.battery import Battery
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.findings import Check, Fault


def _without_set_point_counts(baseline: Baseline) -> Baseline:
    """Version 1 counted unfilled days against the default set-points, which many regulators never reach."""
    return {
        key: value
        for key, value in baseline.items()
        if key not in ("unfilled_days", "closes", "implied_degrees")
    }


BASELINE = BaselineFormat(2, {1: _without_set_point_counts})

_CAPACITY_STANDS_DAYS = 2
_FEWEST_HOURS = 12  # of readings, for a day to be called ok
_TOO_SPARSE = "too few battery_voltage readings"
# A failed cell explains these, and their advice would be wrong.
_EXPLAINED_BY_CELL = ("deep_discharge", "running_down", "undercharge", "capacity_fade", "internal_resistance")


@dataclass(frozen=True)
class _Part:
    """What one rule adds to the check."""

    findings: list[Fault | None]
    figures: dict[str, Any]
    baseline: Baseline
    not_checked: dict[str, str] = field(default_factory=dict)  # the reason, by fault kind


def check_battery(screened: ScreenedDay, battery: Battery | None, baseline: Baseline) -> Check:
    if battery is None:
        return Check(baseline=baseline, not_checked="the configuration has no [battery] table")
    known, points = _own(baseline, battery), set_points(battery)
    before = nights_before(screened.day.date, battery, baseline)
    too_hot_or_cold = limits.temperature(screened.records, points)
    count = Count(*known["count"]) if known.get("count") else None
    today = read_battery(screened, points, count, before.highest_absorption)
    if today is None:
        reason = "no battery_voltage readings"
        if screened.records.has("battery_voltage"):
            reason = f"battery_voltage is nowhere near nominal_voltage = {battery.nominal_voltage:g}"
        return Check(baseline=baseline, findings=tuple(filter(None, [too_hot_or_cold])), not_checked=reason)
    dark_days = sunlight.days_until_sun(today.day)
    limit_part = _limits(today, known, before)
    overcharged = any(
        each and each.kind == "overcharge" and each.severity != "notice" for each in limit_part.findings
    )
    nights = before.plus(_entry(today, before, dark_days, overcharged))
    parts = [
        limit_part,
        _nights(today, known, nights, dark_days),
        _charge(today, known, nights, dark_days),
        _resistance(today, known),
        _capacity(today, known),
    ]
    findings = [each for part in parts for each in part.findings if each]
    if any(each.kind == "failed_cell" for each in findings):
        findings = [each for each in findings if each.kind not in _EXPLAINED_BY_CELL]
    skipped = {kind: reason for part in parts for kind, reason in part.not_checked.items()}
    if not today.has_thermometer:
        skipped["battery_temperature"] = "no temp_battery readings"
    watched = not today.sparse and today.hours_of(np.isfinite(today.volts)) >= _FEWEST_HOURS
    return Check(
        baseline={"battery": _fingerprint(battery)}
        | {k: v for part in parts for k, v in part.baseline.items()},
        findings=tuple(filter(None, [*findings, too_hot_or_cold])),
        not_checked=None if watched or "running_down" not in skipped else _TOO_SPARSE,
        figures={name: value for part in parts for name, value in part.figures.items()}
        | {"not_checked": skipped},
    )


def nights_before(date: datetime.date, battery: Battery, baseline: Baseline) -> Nights:
    return Nights.read(_own(baseline, battery).get("nights"), date.toordinal())


def _fingerprint(battery: Battery) -> list[Any]:
    return [battery.chemistry, battery.nominal_voltage, battery.capacity_ah]


def _own(baseline: Baseline, battery: Battery) -> Baseline:
    """What was learnt about one battery says nothing of another."""
    return baseline if baseline.get("battery") == _fingerprint(battery) else {}


def _entry(today: BatteryDay, before: Nights, dark_days: int, overcharged: bool) -> Entry:
    filled = charging.was_filled(today, before)
    state: Charging = "dull"
    if filled:
        state = "filled"
    elif filled is None and not dark_days:
        state = "unseen"
    elif sunlight.was_sunny(today.screened):
        state = "starved"
    # A logger that dies each night still shows, by day, that its battery is no higher than before.
    ceiling = min([landmarks(today.points.battery).well_charged, *list(before.lows.values())[-1:]])
    low = round(today.low, 3) if today.saw_night or today.low <= ceiling else None
    absorption = None if overcharged else limits.held_absorption(today)
    return Entry(
        today.day.date.toordinal(), low, round(today.peak, 3), round(today.close, 3), state, absorption
    )


def _limits(today: BatteryDay, known: Baseline, before: Nights) -> _Part:
    number = today.day.date.toordinal()
    high = [[day, hours] for day, hours in known.get("high_hours", []) if number - day < 7]
    float_days = known.get("float_days", 0)
    findings = [
        limits.overcharge(today, sum(hours for _, hours in high), float_days),
        limits.deep_discharge(today, before.lows.get(number - 1)),
    ]
    figures = {
        "min_voltage": round(float(today.volts.min()), 2),
        "max_voltage": round(float(today.volts.max()), 2),
    }
    learnt = {
        "high_hours": [*high, [number, round(limits.high_hours(today), 2)]],
        "float_days": float_days + limits.floated(today),
    }
    seen = {"overcharge": today.saw_daytime, "deep_discharge": today.saw_night and not today.sparse}
    return _Part(findings, figures, learnt, {kind: _TOO_SPARSE for kind in seen if not seen[kind]})


def _nights(today: BatteryDay, known: Baseline, nights: Nights, dark_days: int) -> _Part:
    alarm = run_down.Alarm(*known["run_down"]) if known.get("run_down") else None
    outlook = run_down.outlook(today.day, today.points, nights, alarm, dark_days)
    sound_low = failed_cell.sound_low(today.points, nights, known.get("sound_low"))
    cell = failed_cell.fault(today.day, today.points, nights, sound_low) if sound_low else None
    low, skipped = nights.latest.low, {}
    if low is None:
        skipped = dict.fromkeys(("running_down", "failed_cell"), "no battery_voltage readings at night")
    elif len(nights.lows) < run_down.FEWEST_NIGHTS:
        skipped = dict.fromkeys(("running_down", "failed_cell"), "too few nights so far")
    elif nights.usual_low is None and not cell:
        skipped = {"failed_cell": "the battery has not been seen full for four weeks"}
    figures = {
        "night_voltage": low and round(low, 2),
        "plateau_voltage": nights.plateau and round(nights.plateau, 2),
        "days_left": outlook.days_left,
    }
    learnt = {
        "nights": nights.write(),
        "run_down": outlook.alarm and list(outlook.alarm),
        "sound_low": sound_low,
    }
    return _Part([cell, outlook.finding], figures, learnt, skipped)


def _charge(today: BatteryDay, known: Baseline, nights: Nights, dark_days: int) -> _Part:
    state = nights.latest.charging
    unfilled = 0 if state == "filled" else known.get("unfilled_days", 0) + (state != "unseen")
    charge = today.state_of_charge[np.isfinite(today.state_of_charge)]
    ampere_hours = today.amps * today.series.seconds / 3600
    counted = today.series.has("battery_current")
    figures = {
        "min_state_of_charge": round(float(charge.min()), 2) if len(charge) else None,
        "state_of_charge": round(float(charge[-1]), 2) if len(charge) else None,
        "charged_ah": round(float(ampere_hours[ampere_hours > 0].sum()), 1) if counted else None,
        "discharged_ah": round(abs(float(ampere_hours[ampere_hours < 0].sum())), 1) if counted else None,
        "days_since_full": None if state == "unseen" and not unfilled else unfilled,
    }
    return _Part(
        [charging.undercharge(today, nights, unfilled, dark_days)],
        figures,
        {"unfilled_days": unfilled, "count": today.count and list(astuple(today.count))},
        {"undercharge": _TOO_SPARSE} if state == "unseen" else {},
    )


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
