"""A NetCDF stack of georeferenced images in, a map out. It is worked through in tiles, to bound memory."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from drivers.common.errors import InputError
from edge.core.progress import track
from edge.core.series import Floats
from edge.core.site import Site
from edge.planning.hourly import HOURS_A_DAY, check_span
from edge.planning.satellite.gistel import SLOT, Settings, estimate, hours_covered
from edge.planning.satellite.point import few_images

_TIME_UNITS = "seconds since 1970-01-01 00:00:00"
_MOST_PIXELS = 4_000_000
_TILE_VALUES = 1_000_000  # slots times pixels


@dataclass(frozen=True)
class Stack:
    images: Any  # the NetCDF variable, with dimensions (time, y, x)
    times: Floats
    latitude: Floats  # these three are (y, x)
    longitude: Floats
    altitude: Floats


@dataclass(frozen=True)
class Map:
    latitude: Floats
    longitude: Floats
    irradiation: Floats  # the mean day's, in Wh/m²
    notes: list[str]


@contextmanager
def open_stack(path: Path, name: str, altitude: float) -> Iterator[Stack]:
    """`altitude` serves where the file has none."""
    try:
        with netCDF4.Dataset(path) as file:
            yield _stack(path, file, name, altitude)
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error}. Fetch or export it again.") from None
    except OSError as error:
        # The NetCDF library's own errors have negative numbers.
        if (error.errno or 0) >= 0:
            raise
        raise InputError(
            f"{path}: cannot be read as NetCDF: {error.strerror}. Fetch or export it again."
        ) from None


def make_map(stack: Stack, settings: Settings, hourly: Any = None) -> Map:
    """`hourly`, if given, is filled with the GHI of each hour: an array or variable of (hour, y, x)."""
    order = np.argsort(stack.times)
    irradiation, notes = np.full(stack.latitude.shape, np.nan), None
    tiles = _tiles(stack)
    for tile in track(tiles, "Mapping", len(tiles)):
        on_earth = np.isfinite(stack.latitude[tile] + stack.longitude[tile])
        if not on_earth.any():
            continue
        places = (each[tile][on_earth].tolist() for each in (stack.latitude, stack.longitude, stack.altitude))
        brightness = _numbers(stack.images[:, tile[0], tile[1]])[order][:, on_earth]
        found = estimate(list(map(Site, *places)), stack.times[order], brightness, settings)
        ghi, clear = found.ghi, found.clear_hours
        # Hours with no image take the clearness of the others: a gap is not darkness.
        seen = np.sum(clear * np.isfinite(ghi), axis=0)
        clearness = np.nansum(ghi, axis=0) / np.where(seen > 0, seen, np.nan)
        irradiation[tile][on_earth] = clearness * clear.sum(axis=0) / math.ceil(len(clear) / HOURS_A_DAY)
        if notes is None and np.isfinite(clearness).any():
            notes = few_images(found)
        if hourly is not None:
            block = np.full((len(ghi), *on_earth.shape), np.nan)
            block[:, on_earth] = ghi
            hourly[:, tile[0], tile[1]] = block
    if notes is None:
        raise InputError(
            "No pixel has an image by day from a satellite above its horizon. "
            "Check the times, and --satellite-lon: east is positive."
        )
    return Map(stack.latitude, stack.longitude, irradiation, notes)


def write_map(path: Path, stack: Stack, settings: Settings) -> Map:
    """The map, with every hour's GHI, also written as NetCDF. A failure leaves an earlier file as it was."""
    partial = path.with_name(path.name + ".partial")
    hours = hours_covered(np.sort(stack.times))
    try:
        with netCDF4.Dataset(partial, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "source": f"Sunpost: GISTEL, {settings.rule} rule"})
            for name, length in zip(("time", "y", "x"), (len(hours), *stack.latitude.shape), strict=True):
                file.createDimension(name, length)
            _variable(file, "time", ("time",), _TIME_UNITS, "start of the hour, UTC")[:] = hours
            _variable(file, "latitude", ("y", "x"), "degrees_north", "latitude")[:] = stack.latitude
            _variable(file, "longitude", ("y", "x"), "degrees_east", "longitude")[:] = stack.longitude
            ghi = _variable(
                file, "ghi", ("time", "y", "x"), "W m-2", "hourly mean global horizontal irradiance"
            )
            daily = _variable(file, "irradiation", ("y", "x"), "W h m-2", "mean daily global irradiation")
            ghi.coordinates = daily.coordinates = "latitude longitude"
            result = make_map(stack, settings, ghi)
            daily[:] = result.irradiation
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return result


