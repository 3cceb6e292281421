"""A nightly measurement against the battery's own, from nights of like current, charge and temperature.

A night becomes a reference only while its conditions are new and its value is ordinary. References are never
replaced, so slow ageing is not learnt.
"""

import math
from dataclasses import astuple, dataclass
from statistics import median, median_low
from typing import Any

_NEIGHBOURS = 5
_FEWEST_NEIGHBOURS = 3
_MOST_REFERENCES = 40
_RECENT_NIGHTS = 7
_STANDS_DAYS = 2  # a verdict outlives its last measurement by so long
_KELVIN = 10.0  # makes two nights one unit unlike, as does a doubled current
_ALIKE, _TOO_UNLIKE = 0.5, 2.0
_ERROR_PER_UNIT = 0.06  # in the logarithm of the value


@dataclass(frozen=True)
class Night:
    value: float  # at 25 °C; more is worse
    error: float  # standard error, as a share
    amps: float
    degrees: float
    depth: float  # of discharge, in units of unlikeness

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
    error: float  # in its logarithm


@dataclass(frozen=True)
class History:
    references: tuple[Night, ...] = ()
    rises: tuple[Rise, ...] = ()

    @classmethod
    def read(cls, stored: Any) -> "History":
        references, rises = stored or ((), ())
        return cls(tuple(Night(*each) for each in references), tuple(Rise(*each) for each in rises))

    def write(self) -> list[Any]:
        return [
            [[float(f"{number:.4g}") for number in astuple(night)] for night in self.references],
            [[rise.day, round(rise.ratio, 3), round(rise.error, 3)] for rise in self.rises],
        ]

    def after(self, night: Night | None, day: int, limit: float) -> "History":
        """With another night. `limit` is the ratio that makes a fault."""
        if night is None:
            return self
        nearest = sorted(self.references, key=night.unlikeness)[:_NEIGHBOURS]
        like = [each for each in nearest if night.unlikeness(each) < _TOO_UNLIKE]
        rises = self.rises
        if len(like) >= _FEWEST_NEIGHBOURS:
            rises = (*rises, _rise(night, like, day))[-_RECENT_NIGHTS:]
        novel = len(nearest) < _NEIGHBOURS or night.unlikeness(nearest[-1]) > _ALIKE
        ordinary = not rises or math.log(rises[-1].ratio) < math.log(limit) / 2 + rises[-1].error
        keep = novel and ordinary and len(self.references) < _MOST_REFERENCES
        return History((*self.references, night) if keep else self.references, rises)

    def ratio(self, day: int) -> float | None:
        """The latest ratio, while it stands."""
        return self.rises[-1].ratio if self.rises and day - self.rises[-1].day <= _STANDS_DAYS else None

    def risen(self, day: int, limit: float) -> float | None:
        """The last few nights' mean ratio, if they begin and end raised and are surely past `limit`."""
        if self.ratio(day) is None:
            return None
        for count in range(2, len(self.rises) + 1):
            rises = self.rises[-count:]
            if min(rises[0].ratio, rises[-2].ratio, rises[-1].ratio) < math.sqrt(limit):
                continue
            ratio = math.prod(rise.ratio for rise in rises) ** (1 / count)
            error = median(rise.error for rise in rises) / math.sqrt(count)
            # One wild night must not carry the mean.
            typical = min(ratio, median_low(rise.ratio for rise in rises))
            if typical > limit * math.exp(error) and math.log(typical) > 4.5 * error:
                return ratio
        return None


def _rise(night: Night, like: list[Night], day: int) -> Rise:
    usual = median(each.value for each in like)
    scatter = 1.48 * median(abs(math.log(each.value / usual)) for each in like)
    unlike = _ERROR_PER_UNIT * median(night.unlikeness(each) for each in like)
    return Rise(day, night.value / usual, math.hypot(max(scatter, night.error), unlike))
