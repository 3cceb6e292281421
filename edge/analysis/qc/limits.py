"""Readings that cannot be true, judged one record at a time."""

import numpy as np

from drivers.common.channels import CHANNELS, measurand
from edge.analysis.qc.flags import COMPONENTS, LONGEST_INSTANT, highest_possible
from edge.core.series import Floats, Mask
from edge.solar.position import Sun

_NIGHT, _BRIGHTEST_NIGHT = -10.0, 50.0  # degrees, W/m²; BSRN would allow a full beam at midnight


def within_range(channel: str, values: Floats) -> Floats:
    """With NaN for what the channel cannot read anywhere on Earth."""
    known = measurand(channel)
    return np.where((values < known.lowest) | (values > known.highest), np.nan, values) if known else values


def impossible_under(sun: Sun, channel: str, values: Floats, seconds: float) -> Mask:
    """Irradiance that no sky gives with the sun where it stands."""
    highest: Floats | float = CHANNELS[channel].highest
    # BSRN's limits hold for an instant, and within a long record the sun may stand far higher.
    if seconds <= LONGEST_INSTANT and channel in COMPONENTS:
        highest = np.where(sun.elevation < _NIGHT, _BRIGHTEST_NIGHT, highest_possible(channel, sun))
    return (values < CHANNELS[channel].lowest) | (values > highest)
