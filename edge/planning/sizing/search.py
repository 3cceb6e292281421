"""The exact search, in place of the thesis's genetic algorithm.

Another panel never raises the loss of load and never lowers the cost. So for each product pair and each
number of batteries, bisection finds the fewest panels that meet the target, and the cheapest system is
one of those.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats
from edge.planning.sizing.balance import Balance, Systems
from edge.planning.sizing.catalogue import Battery, Catalogue, Panel

# Sums of floats leave this much of a loss that is really none.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Goal:
    loss_of_load: float = 0.01
    most_panels: int = 200
    most_batteries: int = 60


@dataclass(frozen=True)
class System:
    panel: Panel
    panels: int
    battery: Battery
    batteries: int
    first_cost: float
    yearly_cost: float


Curve = list[System]


def iso_reliability(balances: Sequence[Balance], catalogue: Catalogue, goal: Goal) -> list[Curve]:
    """For each pair that can meet the goal in every balance, the systems with no part to spare."""
    shape = (len(catalogue.panel), len(catalogue.battery), goal.most_batteries)
    panel, battery, extra = np.indices(shape).reshape(3, -1)
    failing, meeting = np.zeros_like(panel), np.full_like(panel, goal.most_panels + 1)
    while (rows := np.flatnonzero(meeting - failing > 1)).size:
        # Small systems are the usual answer, so the halving is geometric.
        trial = np.sqrt((failing[rows] + 1) * (meeting[rows] - 1)).astype(int)
        losses = _worst(balances, Systems(panel[rows], trial, battery[rows], extra[rows] + 1))
        meets = losses <= goal.loss_of_load + _ROUNDING
        meeting[rows[meets]], failing[rows[~meets]] = trial[meets], trial[~meets]
    fewest = meeting.reshape(shape)
    curves = [
        _corners(catalogue, catalogue.panel[i], catalogue.battery[j], fewest[i, j].tolist(), goal)
        for i, j in np.ndindex(shape[:2])
    ]
    return sorted(filter(None, curves), key=lambda curve: cheapest(curve).yearly_cost)


def cheapest(curve: Curve) -> System:
    return min(curve, key=lambda system: system.yearly_cost)


def loss_of_load(balance: Balance, catalogue: Catalogue, systems: Sequence[System]) -> Floats:
    rows = [
        (
            catalogue.panel.index(each.panel),
            each.panels,
            catalogue.battery.index(each.battery),
            each.batteries,
        )
        for each in systems
    ]
    return balance.loss_of_load(Systems(*np.array(rows).T))


def lowest_loss(balances: Sequence[Balance], catalogue: Catalogue, goal: Goal) -> float:
    """What the largest system allowed achieves."""
    panel, battery = np.indices((len(catalogue.panel), len(catalogue.battery))).reshape(2, -1)
    most = np.ones_like(panel)
    return float(
        _worst(balances, Systems(panel, most * goal.most_panels, battery, most * goal.most_batteries)).min()
    )


def _worst(balances: Sequence[Balance], systems: Systems) -> Floats:
    return np.max([each.loss_of_load(systems) for each in balances], axis=0)


def _corners(catalogue: Catalogue, panel: Panel, battery: Battery, fewest: list[int], goal: Goal) -> Curve:
    curve, before = [], goal.most_panels + 1
    for batteries, panels in enumerate(fewest, start=1):
        if panels < before:
            parts = (panel, panels, battery, batteries)
            curve.append(
                System(*parts, catalogue.costs.first_cost(*parts), catalogue.costs.yearly_cost(*parts))
            )
            before = panels
    return curve
