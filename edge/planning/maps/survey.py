"""Stations' values, month by month: what is mapped, wherever it came from."""

import calendar
import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from drivers.common.errors import InputError
from edge.core.series import Floats
from edge.planning.maps.distance import Points, great_circle_km
from edge.planning.maps.kriging import FEWEST_STATIONS, MOST_STATIONS
from edge.planning.maps.quantities import Quantity, days_in, mean_day, sunshine_fraction

# Stations closer than this see the same sky, and would ask kriging for two values in one place.
_SAME_PLACE_KM = 0.1
_MOST_NAMED = 5
_CLEAREST = 0.85  # of the irradiation above the atmosphere; no month's mean reaches it


class Observation(NamedTuple):
    month: int | None  # None where a file has one undated value for each station
    station: str
    latitude: float
    longitude: float
    value: float


@dataclass(frozen=True)
class Layer:
    """The stations that have a value for one map."""

    month: int | None
    names: tuple[str, ...]
    points: Points
    values: Floats
    annual: bool = False  # the mean of all twelve months

    @property
    def label(self) -> str:
        return calendar.month_name[self.month] if self.month else "Year" if self.annual else "Undated"


@dataclass(frozen=True)
class Survey:
    source: str
    quantity: Quantity
    layers: list[Layer]
    notes: list[str]  # what was understood or left out, for the user


def layers_of(observations: Iterable[Observation]) -> list[Layer]:
    """Where a station has several values of a month, as from several years, their mean stands."""
    months: dict[int | None, dict[tuple[str, float, float], list[float]]] = defaultdict(dict)
    for month, name, latitude, longitude, value in observations:
        months[month].setdefault((name, latitude, longitude), []).append(value)
    return [
        Layer(
            month,
            tuple(name for name, _, _ in stations),
            np.array([position for _, *position in stations]),
            np.array([sum(values) / len(values) for values in stations.values()]),
        )
        for month, stations in sorted(months.items())
    ]


def as_fractions(hours: Layer) -> Layer:
    fractions = sunshine_fraction(hours.values, hours.points[:, 0], hours.month)
    lit = np.flatnonzero(np.isfinite(fractions))
    return Layer(hours.month, tuple(hours.names[index] for index in lit), hours.points[lit], fractions[lit])


def look_like_hours(layers: list[Layer]) -> bool:
    """Whether every value fits into its day as hours, while many are more than the sun gives as kWh/m²."""
    if not layers:
        return False
    totals = np.median(np.concatenate([layer.values for layer in layers])) > 24
    daily = np.concatenate([layer.values / (days_in(layer.month) if totals else 1) for layer in layers])
    length, above = np.hstack([mean_day(layer.points[:, 0], layer.month) for layer in layers])
    return bool((daily <= length).all() and np.mean(daily > _CLEAREST * above) > 0.05)


def annual_mean(months: list[Layer]) -> Layer | None:
    """Of the places that have all twelve months, each weighted by its days. None with too few of them."""
    places: dict[tuple[float, ...], list[tuple[str, float]]] = defaultdict(list)
    for layer in months:
        for name, point, value in zip(layer.names, layer.points.tolist(), layer.values, strict=True):
            places[tuple(point)].append((name, value * days_in(layer.month) / days_in(None)))
    whole = {point: each for point, each in places.items() if len(each) == 12}
    if len(whole) < FEWEST_STATIONS:
        return None
    names = tuple(each[0][0] for each in whole.values())
    values = np.array([sum(value for _, value in each) for each in whole.values()])
    return Layer(None, names, np.array(list(whole)), values, annual=True)


def mappable(survey: Survey, months: Collection[int]) -> Survey:
    """The months asked for (or all) that have enough stations, with those in one place averaged.

    After twelve months comes their mean.
    """
    wanted = [layer for layer in survey.layers if not months or layer.month in months]
    if (most := max((len(layer.values) for layer in wanted), default=0)) > MOST_STATIONS:
        raise InputError(
            f"{survey.source}: {most:,} stations, and the limit is {MOST_STATIONS:,}. Map a region."
        )
    if not wanted:
        raise InputError(
            f"{survey.source}: no station has a position and a value of {survey.quantity.name}"
            + (
                " in that month. Choose another --month, or leave it out."
                if months
                else ". There is nothing to map."
            )
        )
    layers, shared = zip(*map(_merged, wanted), strict=True)
    enough = [layer for layer in layers if len(layer.values) >= FEWEST_STATIONS]
    if not enough:
        raise InputError(
            f"{survey.source}: too few stations. Kriging needs values at {FEWEST_STATIONS} different places "
            f"or more, and there are {max(len(layer.values) for layer in layers)}. Add stations."
        )
    groups = list(dict.fromkeys(group for each in shared for group in each))
    notes = [f"In one place, and so averaged: {group}." for group in groups[:_MOST_NAMED]]
    if groups[_MOST_NAMED:]:
        notes.append(f"And {len(groups) - _MOST_NAMED} more such places.")
    left_out = sorted(
        {*months, *(layer.month or 0 for layer in wanted)} - {layer.month or 0 for layer in enough}
    )
    if left_out:
        names = ", ".join(calendar.month_name[month] for month in left_out)
        notes.append(f"Left out, with fewer than {FEWEST_STATIONS} stations: {names}.")
    if year := annual_mean(enough):
        enough.append(year)
    return dataclasses.replace(survey, layers=enough, notes=survey.notes + notes)


def _merged(layer: Layer) -> tuple[Layer, list[str]]:
    """The layer with stations in one place averaged, and the names of those groups."""
    count, place = connected_components(great_circle_km(layer.points, layer.points) < _SAME_PLACE_KM)
    groups = [np.flatnonzero(place == number) for number in range(count)]
    names = tuple(" + ".join(layer.names[index] for index in group[:_MOST_NAMED]) for group in groups)
    points = layer.points[[group[0] for group in groups]]
    values = np.array([layer.values[group].mean() for group in groups])
    shared = [name for name, group in zip(names, groups, strict=True) if len(group) > 1]
    return Layer(layer.month, names, points, values), shared
