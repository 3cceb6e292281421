"""A battery's set-points, and the limits beyond which it is in trouble.

The live alarms and the daily check both take their limits from here. No numpy: the resident process
imports this. The arithmetic works on a number and on an array alike.
"""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

from edge.config.battery import Battery
from edge.core.site import Site
from edge.solar import climate


class _Cell(NamedTuple):
    absorption: float
    floating: float
    equalize: float | None
    low: float
    recovered: float  # how far above `low` a deep discharge has ended
    compensation: float  # V/K


# Controller defaults (BougeRV Sunflow manual, Libre Solar firmware). Where they differ, the higher.
_CELLS = {
    "flooded": _Cell(14.6 / 6, 13.8 / 6, 15.0 / 6, 11.6 / 6, 0.8 / 6, -0.003),
    "agm": _Cell(14.4 / 6, 13.8 / 6, None, 11.6 / 6, 0.8 / 6, -0.003),
    "gel": _Cell(14.2 / 6, 13.8 / 6, None, 11.6 / 6, 0.8 / 6, -0.003),
    "lifepo4": _Cell(14.4 / 4, 13.6 / 4, None, 12.2 / 4, 0.7 / 4, 0.0),
}
_COLDEST, _HOTTEST = -20.0, 45.0  # °C
# With no thermometer, a battery is allowed the voltage of a cool one.
_COOL = 15.0
_COLDER_THAN_AIR = 8.0  # K; a battery is slow to warm in the morning
_COLDEST_BOX = -30.0

# V a cell. Controllers differ from the defaults by more than a voltmeter errs on the user's own figure.
_DEFAULT_MARGIN, _GIVEN_MARGIN = 0.06, 0.035
# Makers' equalising voltages spread further still.
_EQUALIZE_MARGIN = 0.11
# V/K a cell: controllers compensate by anything from 3 to 5 mV/K.
_COMPENSATION_DOUBT = 0.002
# V a cell that a discharge of 1 C takes off the terminals, and the most that is ever excused.
_SAG_PER_C, _MOST_SAG = 0.33, 0.13


@dataclass(frozen=True)
class SetPoints:
    """Volts for the whole bank at 25 °C."""

    battery: Battery
    absorption: float
    floating: float
    equalize: float | None
    low: float
    recovered: float
    compensation: float  # V/K
    min_temperature: float
    max_temperature: float

    @property
    def minds_frost(self) -> bool:
        """Lithium must not be charged below freezing, unless the user has named a limit of their own."""
        return not self.battery.lead_acid and self.battery.min_temperature is None

    def shift(self, temperature: Any) -> Any:
        """What temperature adds to the charging set-points."""
        return self.compensation * (temperature - 25)

    def charge_limit(self, temperature: Any) -> Any:
        """Above this, a battery is being either equalised or overcharged."""
        margin = _DEFAULT_MARGIN if self.battery.absorption_voltage is None else _GIVEN_MARGIN
        return self._limit(self.absorption, margin, temperature)

    def highest_limit(self, temperature: Any) -> Any:
        """Above this, not even equalising explains the voltage."""
        if self.equalize is None:
            return self.charge_limit(temperature)
        margin = _EQUALIZE_MARGIN if self.battery.equalize_voltage is None else _DEFAULT_MARGIN
        return self._limit(self.equalize, margin, temperature)

    def float_limit(self, temperature: Any) -> Any:
        return self._limit(self.floating, _DEFAULT_MARGIN, temperature)

    def implied_temperature(self, absorption: float) -> float:
        """At which the controller would absorb at this voltage, if it compensates as steeply as any."""
        steepest = self.compensation
        if self.battery.compensation_mv_per_k is None and self.battery.lead_acid:
            steepest -= _COMPENSATION_DOUBT * self.battery.cells_in_series
        return 25 + (absorption - self.absorption) / steepest if steepest else 25.0

    def discharge_limit(self, current: Any) -> Any:
        """Below this a battery is nearly empty. A load pulls the terminals down without emptying it."""
        sag = _SAG_PER_C * _positive_part(-current) / self.battery.capacity_ah
        return self.low - (sag - _positive_part(sag - _MOST_SAG)) * self.battery.cells_in_series

    def _limit(self, set_point: float, margin: float, temperature: Any) -> Any:
        if self.battery.lead_acid and self.battery.compensation_mv_per_k is None:
            margin = margin + _COMPENSATION_DOUBT * _positive_part(_COOL - temperature)
        return set_point + self.shift(temperature) + margin * self.battery.cells_in_series


def set_points(battery: Battery) -> SetPoints:
    """The chemistry's defaults, with whatever the user has overridden."""
    cell, cells = _CELLS[battery.chemistry], battery.cells_in_series
    absorption = battery.absorption_voltage or max(cell.absorption * cells, battery.float_voltage or 0)
    low = battery.low_voltage or cell.low * cells
    millivolts = battery.compensation_mv_per_k
    return SetPoints(
        battery=battery,
        absorption=absorption,
        floating=battery.float_voltage or min(cell.floating * cells, absorption),
        equalize=battery.equalize_voltage or (cell.equalize and max(cell.equalize * cells, absorption)),
        low=low,
        recovered=low + cell.recovered * cells,
        compensation=cells * (cell.compensation if millivolts is None else millivolts / 1000),
        min_temperature=_COLDEST if battery.min_temperature is None else battery.min_temperature,
        max_temperature=battery.max_temperature or _HOTTEST,
    )


def assumed_temperature(air: float | None) -> float:
    """For a battery with no thermometer. The air counts only towards the cold, which widens the limits."""
    return _COOL if air is None else min(air - _COLDER_THAN_AIR, _COOL)


def coldest_likely(site: Site, date: datetime.date) -> float:
    """For a station with no thermometer at all: one standard deviation under the season's usual temperature.

    Below freezing the figure is doubled, since a continent's winter is far colder than its latitude says.
    """
    degrees = climate.usual_temperature(site, date) - climate.DOUBT_KELVIN
    return min(degrees, _COOL) if degrees > 0 else max(2 * degrees, _COLDEST_BOX)


def _positive_part(value: Any) -> Any:
    return (value + abs(value)) / 2
