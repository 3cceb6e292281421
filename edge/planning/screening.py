"""Screened records for the planning commands, which work on years at a time."""

import numpy as np

from edge.analysis.qc.screened_day import screen_days
from edge.core.day import split_days
from edge.core.series import Floats, Records, Series
from edge.core.site import Site


def screened_series(site: Site, series: Series) -> Series:
    """What each screened day goes by. DNI and DHI are missing where GHI contradicts them."""
    parts: dict[str, list[Floats]] = {channel: [] for channel in series.values}
    for screened in screen_days(split_days(site, Records((series,)))):
        (day,) = screened.records.series
        contradicted = screened.disagreement[screened.grid.slots(day.middle)]
        for channel, values in day.values.items():
            parts[channel].append(np.where(contradicted & (channel in ("dni", "dhi")), np.nan, values))
    return Series(series.start, series.seconds, {name: np.concatenate(each) for name, each in parts.items()})
