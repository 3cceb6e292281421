"""The last four weeks of a battery's voltage: each night's low, each day's peak, and whether it filled.

Most stations log nothing else, and few owners know their regulator's set-points. So the usual night and the
regulator's plateau are learnt, as medians over the days that filled the battery. They follow the seasons.
"""

from dataclasses import dataclass
from statistics import median
from typing import Any, Literal, NamedTuple

from edge.config.battery import Battery

KEPT_DAYS = 28  # longer than a dull spell, and short beside a season
WEEK = 7


class Landmarks(NamedTuple):
    """Volts a cell, at rest or under a logger's load."""

    full: float  # anything higher is surface charge, or the charger
    well_charged: float  # about three quarters
    part_charged: float  # about two fifths
    lowest_float: float  # at 25 °C; no regulator keeps a battery full on less


# Lead-acid from Renogy's table of rest voltages. LiFePO4 from a typical curve, and KiloVault's float voltage.
_LEAD_ACID = Landmarks(12.75 / 6, 12.4 / 6, 11.95 / 6, 13.2 / 6)
_LIFEPO4 = Landmarks(13.35 / 4, 13.2 / 4, 13.05 / 4, 13.4 / 4)


def landmarks(battery: Battery) -> Landmarks:
    """For the whole bank."""
    cell = _LEAD_ACID if battery.lead_acid else _LIFEPO4
    return Landmarks(*(volts * battery.cells_in_series for volts in cell))


# Filled; not filled although the sun shone; not filled, perhaps for want of sun; too few readings to say.
Charging = Literal["filled", "starved", "dull", "unseen"]


class Entry(NamedTuple):
    """One day. The order of the fields is stored."""

    day: int  # ordinal
    low: float | None  # V; None if the night was not seen
    peak: float  # V
    close: float  # V, at midnight
    charging: Charging
    absorption: float | None  # V that the regulator held, if it absorbed and did not overcharge


@dataclass(frozen=True)
class Nights:
    entries: tuple[Entry, ...]  # oldest first

    @classmethod
    def read(cls, stored: Any, today: int) -> "Nights":
        entries = (Entry(*each) for each in stored or ())
        return cls(tuple(each for each in entries if 0 < today - each.day < KEPT_DAYS))

    def write(self) -> list[list[Any]]:
        return [list(each) for each in self.entries]

    def plus(self, entry: Entry) -> "Nights":
        return Nights((*self.entries, entry))

    @property
    def latest(self) -> Entry:
        return self.entries[-1]

    def last(self, days: int) -> "Nights":
        return Nights(tuple(each for each in self.entries if self.latest.day - each.day < days))

    def any_was(self, *states: Charging) -> bool:
        return any(each.charging in states for each in self.entries)

    @property
    def lows(self) -> dict[int, float]:
        """By day, for the nights that were seen."""
        return {each.day: each.low for each in self.entries if each.low is not None}

    @property
    def plateau(self) -> float | None:
        peaks = [each.peak for each in self.entries if each.charging == "filled"]
        return median(peaks) if peaks else None

    @property
    def usual_low(self) -> float | None:
        lows = [each.low for each in self.entries if each.charging == "filled" and each.low is not None]
        return median(lows) if lows else None

    @property
    def usual_close(self) -> float | None:
        closes = [each.close for each in self.entries if each.charging == "filled"]
        return median(closes) if closes else None

    @property
    def highest_absorption(self) -> float | None:
        """None at first, since one day's plateau may have been only the float voltage."""
        held = sorted(each.absorption for each in self.entries if each.absorption)
        if len(held) >= WEEK:
            held.pop()  # the month's equalising
        return held[-1] if len(held) > 1 else None
