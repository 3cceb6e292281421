"""One sizing, from the sunlight and the load to the curves."""

from dataclasses import dataclass

from drivers.common.errors import OperationError
from edge.core.series import Floats
from edge.planning.output import percent
from edge.planning.sizing.balance import Balance
from edge.planning.sizing.catalogue import Catalogue
from edge.planning.sizing.low_sun import low_sun_days
from edge.planning.sizing.search import (
    Curve,
    Goal,
    System,
    cheapest,
    iso_reliability,
    loss_of_load,
    lowest_loss,
)
from edge.planning.sizing.weather import Weather


@dataclass(frozen=True)
class Study:
    weather: Weather
    low_sun: Weather | None
    load: Floats
    catalogue: Catalogue
    goal: Goal
    curves: list[Curve]  # the pair with the cheapest system first

    @property
    def best(self) -> System:
        return cheapest(self.curves[0])

    @property
    def limits_matter(self) -> bool:
        """Whether any system too large to be searched would cost less than the best one found."""
        just_beyond = ((self.goal.most_panels + 1, 1), (1, self.goal.most_batteries + 1))
        return any(
            self.catalogue.costs.yearly_cost(panel, panels, battery, batteries) < self.best.yearly_cost
            for panel in self.catalogue.panel
            for battery in self.catalogue.battery
            for panels, batteries in just_beyond
        )

    def losses(self, weather: Weather, systems: list[System]) -> Floats:
        return loss_of_load(Balance(weather, self.load, self.catalogue), self.catalogue, systems)


def size(weather: Weather, load: Floats, catalogue: Catalogue, goal: Goal, cautious: bool = False) -> Study:
    """A cautious system must meet the goal on the low-sun days, run end to end, as well as on all days."""
    low_sun = low_sun_days(weather) if cautious else None
    balances = [Balance(each, load, catalogue) for each in (weather, low_sun) if each]
    curves = iso_reliability(balances, catalogue, goal)
    if not curves:
        raise OperationError(
            f"A loss of load of {percent(goal.loss_of_load, 'g')} cannot be met with up to "
            f"{goal.most_panels} panels and {goal.most_batteries} batteries: the best is "
            f"{percent(lowest_loss(balances, catalogue, goal), '.2f')}. "
            "Raise --max-panels, --max-batteries or --llp, or list larger products."
        )
    return Study(weather, low_sun, load, catalogue, goal, curves)
