"""Writes a month in BSRN's station-to-archive format: the station's description, then logical record 0100.

The columns are those of the archive's own files. What Sunpost does not know is left as the format's marks
for missing: XXX for text and -1 for numbers.
"""

import datetime
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from edge.config.station import Config
from edge.core.series import Floats, Records, Series
from edge.core.site import DAY_SECONDS
from edge.store.devices import Installation

_QUANTITIES = {
    "ghi": 2,
    "dni": 3,
    "dhi": 4,
    "lwd": 5,
    "temp_air": 21,
    "relative_humidity": 22,
    "pressure": 23,
}
_RADIATION = ("ghi", "dni", "dhi", "lwd")
_UNCHANGED = " -1 -1 -1"  # in place of the day, hour and minute of a change
_MISSING_WHOLE, _MISSING_DECIMAL = -999, -99.9
_MINUTE = (
    " {:2.0f} {:4.0f}" + "   {:4.0f} {:5.1f} {:4.0f} {:4.0f}" * 2 + "\n"
    + " " * 8 + "   {:4.0f} {:5.1f} {:4.0f} {:4.0f}" * 2 + "    {:5.1f} {:5.1f} {:4.0f}"
)  # fmt: skip


def has_bsrn_quantities(records: Records) -> bool:
    return any(map(records.has, _RADIATION))


