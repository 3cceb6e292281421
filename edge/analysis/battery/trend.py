"""A nightly measurement against the battery's own, from nights of like current, charge and temperature.

A night becomes a reference only while its conditions are new and its value is ordinary. References are never
replaced, so slow ageing is not learnt.
"""

import math
from dataclasses import astuple, dataclass, replace
from statistics import fmean, median
from typing import Any

_NEIGHBOURS = 14  # like nights; the mean of fewer would be as noisy as the week that is judged by it
_FEWEST_NEIGHBOURS = 3
_MOST_REFERENCES = 80  # keeps the baseline to a few KiB
_RECENT_NIGHTS = 7
_STANDS_DAYS = 2  # a verdict outlives its last measurement by so long
# Unlikeness is a distance between two nights. A doubled current is one unit, and so are this many kelvin.
_KELVIN = 10.0
_ALIKE, _TOO_UNLIKE = 0.7, 2.0
# These were set on simulated plants.
_ERROR_PER_UNIT = 0.04  # share of the value, for each unit of unlikeness
_SURE = 4.0  # standard errors
_MOST_BEND_POWER = 3  # the bend may at most cube a ratio, so it enlarges a rise but cannot make one

MAD_TO_SIGMA = 1.48


@dataclass(frozen=True)
class Night:
    value: float  # at 25 °C; more is worse
    error: float  # standard error, as a share
    amps: float
    degrees: float
    depth: float  # of discharge, in units of unlikeness
    # For a value that changes as the voltage falls: the night's mean voltage, its range to either side,
    # and the share by which the value is larger at the top.
    volts: float = 0.0
    swing: float = 1.0
    bend: float = 0.0

    def value_at(self, volts: float) -> float:
        return self.value * (1 + self.bend * min(max((volts - self.volts) / self.swing, -1), 1))

    def unlikeness(self, other: "Night") -> float:
        return math.hypot(
            math.log2(self.amps / other.amps),
            (self.degrees - other.degrees) / _KELVIN,
            self.depth - other.depth,
        )


@dataclass(frozen=True)
class Rise:
    """A night's value over that of its references."""

    day: int  # ordinal
    ratio: float
    error: float  # the night's own, which more nights average away
    shared_error: float = 0.0  # the references', which they do not
    faulty: bool = False  # the verdict after this night


@dataclass(frozen=True)
class Trend:
    references: tuple[Night, ...] = ()
    rises: tuple[Rise, ...] = ()

    @classmethod
    def read(cls, stored: Any) -> "Trend":
        references, rises = stored or ((), ())
        return cls(tuple(Night(*each) for each in references), tuple(Rise(*each) for each in rises))

    def write(self) -> list[Any]:
        return [
            [[float(f"{number:.5g}") for number in astuple(night)] for night in self.references],
            [[round(number, 3) for number in astuple(rise)] for rise in self.rises],
        ]

    def after(self, night: Night | None, day: int, limit: float) -> "Trend":
        """With another night. `limit` is the ratio that makes a fault."""
        if night is None:
            return self
        nearest = sorted(self.references, key=night.unlikeness)[:_NEIGHBOURS]
        distances = [night.unlikeness(each) for each in nearest]
        rises = self.rises
        if sum(each < _TOO_UNLIKE for each in distances) >= _FEWEST_NEIGHBOURS:
            reach = min(distances[_FEWEST_NEIGHBOURS - 1] + _ALIKE, _TOO_UNLIKE)
            rise = _rise(night, [each for each in nearest if night.unlikeness(each) < reach], day)
            rises = rises[1 - _RECENT_NIGHTS :]
            faulty = _faulty((*rises, rise), limit)
            repaired = rises and rises[-1].faulty and not faulty
            rises = (rise,) if repaired else (*rises, replace(rise, faulty=faulty))
        novel = len(nearest) < _NEIGHBOURS or distances[-1] > _ALIKE
        keep = novel and _ordinary(rises, limit) and len(self.references) < _MOST_REFERENCES
        return Trend((*self.references, night) if keep else self.references, rises)

    def ratio(self, day: int) -> float | None:
        """The latest ratio, while it stands."""
        return self.rises[-1].ratio if self.rises and day - self.rises[-1].day <= _STANDS_DAYS else None

    def risen(self, day: int) -> float | None:
        """The last nights' ratio, while it is a fault."""
        if self.ratio(day) is None or not self.rises[-1].faulty:
            return None
        return fmean(rise.ratio for rise in self.rises[-2:])


def _rise(night: Night, like: list[Night], day: int) -> Rise:
    values = sorted(each.value for each in like)
    trimmed = (len(values) + 2) // 5
    usual = fmean(values[trimmed : len(values) - trimmed])
    scatter = MAD_TO_SIGMA * median(abs(value - usual) for value in values)
    noise = max(scatter, median(each.error * each.value for each in like)) / usual
    unlike = _ERROR_PER_UNIT * median(night.unlikeness(each) for each in like)
    # Nights are compared at one voltage. An offset in it can mislead, so the plain ratio must agree.
    level = night.value_at(median(each.volts for each in like)) / usual
    plain = night.value / usual
    return Rise(
        day,
        ratio=min(level, max(plain, plain**_MOST_BEND_POWER)),
        error=max(noise, night.error * plain),
        shared_error=math.hypot(noise / math.sqrt(len(like)), unlike),
    )


def _ordinary(rises: tuple[Rise, ...], limit: float) -> bool:
    return not rises or (not rises[-1].faulty and rises[-1].ratio < math.sqrt(limit) + rises[-1].error)


def _faulty(rises: tuple[Rise, ...], limit: float) -> bool:
    """A fault begins when the last few nights are surely past `limit`, and lasts until they are ordinary."""
    if len(rises) < 2:
        return False
    before, last = rises[-2:]
    # Hysteresis level: the geometric mean of 1 and the larger of the limit and the median faulty ratio.
    stood = [rise.ratio for rise in rises if rise.faulty]
    raised = math.sqrt(max(limit, median(stood)) if stood else limit)
    if last.ratio < raised - last.error or fmean([before.ratio, last.ratio]) < raised:
        return False
    return before.faulty or (
        last.ratio > raised and any(_past(rises[first:], limit) for first in range(len(rises) - 1))
    )


def _past(rises: tuple[Rise, ...], limit: float) -> bool:
    ratios = sorted(rise.ratio for rise in rises)
    ratios[-1] = ratios[-2]  # one wild night must not carry the mean
    own = median(rise.error for rise in rises) / math.sqrt(len(rises))
    error = math.hypot(own, median(rise.shared_error for rise in rises))
    # The limit allows for what no night's scatter shows, so the two uncertainties are independent.
    return fmean(ratios) - 1 > math.hypot(limit - 1, _SURE * error)
