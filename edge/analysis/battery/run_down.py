"""How long the battery has left, from the fall of its nightly low.

    days_left = (low - low_voltage) / (steepening * fall per day)

The awkward case is a dull spell, whose first days look just like a broken panel's. The fault therefore waits
while the sun can still be expected in time. Once raised it stands until the nights recover, so that a dying
battery's one better night does not read as ok.
"""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from edge.analysis.battery.nights import Nights, landmarks
from edge.analysis.battery.setpoints import SetPoints
from edge.analysis.battery.trend import MAD_TO_SIGMA
from edge.core.day import Day
from edge.core.findings import Fault, Severity
from edge.core.series import Floats

WARNING_DAYS, CRITICAL_DAYS = 14, 7  # technicians come twice a month
CLEARED_DAYS = 21  # a fault ends with this many left
STANDS_DAYS = 7  # or after this many with no further fall

# The fall is the mean over those of these spans that show one: the short answers quickly, the long is steady.
# Each has a least fall, in V a cell. Weather moves healthy nights by up to 0.07 within four days.
LEAST_FALL_BY_DAYS = {4: 0.08, 7: 0.008, 14: 0.008, 28: 0.008}
SINKING_NIGHTS = 5
FEWEST_NIGHTS = 4
SIGNIFICANT_FALL = 3.0  # over the span, in standard deviations of the nights about the line
# How much sooner than a straight line the voltage gets there. Lead-acid's suits the five run-downs in the
# field logs. LiFePO4's is the exponent of a power law through its rest voltages.
STEEPENING_LEAD_ACID, STEEPENING_LIFEPO4 = 1.5, 4.0
# At Portal and Beaverdam a healthy battery always filled again within a week, and mostly within three days.
LONGEST_DULL_DAYS, USUAL_DULL_DAYS = 7, 3
# V a cell. Healthy nights wander by the first. A rise by the second is a recharge or another battery.
NIGHTLY_WANDER, RECHARGE = 0.008, 0.035


class Alarm(NamedTuple):
    """The last day on which the fault was found. The order of the fields is stored."""

    day: int  # ordinal
    low: float  # V
    fall: float  # V a day


@dataclass(frozen=True)
class Outlook:
    days_left: float | None = None
    finding: Fault | None = None
    alarm: Alarm | None = None


def outlook(day: Day, points: SetPoints, nights: Nights, alarm: Alarm | None, dark_days: int) -> Outlook:
    """`nights` end with today. `dark_days` are left of a polar night."""
    today, lows = nights.latest.day, list(nights.lows.values())
    marks = landmarks(points.battery)
    if len(lows) < 2:
        return Outlook()
    if alarm and not _stands(alarm, points, today, lows[-1]):
        alarm = None
    fall = fall_per_day(points, nights)
    if fall is None and alarm and lows[-1] <= max(alarm.low, points.low):
        fall = alarm.fall  # an empty battery falls no further
    if fall is None:
        return Outlook(None, alarm and _running_down(day, points, "warning", lows[-1], None, None), alarm)
    # A night may be a single reading, so it is believed only as far as the night before bears it out.
    low = max(lows[-1], lows[-2] - 2 * fall)
    days_left = round(max(low - points.low, 0) / (_steepening(points) * fall), 1)
    due = days_left <= WARNING_DAYS and low < marks.well_charged
    can_wait = days_left > USUAL_DULL_DAYS or low >= marks.part_charged
    in_time = days_left > dark_days if dark_days else can_wait and _in_dull_spell(nights)
    if (due and _still_sinking(lows, fall) and not in_time) or (alarm and days_left == 0):
        alarm = Alarm(today, round(low, 3), round(fall, 6))
    elif days_left > CLEARED_DAYS:
        alarm = None
    severity: Severity = "notice" if not alarm else "critical" if days_left < CRITICAL_DAYS else "warning"
    finding = _running_down(day, points, severity, lows[-1], fall, days_left) if alarm or due else None
    return Outlook(days_left, finding, alarm)


