"""The arrays' field logs, what happened to them, and faults laid over their real days."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from edge.config.array import Array
from edge.core.day import Day
from edge.core.series import Floats, Records
from sim.rigs.data import field_log

Values = dict[str, Floats]

# The days that are not healthy, first and last. Model-labelled from plots.
EVENTS = {
    "nicosia": [],
    "bolzano": [  # large losses of current, perhaps snow
        (day, day)
        for day in ("2013-02-12", "2013-02-24", "2016-01-03", "2018-03-01", "2018-11-14", "2018-12-19")
    ],
    "campo_grande": [],
    "bangkok_array": [("2023-08-02", "2023-12-31")],  # the output halves overnight, and stays so
}
# Its folder has no [pv] table, and its tilt is unknown. This is an owner's guess.
_BANGKOK = Array(tilt=10, azimuth=180, peak_watts=8000)
_OPEN_CIRCUIT = 1.2  # times the working voltage


@cache
def field_array(name: str) -> tuple[list[Day], Array]:
    config, days = field_log(name)
    return list(days), config.pv or _BANGKOK


def between(days: list[Day], first: str, last: str) -> list[Day]:
    return [day for day in days if first <= day.date.isoformat() <= last]


def is_healthy(name: str, date: datetime.date) -> bool:
    return not any(first <= date.isoformat() <= last for first, last in EVENTS[name])


def altered(day: Day, change: Callable[[Values, Floats], Values]) -> Day:
    """`change` takes the channels and each record's solar hour."""
    series = (
        replace(each, values=change(dict(each.values), (each.middle - day.start) / 3600))
        for each in day.records.series
    )
    return replace(day, records=Records(tuple(series)))


def power_alone(day: Day) -> Day:
    def change(values: Values, _: Floats) -> Values:
        for amps in [name for name in values if name.startswith("pv_current")]:
            watts = values.pop(amps.replace("current", "voltage")) * values.pop(amps)
            values["pv_power"] = values.get("pv_power", 0) + watts
        return values

    return altered(day, change)


def dimmed(day: Day, share: float, first: float = 0, last: float = 24) -> Day:
    """With a share of its output between two solar hours. With none, it stands at open circuit."""
    step = day.records.series[0].seconds / 3600

    def change(values: Values, hour: Floats) -> Values:
        within = np.clip(
            (np.minimum(hour + step / 2, last) - np.maximum(hour - step / 2, first)) / step, 0, 1
        )
        factors = dict.fromkeys(("pv_current", "pv_power"), share)
        factors["pv_voltage"] = 1 if share else _OPEN_CIRCUIT
        return {
            name: each * (1 + (factors.get(name, 1) - 1) * within.round(6)) for name, each in values.items()
        }

    return altered(day, change)
