"""Measured irradiance under clocks that are wrong by a known amount."""

from functools import cache

import numpy as np

from edge.analysis.qc.sun_time import correction_by_sun, within_half_a_day
from edge.config.station import load_config
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.files.options import ReadOptions
from edge.files.read import read_files
from sim.rigs.data import DATA, station_facts, station_site

_OPEN_SITES = ("albuquerque", "desert_rock_15min", "qiqihar", "lyngby", "cachoeira", "eastgrip")
# Temixco is left out, since its own clock is an hour ahead in summer.
_FIELD_LOGS = ("bet_dagan", "yuto", "lebanon", "graz", "condat", "bangkok", "bras_deau")
STATIONS = _OPEN_SITES + _FIELD_LOGS


def errors_by_sun(name: str, days: int) -> Floats:
    """For each boot of that length, by how many seconds the sun misplaces it. NaN where it gives no time."""
    site, times, ghi = _measured(name)
    chance, errors = np.random.default_rng(0), []
    for day in np.arange(times[0], times[-1], days * DAY_SECONDS):
        start, slow = day + chance.uniform(0, DAY_SECONDS), chance.uniform(0, 2 * DAY_SECONDS)
        boot = slice(*np.searchsorted(times, [start, start + days * DAY_SECONDS]))
        if np.isfinite(ghi[boot]).any():
            correction = correction_by_sun(site, times[boot] - slow, ghi[boot])
            errors.append(np.nan if correction is None else float(within_half_a_day(correction - slow)))
    return np.array(errors)


@cache
def _measured(name: str) -> tuple[Site, Floats, Floats]:
    if name in _OPEN_SITES:
        site, file, stamp = (
            station_site(name),
            DATA / f"irradiance/{name}.csv.gz",
            station_facts(name)["stamp"],
        )
    else:
        folder = DATA / "field" / name
        site, file, stamp = load_config(folder / "station.toml").station, folder / "data.csv.gz", "start"
    series = max(read_files([file], ReadOptions(stamp=stamp)).records.series, key=len)
    return site, series.start + series.seconds / 2, series.values["ghi"]
