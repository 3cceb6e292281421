"""A failed cell: the nights drop by a cell's voltage and stay there, while the days still charge.

In a 48 V bank a cell is only 4 % of the voltage, which a dull spell or a new load takes too. So the low
nights must follow days that filled the battery, and be as low already at midnight. A small array may not lift
a shorted battery to its plateau. There, a sudden drop to under the low-voltage limit will do, if the day's
rise is as large as ever.
"""

from edge.analysis.battery.nights import Nights, landmarks
from edge.analysis.battery.setpoints import SetPoints
from edge.core.day import Day
from edge.core.findings import Fault

NIGHTS = 3
# Shares of a cell's voltage: the drop that counts as one cell, and the drop that counts as none.
LEAST_DROP, MOST_DROP, NEAR_USUAL = 0.8, 1.5, 0.3
KEPT_RISE = 0.7  # of the usual rise from the night's low to the plateau


def sound_low(points: SetPoints, nights: Nights, known: float | None) -> float | None:
    """The usual low from before a cell failed, while it stays failed. `known` is yesterday's answer."""
    cell, lows = _cell_volts(points), list(nights.lows.values())
    if known is not None:
        return None if lows and lows[-1] > known - NEAR_USUAL * cell else known
    recent = nights.entries[-NIGHTS:]
    before, dropped = Nights(nights.entries[:-NIGHTS]), list(Nights(recent).lows.values())
    # A log may begin after the cell has failed.
    usual = max(before.usual_low or 0, landmarks(points.battery).well_charged)
    if len(dropped) < NIGHTS or not all(LEAST_DROP <= (usual - low) / cell <= MOST_DROP for low in dropped):
        return None
    under_limit = max(dropped) < points.low
    if all(each.charging == "filled" for each in recent[:-1]):
        failed = under_limit or (before.usual_close or 0) - recent[-1].close >= LEAST_DROP * cell
    else:
        sudden = max(lows[-NIGHTS - 2 : -NIGHTS], default=0) > usual - NEAR_USUAL * cell
        rise = min(each.peak for each in recent[1:]) - dropped[-1]
        kept = before.plateau is not None and rise > KEPT_RISE * (before.plateau - usual)
        # LiFePO4's voltage plunges just so when it is merely empty.
        failed = under_limit and sudden and kept and points.battery.lead_acid
    return round(usual, 2) if failed else None


def fault(day: Day, points: SetPoints, nights: Nights, usual: float) -> Fault:
    low = next(reversed(nights.lows.values()), nights.latest.peak)
    return Fault(
        kind="failed_cell",
        subject="battery",
        start=day.start,
        end=day.end,
        severity="critical",
        message=f"The battery's nights are at {low:.2f} V instead of {usual:.2f} V although it was being "
        "charged, as when a cell has failed.",
        evidence={
            "voltage": round(low, 2),
            "usual_voltage": usual,
            "cells_lost": round((usual - low) / _cell_volts(points), 1),
        },
        action="Bring a new battery. A charger will not help.",
    )


def _cell_volts(points: SetPoints) -> float:
    return points.battery.nominal_voltage / points.battery.cells_in_series
