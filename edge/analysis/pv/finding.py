"""What the diagnosis found in one string, or in the whole array, before its cost is weighed."""

from dataclasses import dataclass, field

import numpy as np

from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.core.series import Floats, Mask


@dataclass(frozen=True)
class Finding:
    kind: str
    string: StringDay
    rows: Mask  # while it was seen
    costly: Mask  # those of the rows in which the controller wanted more
    size: dict[str, float] = field(default_factory=dict)  # evidence particular to the kind
    sigmas: float = np.inf  # how far outside the healthy band a lasting fault lies

    @property
    def lost_watts(self) -> Floats:
        return np.where(self.costly, self.string.healthy_watts - self.string.watts, 0)

    @property
    def loss(self) -> float:
        return self.share(self.lost_watts)

    def share(self, watts: Floats) -> float:
        """Of the energy that the string would have given today without this finding."""
        return float(watts.sum() / max(np.maximum(self.string.watts, 0).sum() + self.lost_watts.sum(), 1e-9))


def shaded_rows(day: ArrayDay, findings: list[Finding]) -> Mask:
    shaded = np.zeros(len(day.inputs.start), dtype=bool)
    for found in findings:
        shaded |= found.rows & (found.kind == "shading")
    return shaded