def bsrn_lines(
    records: Records, config: Config, start: float, end: float, instruments: Sequence[Installation]
) -> Iterator[str]:
    """`start` and `end` are those of a UTC month."""
    month = datetime.datetime.fromtimestamp(start, datetime.UTC)
    yield "*C0001"
    yield f" {config.station.bsrn_number:2d} {month.month:2d} {month.year:4d} {config.bsrn.version:2d}"
    yield from _rows(
        [f" {number:9d}" for name, number in _QUANTITIES.items() if records.has(name)], 8, f"{-1:10d}"
    )
    yield from _people(config)
    yield from _site(config)
    yield from ["*U0007", _UNCHANGED, *[_text(None, 80)] * 5, "N N N N N N"]  # no synoptic observations
    yield from _instruments(config, instruments, start)
    yield "*C0100"
    minutes = np.arange(round((end - start) / 60))
    columns: list[np.ndarray] = [minutes // 1440 + 1, minutes % 1440]
    for channel in _QUANTITIES:
        mean, deviation, lowest, highest = _by_minute(records, channel, start, len(minutes))
        if channel in _RADIATION:
            columns += [_whole(mean), _decimal(deviation), _whole(lowest), _whole(highest)]
        else:
            columns.append(_whole(mean) if channel == "pressure" else _decimal(mean))
    yield from (_MINUTE.format(*row) for row in np.column_stack(columns).tolist())


def _people(config: Config) -> Iterator[str]:
    yield "*U0002"
    for person in (config.bsrn.scientist, config.bsrn.deputy):
        yield _UNCHANGED
        yield f"{_text(person.name, 38)} {_text(person.telephone, 20)} {_text(None, 20)}"
        yield f"{_text(None, 15)} {_text(person.email, 50)}"
        yield _text(person.address, 80)


def _site(config: Config) -> Iterator[str]:
    station, bsrn = config.station, config.bsrn
    yield from ["*U0004", _UNCHANGED, f" {bsrn.surface_type or -1:2d} {bsrn.topography_type or -1:2d}"]
    yield _text(bsrn.address, 80)
    yield f"{_text(None, 20)} {_text(None, 20)}"
    yield f"{_text(None, 15)} {_text(None, 50)}"
    # Latitude counts from the South Pole and longitude from 180° W.
    yield f" {station.latitude + 90:7.3f} {station.longitude + 180:7.3f} {round(station.altitude):4d} XXXXX"
    yield _UNCHANGED
    points = [f" {round(azimuth):3d} {round(max(elevation, 0)):2d}" for azimuth, elevation in station.horizon]
    yield from _rows(points, 11, "  -1 -1")


def _instruments(config: Config, instruments: Sequence[Installation], start: float) -> Iterator[str]:
    """Record 0008 describes each radiometer, and 0009 says which measured what."""
    radiometers = [each for each in instruments if not set(_RADIATION).isdisjoint(each.channels)]
    # An analog sensor is named after its logger, which is no radiometer.
    loggers = {each.identity.device.rpartition("/")[0] for each in radiometers}
    radiometers = [each for each in radiometers if each.identity.device not in loggers]
    assigned = []
    for number, each in enumerate(radiometers, start=1):
        identity, code = each.identity, (config.station.bsrn_number or 0) * 1000 + number
        days, seconds = divmod(int(each.since - start), DAY_SECONDS)
        since = _UNCHANGED if days < 0 else f" {days + 1:2d} {seconds // 3600:2d} {seconds // 60 % 60:2d}"
        calibrated = _text(f"{identity.calibrated:%m/%d/%y}" if identity.calibrated else None, 8)
        yield from ["*U0008"] * (number == 1)
        yield f"{since} Y"
        yield f"{_text(None, 30)} {_text(None, 15)} {_text(identity.serial_number, 18)} XXX      {code:5d}"
        yield _text(f"Device {identity.device}", 80)
        yield " -1 -1" + "  -1.000" * 6 + " -1 -1"
        yield f"{_text(None, 30)} {_text(None, 40)}"
        yield f"{calibrated} {calibrated} -1 {identity.sensitivity or -1:12.4f} {-1:12.4f}"
        yield from [f"XXX      XXX      -1 {-1:12.4f} {-1:12.4f}"] * 2
        yield from [_text("uV/W.m2", 80), _text(None, 80)]
        assigned += [
            f"{since} {_QUANTITIES[name]:9d} {code:5d} -1" for name in _RADIATION if name in each.channels
        ]
    yield from ["*U0009", *assigned] if assigned else []


def _by_minute(records: Records, channel: str, start: float, count: int) -> Floats:
    """Rows of mean, deviation, minimum and maximum. Where lengths differ, the shortest records stand."""
    result = np.full((4, count), np.nan)
    for series in sorted(records.series, key=lambda each: -each.seconds):
        if series.has(channel):
            pooled = _pooled(series.rows(np.isfinite(series.values[channel])), channel, start, count)
            result = np.where(np.isfinite(pooled[0]), pooled, result)
    return result


def _pooled(series: Series, channel: str, start: float, count: int) -> Floats:
    """Records under a minute long are pooled. A longer one stands at its first minute."""
    minute = ((series.start + min(series.seconds, 60) / 2 - start) // 60).astype(np.intp).clip(0, count - 1)
    firsts = np.flatnonzero(np.diff(minute, prepend=-1))
    sizes, values = np.diff(firsts, append=len(minute)), series.values[channel]
    # A short record with no statistics is one sample of its minute.
    unknown = 0.0 if series.seconds < 60 else np.nan
    deviation = series.statistics.get((channel, "std"), np.zeros_like(values) + unknown)
    lowest, highest = (series.statistics.get((channel, each), values + unknown) for each in ("min", "max"))
    mean = np.add.reduceat(values, firsts) / sizes
    variance = np.add.reduceat(deviation**2 + (values - np.repeat(mean, sizes)) ** 2, firsts) / sizes
    result = np.full((4, count), np.nan)
    result[:, minute[firsts]] = (
        mean,
        np.sqrt(variance),
        np.minimum.reduceat(lowest, firsts),
        np.maximum.reduceat(highest, firsts),
    )
    return result


def _whole(values: Floats) -> Floats:
    """What does not fit its columns is no reading either. Adding 0 turns -0 into 0."""
    rounded = np.round(values) + 0.0
    return np.where((rounded > _MISSING_WHOLE) & (rounded <= 9999), rounded, _MISSING_WHOLE)


def _decimal(values: Floats) -> Floats:
    rounded = np.round(values, 1) + 0.0
    return np.where((rounded > _MISSING_DECIMAL) & (rounded < 1000), rounded, _MISSING_DECIMAL)


def _rows(cells: list[str], width: int, filler: str) -> Iterator[str]:
    cells = cells + [filler] * (-len(cells) % width if cells else width)
    return ("".join(cells[first : first + width]) for first in range(0, len(cells), width))


def _text(text: str | None, width: int) -> str:
    """One line of ASCII. A star would open a logical record."""
    plain = unicodedata.normalize("NFKD", text or "").encode("ascii", "ignore").decode()
    plain = "".join(each if each.isprintable() and each != "*" else " " for each in plain).strip()
    return f"{plain or 'XXX':{width}.{width}}"
