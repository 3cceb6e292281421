"""How far an estimate lies from the measurements."""

import math
from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats


@dataclass(frozen=True)
class Score:
    """`bias` and `nrmse` are shares of the mean measurement (the thesis's equation 3.64)."""

    count: int
    rmse: float
    bias: float
    nrmse: float


def score(estimate: Floats, measured: Floats) -> Score:
    """Over the rows that have both."""
    both = np.isfinite(estimate) & np.isfinite(measured)
    if not both.any():
        return Score(0, math.nan, math.nan, math.nan)
    error, mean = estimate[both] - measured[both], float(measured[both].mean()) or math.nan
    rmse = float(np.sqrt(np.mean(error**2)))
    return Score(int(both.sum()), rmse, float(error.mean()) / mean, rmse / mean)
