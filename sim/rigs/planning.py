"""Simulated skies, and the measured files, for the planning commands."""

import csv
import gzip
import io
import os
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from edge.core.series import Floats, Records, Series
from edge.core.site import DAY_SECONDS, Site
from edge.core.times import from_iso, iso
from edge.files.options import ReadOptions
from edge.files.read import read_files
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position
from sim.rigs.commands import sunpost_process
from sim.rigs.data import DATA, station_facts

SITE = Site(32.38, 3.81, 450)
PLACE = ("--lat", SITE.latitude, "--lon", SITE.longitude, "--alt", SITE.altitude)
START = from_iso("2025-03-01")

BANGKOK = DATA / "satellite" / "bangkok.csv.gz"
BANGKOK_SITE = Site(13.74, 100.53, 5)
HIMAWARI = 140.7
BANGKOK_FLAGS = (
    "--lat",
    13.74,
    "--lon",
    100.53,
    "--alt",
    5,
    "--stamp",
    "start",
    "--satellite-lon",
    HIMAWARI,
    "--sun-corrected",
)


def station_arguments(name: str) -> list[str]:
    """A measured station's file and flags."""
    facts = station_facts(name)
    place = ["--lat", facts["latitude"], "--lon", facts["longitude"], "--alt", facts["altitude"]]
    return [str(each) for each in (DATA / "irradiance" / f"{name}.csv.gz", *place, "--stamp", facts["stamp"])]


def cloud_cover(count: int, seconds: float, seed: int = 0, memory: float = 4 * 3600) -> Floats:
    """From 0 to 1, clear about half of the time, and changing over about `memory` seconds."""
    keep = np.exp(-seconds / memory)
    drift = lfilter([np.sqrt(1 - keep**2)], [1, -keep], np.random.default_rng(seed).normal(size=count))
    return np.clip(0.7 * drift, 0, 1)


def cloudy_series(
    days: float,
    seconds: float = 600,
    start: float = START,
    site: Site = SITE,
    seed: int = 0,
    memory: float = 4 * 3600,
) -> Series:
    times = np.arange(start, start + days * DAY_SECONDS, seconds, dtype=float)
    middle = times + seconds / 2
    clear = clear_sky(site, middle, sun_position(site, middle)).ghi
    return Series(times, seconds, {"ghi": clear * (1 - 0.8 * cloud_cover(len(times), seconds, seed, memory))})


def simulated_pixel(site: Site, times: Floats, cover: Floats, ground: float = 0.25) -> tuple[Floats, Floats]:
    """The brightness in counts, not corrected for the sun, and the GHI below."""
    sun = sun_position(site, times)
    reflectance = ground + (0.85 - ground) * cover
    return 12 + 240 * reflectance * sun.cos_zenith, clear_sky(site, times, sun).ghi * (1 - 0.8 * cover)


def records(*series: Series) -> Records:
    return Records(series)


def write_csv(path: Path, times: Floats, **columns: Floats) -> Path:
    lines = [",".join(["time_utc", *columns])]
    for time, *values in zip(times, *columns.values(), strict=True):
        lines.append(",".join([iso(time), *("" if np.isnan(each) else f"{each:.3f}" for each in values)]))
    path.write_text("\n".join(lines) + "\n")
    return path


def read_csv(text: str) -> dict[str, Floats]:
    """Printed columns as arrays, with times in seconds."""
    header, *rows = csv.reader(io.StringIO(text))
    return {
        name: np.array([from_iso(cell) if name == "time_utc" else float(cell or "nan") for cell in cells])
        for name, cells in zip(header, zip(*rows, strict=True), strict=True)
    }


def read_station(name: str) -> Records:
    path = DATA / "irradiance" / f"{name}.csv.gz"
    return read_files([path], ReadOptions(stamp=station_facts(name)["stamp"])).records


def bangkok() -> dict[str, Floats]:
    return read_csv(gzip.decompress(BANGKOK.read_bytes()).decode())


def timed_command(*arguments: object) -> tuple[str, str]:
    """What a command wrote to standard error, and how long it took, in words."""
    before = os.times()
    result = sunpost_process(*arguments, check=True)
    _, _, user, system, wall = np.subtract(os.times(), before)
    return result.stderr, f"{wall:.1f} s ({user + system:.1f} s of processor time)"
