"""Days of irradiance: measured, or made with pvlib so that they owe nothing to Sunpost's models."""

import csv
import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from edge.analysis.qc.screened_day import screen_day
from edge.analysis.sensors.check import check_sensors
from edge.config.station import Config, Station
from edge.core.day import Day, DeviceDay
from edge.core.findings import Fault
from edge.core.series import Floats, Mask, Records, Series
from edge.core.site import Site
from edge.files.options import ReadOptions
from edge.files.read import read_files
from edge.summary.summarize import Baselines, Summary, summarize
from sim.rigs.data import DATA, station_facts

GHARDAIA = Site(32.38, 3.81, 450)
EQUINOX = datetime.date(2026, 3, 20)


@cache
def measured(name: str) -> Series:
    options = ReadOptions(stamp=station_facts(name)["stamp"])
    (series,) = read_files([DATA / "irradiance" / f"{name}.csv.gz"], options).records.series
    return series


def reference(name: str) -> dict[datetime.date, dict[str, str]]:
    """A station's labels by date. Most stations have none."""
    path = DATA / "irradiance" / f"{name}_reference.csv"
    rows = csv.DictReader(path.read_text().splitlines() if path.exists() else [])
    return {datetime.date.fromisoformat(row["date"]): row for row in rows}


@cache
def _cloudless(
    site: Site, date: datetime.date, seconds: float, linke: float
) -> tuple[Floats, dict[str, Floats]]:
    start = np.ceil(site.day_start(date) / seconds) * seconds + np.arange(0, 86_400, seconds)
    times = pd.to_datetime(start + seconds / 2, unit="s", utc=True)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.altitude)
    sun = place.get_solarposition(times)
    sky = place.get_clearsky(times, solar_position=sun, linke_turbidity=linke)
    return start, {channel: sky[channel].fillna(0).to_numpy() for channel in ("ghi", "dni", "dhi")}


def clear_series(
    site: Site = GHARDAIA,
    date: datetime.date = EQUINOX,
    seconds: float = 60,
    channels: Sequence[str] = ("ghi", "dni", "dhi"),
    linke: float = 3.0,
) -> Series:
    """A cloudless day with a good sensor's noise. Its arrays are the caller's to change."""
    start, sky = _cloudless(site, date, seconds, linke)
    noise = np.random.default_rng(date.toordinal())
    return Series(start, seconds, {name: sky[name] + noise.normal(0, 0.4, len(start)) for name in channels})


def hours(series: Series, first: float, last: float, site: Site = GHARDAIA) -> Mask:
    """The records between two hours of local mean solar time."""
    hour = (series.middle + site.solar_offset) % 86_400 / 3600
    return (hour >= first) & (hour < last)


def with_cloud(series: Series, where: Mask, beam_left: float = 0.0) -> Series:
    """A cloud before the sun, and the same diffuse light."""
    values = series.values
    values["ghi"][where] -= (1 - beam_left) * (values["ghi"] - values["dhi"])[where]
    values["dni"][where] *= beam_left
    return series


def only(series: Series, *channels: str) -> Series:
    return Series(series.start, series.seconds, {name: series.values[name] for name in channels})


def changed(series: Series, change: Callable[[Floats], Floats]) -> Series:
    return Series(series.start, series.seconds, {name: change(each) for name, each in series.values.items()})


def shifted(series: Series, seconds: float) -> Series:
    return Series(series.start + seconds, series.seconds, series.values)


def day_of(
    series: Series, site: Site = GHARDAIA, date: datetime.date = EQUINOX, devices: tuple[DeviceDay, ...] = ()
) -> Day:
    return Day(site, date, Records((series,)).between(site.day_start(date), site.day_end(date)), devices)


def summaries_of(days: Iterable[Day], baselines: Baselines | None = None) -> Iterator[Summary]:
    """With the baselines carried forward, in the caller's dictionary if there is one."""
    baselines = {} if baselines is None else baselines
    for day in days:
        summary, learnt = summarize(
            day, Config(station=Station(*astuple(day.site)[:4], id="test")), baselines
        )
        baselines.update(learnt)
        yield summary


def figures_of(series: Series, site: Site = GHARDAIA, date: datetime.date = EQUINOX) -> Summary:
    return next(summaries_of([day_of(series, site, date)]))


def faults_of(
    series: Series, site: Site = GHARDAIA, date: datetime.date = EQUINOX, devices: tuple[DeviceDay, ...] = ()
) -> dict[tuple[str, str], Fault]:
    check = check_sensors(screen_day(day_of(series, site, date, devices), {}), {})
    return {(fault.kind, fault.subject): fault for fault in check.faults}
