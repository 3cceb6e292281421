"""Takens's delay embedding, which the thesis clusters for both forecasts and sizing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.core.series import Floats


def delay_embedding(values: Floats, dimension: int, before: float = np.nan) -> Floats:
    """Row i holds the `dimension` values up to and including i, oldest first. `before` precedes the first."""
    return sliding_window_view(np.concatenate([np.full(dimension - 1, before), values]), dimension)
