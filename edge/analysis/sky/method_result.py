"""What one method makes of a day."""

import math
from dataclasses import dataclass
from typing import Any

from edge.core.arrays import rounded


@dataclass(frozen=True)
class MethodResult:
    """Smooth enough while the statistic is within the threshold. NaN where the method cannot judge."""

    statistic: float = math.nan
    threshold: float = math.nan

    @property
    def score(self) -> float:
        return self.statistic / self.threshold

    def figures(self, bright: bool) -> dict[str, Any]:
        """An overcast sky is smooth too, so no method calls a dull day clear."""
        return {
            "clear": None if math.isnan(self.score) else bool(bright and self.score <= 1),
            "statistic": rounded(self.statistic, 2),
            "threshold": rounded(self.threshold, 2),
        }
