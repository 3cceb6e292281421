"""Sizing the plain way, with the equations written out again: the oracle for the search."""

import itertools

from edge.core.series import Floats
from edge.planning.sizing.catalogue import Battery, Catalogue, Costs, Panel
from edge.planning.sizing.search import Goal
from edge.planning.sizing.weather import Weather


def simulate(
    weather: Weather, load: Floats, panel: Panel, panels: int, battery: Battery, batteries: int
) -> float:
    """The loss of load, an hour at a time, repeating the record until the battery ends as it began."""
    hours = list(
        zip(weather.poa.ravel().tolist(), weather.temp_air.ravel().tolist(), itertools.cycle(load.tolist()))
    )
    full = batteries * battery.voltage * battery.capacity_ah * battery.usable_percent / 100
    charge, began = full, None
    while began is None or abs(charge - began) > 1e-9:
        began, unmet = charge, 0.0
        for poa, air, demand in hours:
            cell = air + poa * (panel.noct - 20) / 800
            power = panels * panel.watts * poa / 1000 * (1 + panel.percent_per_k / 100 * (cell - 25))
            surplus = power * (1 - panel.loss_percent / 100) - demand
            if surplus > 0:
                charge = min(full, charge + surplus * battery.efficiency_percent / 100)
            else:
                unmet += max(0.0, -surplus - charge)
                charge = max(0.0, charge + surplus)
    return unmet / sum(demand for _, _, demand in hours)


def yearly_cost(costs: Costs, panel: Panel, panels: int, battery: Battery, batteries: int) -> float:
    rate, life = costs.interest_percent / 100, costs.life_years
    components = (panels * panel.price + batteries * battery.price) * (1 + costs.overhead_percent / 100)
    components += costs.installation_per_watt * panels * panel.watts + costs.fixed
    actualisation = rate / (1 - (1 + rate) ** -life)
    maintenance = components * costs.maintenance_percent / 100 * (1 + costs.inflation_percent / 100) ** life
    replacement = batteries * battery.price * rate / ((1 + rate) ** battery.life_years - 1)
    return actualisation * components + maintenance + replacement


def brute_force(
    weather: Weather, load: Floats, catalogue: Catalogue, goal: Goal
) -> tuple[float, str, int, str, int]:
    """(cost, panel, panels, battery, batteries) of the cheapest of all systems that meet the goal."""
    systems = itertools.product(
        catalogue.panel, range(1, goal.most_panels + 1), catalogue.battery, range(1, goal.most_batteries + 1)
    )
    return min(
        (
            yearly_cost(catalogue.costs, panel, panels, battery, batteries),
            panel.name,
            panels,
            battery.name,
            batteries,
        )
        for panel, panels, battery, batteries in systems
        if simulate(weather, load, panel, panels, battery, batteries) <= goal.loss_of_load
    )
