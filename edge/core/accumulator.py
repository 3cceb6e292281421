"""One channel's samples over one interval, reduced as they come."""

import math
from typing import Any


class Accumulator:
    """Welford's method, which stays exact for a small spread on a large value."""

    __slots__ = ("count", "maximum", "mean", "minimum", "squares")

    def __init__(self) -> None:
        self.count = 0
        self.mean = self.squares = 0.0
        self.minimum, self.maximum = math.inf, -math.inf

    def add(self, value: float) -> None:
        self.count += 1
        distance = value - self.mean
        self.mean += distance / self.count
        self.squares += distance * (value - self.mean)
        self.minimum, self.maximum = min(self.minimum, value), max(self.maximum, value)

    def statistics(self) -> list[Any]:
        """Mean, minimum, maximum, standard deviation of the population, count."""
        deviation = math.sqrt(max(self.squares, 0) / self.count)
        # Seven digits hold all that a 32-bit register does. More would only fill the disk.
        extremes = (float(f"{each:.7g}") for each in (self.mean, self.minimum, self.maximum))
        return [*extremes, float(f"{deviation:.5g}"), self.count]

    @classmethod
    def pool(cls, *parts: list[Any]) -> list[Any]:
        """The statistics of several parts of one interval, as if it had been taken whole."""
        whole = cls()
        whole.count = sum(part[4] for part in parts)
        whole.mean = sum(part[0] * part[4] for part in parts) / whole.count
        whole.minimum, whole.maximum = min(part[1] for part in parts), max(part[2] for part in parts)
        whole.squares = sum(n * (std**2 + (mean - whole.mean) ** 2) for mean, _, _, std, n in parts)
        return whole.statistics()
