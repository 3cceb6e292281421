"""Records as the logbook would have them: rescaled by its calibrations, less what is bad or was disturbed."""

import math
from dataclasses import replace

import numpy as np

from edge.core.logbook import VISITS, Logbook
from edge.core.series import Floats, Mask, Records, Series


def corrected(records: Records) -> Records:
    return replace(records, series=tuple(_corrected(each, records.logbook) for each in records.series))


def masked(logbook: Logbook, channel: str, middle: Floats, seconds: float) -> Mask:
    """The intervals in which a person has explained why a channel has no readings."""
    where = np.zeros(len(middle), dtype=bool)
    for entry in logbook:
        if channel in entry.channels and entry.kind in (*VISITS, "bad"):
            where |= entry.covers(middle - seconds / 2, seconds)
    return where


def _corrected(series: Series, logbook: Logbook) -> Series:
    values = dict(series.values)
    for entry in logbook:
        # A few minutes' disturbance is lost in a long record, which is worth more than it is spoilt.
        is_disturbed = entry.kind in VISITS and series.seconds <= entry.span[1] - entry.span[0]
        multiplier = math.nan if is_disturbed else entry.multiplier
        if multiplier and len(series) and entry.touches(series.start[0], series.start[-1] + series.seconds):
            rows = entry.covers(series.start, series.seconds)
            for channel in values.keys() & set(entry.channels):
                values[channel] = np.where(rows, values[channel] * multiplier, values[channel])
    return replace(series, values=values)
