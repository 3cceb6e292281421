"""What can be bought, and what it costs to own."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from drivers.common.tables import Range
from edge.core.series import Floats

EXAMPLE = Path(__file__).with_name("example.toml")

MOST_PAIRS = 200

Money = Annotated[float, Range(0, 1e12)]


@dataclass(frozen=True, kw_only=True)
class Panel:
    name: str
    watts: Annotated[float, Range(1, 1e6)]
    price: Money
    percent_per_k: Annotated[float, Range(-1, 0)] = -0.45
    noct: Annotated[float, Range(20, 80)] = 45.0
    loss_percent: Annotated[float, Range(0, 90)] = 10.0

    def power(self, poa: Floats, temp_air: Floats) -> Floats:
        """In W. The thesis's equation 5.6, with the cell's temperature from its NOCT."""
        cell = temp_air + (self.noct - 20) * poa / 800
        warm = (1 + self.percent_per_k / 100 * (cell - 25)).clip(0)
        return self.watts * poa / 1000 * warm * (1 - self.loss_percent / 100)


@dataclass(frozen=True, kw_only=True)
class Battery:
    name: str
    capacity_ah: Annotated[float, Range(0.1, 1e6)]
    voltage: Annotated[float, Range(1, 1500)]
    price: Money
    usable_percent: Annotated[float, Range(5, 100)] = 50.0
    efficiency_percent: Annotated[float, Range(30, 100)] = 85.0
    life_years: Annotated[float, Range(0.5, 100)] = 10.0

    @property
    def usable_wh(self) -> float:
        """Equation 5.8."""
        return self.capacity_ah * self.voltage * self.usable_percent / 100


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The defaults are the thesis's."""

    interest_percent: Annotated[float, Range(0, 100)] = 8.0
    inflation_percent: Annotated[float, Range(0, 100)] = 1.5
    life_years: Annotated[float, Range(1, 100)] = 25.0
    maintenance_percent: Annotated[float, Range(0, 100)] = 1.0
    installation_per_watt: Money = 0.6
    overhead_percent: Annotated[float, Range(0, 1000)] = 30.0
    fixed: Money = 0.0

    def first_cost(self, panel: Panel, panels: int, battery: Battery, batteries: int) -> float:
        """Equation 5.15."""
        parts = panels * panel.price + batteries * battery.price
        installation = self.installation_per_watt * panels * panel.watts
        return parts * (1 + self.overhead_percent / 100) + installation + self.fixed

    def yearly_cost(self, panel: Panel, panels: int, battery: Battery, batteries: int) -> float:
        """The life-cycle cost as equal yearly payments: equations 5.13, 5.14 and 5.16 to 5.18."""
        first = self.first_cost(panel, panels, battery, batteries)
        capital = first * (self.interest_percent / 100 + self._sinking_fund(self.life_years))
        inflation = (1 + self.inflation_percent / 100) ** self.life_years
        maintenance = first * self.maintenance_percent / 100 * inflation
        if battery.life_years >= self.life_years:
            return capital + maintenance
        return capital + maintenance + batteries * battery.price * self._sinking_fund(battery.life_years)

    def _sinking_fund(self, years: float) -> float:
        """The yearly saving that grows to 1 in that time."""
        rate = self.interest_percent / 100
        growth = (1 + rate) ** years - 1
        return rate / growth if growth else 1 / years


@dataclass(frozen=True, kw_only=True)
class Catalogue:
    panel: tuple[Panel, ...]
    battery: tuple[Battery, ...]
    costs: Costs = field(default_factory=Costs)

    def __post_init__(self) -> None:
        if not 1 <= len(self.panel) * len(self.battery) <= MOST_PAIRS:
            raise ValueError(
                f"list at least one [[panel]] and one [[battery]], and at most {MOST_PAIRS} pairs."
            )
        for products in (self.panel, self.battery):
            name, count = Counter(each.name for each in products).most_common(1)[0]
            if count > 1:
                raise ValueError(f'{count} products are named "{name}". Give each a name of its own.')
