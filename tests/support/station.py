"""A station's configuration and database, made quickly."""

import datetime

import numpy as np

from edge.config.station import load_config
from edge.core.series import Records, Series

STATION = '[station]\nid = "test-1"\nlatitude = 32.38\nlongitude = 3.81\naltitude = 450\n'
DATE = datetime.date(2024, 6, 21)


def write_config(folder, more=""):
    """`more` continues the [station] table, and may open others."""
    path = folder / "station.toml"
    path.write_text(STATION + more)
    return path


def make_config(folder, more=""):
    return load_config(write_config(folder, more))


def arc_of_days(site, first=DATE, days=1, seconds=60, peak=900.0):
    """GHI that rises and falls once a day. It is no real sky, only something to store and summarise."""
    start = np.ceil(site.day_start(first) / seconds) * seconds + np.arange(days * 86400 // seconds) * seconds
    phase = 2 * np.pi * (start + site.solar_offset) / 86400
    return Records((Series(start, seconds, {"ghi": np.round(np.maximum(-peak * np.cos(phase), 0), 1)}),))