def fall_per_day(points: SetPoints, nights: Nights) -> float | None:
    """Volts a day. None if the nights are not falling."""
    lows, cells = list(nights.lows.values()), points.battery.cells_in_series
    full = landmarks(points.battery).full
    as_usual = lows[-1] > min(nights.usual_low or full, full) - NIGHTLY_WANDER * cells
    recharged = lows[-1] > max(lows[-3:-1]) + RECHARGE * cells
    fits = (
        _theil_sen(points, nights.last(days).lows, least * cells)
        for days, least in LEAST_FALL_BY_DAYS.items()
    )
    falls = [fall for fall in fits if fall]
    return fmean(falls) if falls and not as_usual and not recharged else None


def _theil_sen(points: SetPoints, lows: dict[int, float], least: float) -> float | None:
    """The median fall between pairs of nights, which ignores a wild one. None unless it is significant."""
    if len(lows) < FEWEST_NIGHTS:
        return None
    days, volts = np.array(list(lows)), np.minimum(list(lows.values()), landmarks(points.battery).full)
    # What came before the last recharge says nothing of the present fall.
    first = np.argmax(volts > volts.max() - RECHARGE * points.battery.cells_in_series)
    days, volts = days[first:] - days[first], volts[first:]
    if len(days) < FEWEST_NIGHTS:
        return None
    earlier, later = np.triu_indices(len(days), 1)
    fall = float(np.median((volts[earlier] - volts[later]) / (days[later] - days[earlier])))
    residuals = volts + fall * days
    scatter = MAD_TO_SIGMA * np.median(np.abs(residuals - np.median(residuals)))
    return fall if fall * days[-1] > max(SIGNIFICANT_FALL * scatter, least) else None


def projection(points: SetPoints, low: float, days_left: float, days: Floats) -> Floats:
    """The nights ahead: the power law that starts at the present fall and ends after `days_left`."""
    return points.low + (low - points.low) * (1 - days / days_left) ** (1 / _steepening(points))


def days_in_words(days: float) -> str:
    return f"about {days:.0f} days" if days >= 1.5 else "about a day"


def _steepening(points: SetPoints) -> float:
    return STEEPENING_LEAD_ACID if points.battery.lead_acid else STEEPENING_LIFEPO4


def _still_sinking(lows: list[float], fall: float) -> bool:
    """A new load lowers the nights once, and then they level off."""
    recent = lows[-SINKING_NIGHTS:]
    return len(recent) > 2 and recent[-1] <= min(recent) and recent[-1] < recent[-3] - fall / 2


def _in_dull_spell(nights: Nights) -> bool:
    return nights.last(LONGEST_DULL_DAYS).any_was("filled") and nights.last(USUAL_DULL_DAYS).any_was(
        "dull", "unseen"
    )


def _stands(alarm: Alarm, points: SetPoints, today: int, low: float) -> bool:
    recharge = RECHARGE * points.battery.cells_in_series
    recovered = min(max(alarm.low, points.low + recharge) + recharge, landmarks(points.battery).well_charged)
    return low <= points.low or (low < recovered and today - alarm.day <= STANDS_DAYS)


def _running_down(
    day: Day, points: SetPoints, severity: Severity, low: float, fall: float | None, days_left: float | None
) -> Fault:
    if fall is None or days_left is None:
        message = f"The battery has been running down, and at {low:.2f} V its nights have not yet recovered."
    elif low <= points.low:
        message = f"The battery has run down to {low:.2f} V at night, and its limit is {points.low:.1f} V."
    else:
        message = (
            f"The battery's nights have fallen by {fall:.2g} V a day to {low:.2f} V, "
            f"which leaves {days_in_words(days_left)} until {points.low:.1f} V"
            + (", but they may yet recover." if severity == "notice" else ".")
        )
    return Fault(
        kind="running_down",
        subject="battery",
        start=day.start,
        end=day.end,
        severity=severity,
        message=message,
        evidence={
            "days_left": days_left,
            "voltage": round(low, 2),
            "volts_per_day": fall and round(-fall, 4),
            "limit": round(points.low, 2),
        },
        action="Nothing yet. See whether the next sunny days fill it."
        if severity == "notice"
        else "Shed load, and check the array, its fuse and the controller. Bring a charged battery.",
    )
