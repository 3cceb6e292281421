"""Whether a day filled the battery, and undercharge: too many days that did not.

A battery has filled if it reached the set-points, or the plateau that its own regulator usually holds. The
second matters because a small float regulator in a hot box holds 13.1 V, and its battery is none the worse.
"""

import numpy as np

from edge.analysis.battery.battery_day import BatteryDay
from edge.analysis.battery.nights import KEPT_DAYS, WEEK, Nights, landmarks
from edge.analysis.battery.run_down import NIGHTLY_WANDER
from edge.core.findings import Fault

# Lead-acid sulphates when left part-charged. LiFePO4 only loses its balance.
UNFILLED_DAYS_LEAD_ACID, UNFILLED_DAYS_LIFEPO4 = 7, 14
# At the absorption voltage or a tail current; and at float, where no current shows the tail.
FULL_HOURS, FLOAT_HOURS = 0.25, 3.0
# V a cell. A compensated plateau moves by the first from day to day, and the second allows for 16 K of heat.
PLATEAU_WANDER, HOT_DAY_DROP = 0.025, 0.08


def was_filled(today: BatteryDay, before: Nights) -> bool | None:
    """None if too little of the daytime was seen to say that it was not."""
    floated = np.isnan(today.amps[today.floating]).all() and today.hours_of(today.floating) >= FLOAT_HOURS
    if floated or today.hours_of(today.full | today.absorbing) >= FULL_HOURS or _on_plateau(today, before):
        return True
    return False if today.saw_daytime else None


def undercharge(today: BatteryDay, nights: Nights, unfilled_days: int, dark_days: int) -> Fault | None:
    """A notice where a visit would mend nothing, or has had its chance."""
    battery, marks = today.points.battery, landmarks(today.points.battery)
    if unfilled_days < (UNFILLED_DAYS_LEAD_ACID if battery.lead_acid else UNFILLED_DAYS_LIFEPO4):
        return None
    low = next(reversed(nights.lows.values()), float(today.volts.min()))
    excuses = {
        f"The sun is too low to charge it for another {dark_days} days.": dark_days > 0,
        "It is filling up again.": _refilling(today, nights),
        "Its nights are still high.": low >= marks.well_charged and _follows_weather(today, nights),
        "It is holding its charge.": low >= marks.part_charged and unfilled_days > KEPT_DAYS,
    }
    excuse = next((words for words, holds in excuses.items() if holds), None)
    highest = float(today.volts.max())
    seen = f"The battery has not been full for {unfilled_days} days; today it reached {highest:.2f} V."
    return Fault(
        kind="undercharge",
        subject="battery",
        start=today.day.start,
        end=today.day.end,
        severity="notice" if excuse else "warning",
        message=f"{seen} {excuse}" if excuse else seen,
        evidence={
            "days": unfilled_days,
            "voltage": round(highest, 2),
            "absorption_voltage": round(today.points.absorption, 2),
            "plateau_voltage": nights.plateau and round(nights.plateau, 2),
        },
        action="Watch how many days the battery has left."
        if dark_days
        else "Check the array, the load and the controller's set-points. Bring a charger, or more modules.",
    )


def _on_plateau(today: BatteryDay, before: Nights) -> bool:
    """Short of the learnt plateau the night must agree, since a flat battery's voltage also rises by day."""
    battery = today.points.battery
    if today.peak < today.lowest_float:
        return False
    night_agrees = today.low >= landmarks(battery).well_charged
    # LiFePO4 touches its absorption voltage too briefly for every day's readings to show it.
    if not battery.lead_acid or before.plateau is None:
        return night_agrees
    short = (before.plateau - today.peak) / battery.cells_in_series
    return short <= (HOT_DAY_DROP if night_agrees else PLATEAU_WANDER)


def _follows_weather(today: BatteryDay, nights: Nights) -> bool:
    """A dead array or a regulator set too low gives the same peak each day. Dull weather does not."""
    week = nights.last(WEEK)
    changes = np.abs(np.diff([each.peak for each in week.entries]))
    varied = len(changes) > 0 and np.median(changes) > PLATEAU_WANDER * today.points.battery.cells_in_series
    return bool(varied) and not week.any_was("starved")


def _refilling(today: BatteryDay, nights: Nights) -> bool:
    """It ends the day higher than it did earlier in the week."""
    earlier = [each.close for each in nights.last(WEEK).entries[:-2]]
    wander = NIGHTLY_WANDER * today.points.battery.cells_in_series
    return today.low > today.points.low and today.close > max(earlier, default=np.inf) + wander