def _variable(file: Any, name: str, dimensions: tuple[str, ...], units: str, meaning: str) -> Any:
    variable = file.createVariable(name, "f8" if name == "time" else "f4", dimensions, fill_value=np.nan)
    variable.setncatts({"units": units, "long_name": meaning})
    return variable


def _tiles(stack: Stack) -> list[tuple[slice, slice]]:
    rows = max(float(np.ptp(stack.times)) / SLOT, len(stack.times))
    side = max(math.isqrt(int(_TILE_VALUES / rows)), 1)
    starts = itertools.product(*(range(0, length, side) for length in stack.latitude.shape))
    return [(slice(y, y + side), slice(x, x + side)) for y, x in starts]


def _stack(path: Path, file: Any, name: str, altitude: float) -> Stack:
    cubes = [each for each, variable in file.variables.items() if variable.ndim == 3]
    if name not in cubes:
        raise InputError(
            f'{path}: has no variable "{name}" with dimensions (time, y, x). '
            f"Name one with --column brightness=NAME: it has {', '.join(cubes) or 'none'}."
        )
    images = file[name]
    if not images.size or math.prod(images.shape[1:]) > _MOST_PIXELS:
        raise InputError(f"{path}: {name} has the shape {images.shape}. Give 1 to {_MOST_PIXELS:,} pixels.")
    times = _times(path, file, images.dimensions[0])
    latitude, longitude = _grid(file, images, "latitude", "lat"), _grid(file, images, "longitude", "lon")
    if latitude is None or longitude is None:
        raise InputError(
            f"{path}: has no latitude and longitude on the grid of {name}. Add them, in degrees."
        )
    heights = _grid(file, images, "altitude", "surface_altitude")
    return Stack(
        images,
        times,
        np.where(np.abs(latitude) <= 90, latitude, np.nan),
        (np.where(np.abs(longitude) <= 360, longitude, np.nan) + 180) % 360 - 180,
        np.full(latitude.shape, altitude)
        if heights is None
        else np.nan_to_num(heights, nan=altitude).clip(-500),
    )


def _times(path: Path, file: Any, dimension: str) -> Floats:
    try:
        time = file[dimension]
        values = _numbers(time[:])
        if not np.isfinite(values).all():
            raise ValueError("a time is missing")
        calendar = getattr(time, "calendar", "standard")
        dates = netCDF4.num2date(
            values, time.units, calendar, only_use_cftime_datetimes=False, only_use_python_datetimes=True
        )
    except (AttributeError, IndexError, OverflowError, ValueError):
        raise InputError(
            f'{path}: the first dimension, "{dimension}", must be the time of every image. '
            f'Give it a variable with units such as "{_TIME_UNITS}".'
        ) from None
    times = np.array(dates, dtype="datetime64[ms]").astype(np.float64) / 1000
    check_span(np.sort(times))
    return times


def _grid(file: Any, images: Any, *names: str) -> Floats | None:
    """A variable with one of these names or standard names, spread over the images' two dimensions."""
    y, x = images.dimensions[1:]
    for name, variable in file.variables.items():
        if name.lower() in names or getattr(variable, "standard_name", "") in names:
            if variable.dimensions in ((y, x), (x,)):
                return np.broadcast_to(_numbers(variable[:]), images.shape[1:])
            if variable.dimensions in ((x, y), (y,)):
                return np.broadcast_to(_numbers(variable[:]), images.shape[:0:-1]).T
    return None


def _numbers(values: Any) -> Floats:
    return np.ma.filled(values.astype(np.float64), np.nan)
