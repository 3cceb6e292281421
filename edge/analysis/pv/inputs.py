"""What the array saw and gave over a screened day, from whichever channels the station has."""

import re
from dataclasses import dataclass

import numpy as np

from edge.analysis.pv import uncertainty
from edge.analysis.pv.temperature import cell_temperature
from edge.analysis.pv.thresholds import LIT
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.array import Array
from edge.core.arrays import long_runs
from edge.core.series import Floats, Mask, Records, Series
from edge.solar.position import Sun
from edge.solar.tilt import cos_incidence, plane_of_array

_BLOCK_SECONDS = 300  # long enough that instruments read at different moments agree
_SATELLITE_SECONDS = (600, 1800)  # GHI this coarse may be a satellite's: beside a finer log, and alone
_LEAST_POA_SHARE = 0.3  # of GHI's lit time; with less, GHI is the better source
_LOWEST_TRANSPOSED = 5.0  # degrees of the sun
_DARK = 2.0  # W/m²
_ASHRAE_B = 0.05  # glass's reflection of a glancing beam (Souka and Safwat 1966)


class CannotJudge(Exception):
    """The day lacks something. The message says what."""


@dataclass(frozen=True)
class Branch:
    """What one meter measures: a string, or the whole array."""

    number: int | None  # None for the whole array
    strings: int
    voltage: Floats | None  # None where only the power is known
    output: Floats  # amperes, or watts where there is no voltage
    noise: float  # what the meter often reads when nothing flows


@dataclass(frozen=True)
class ArrayInputs:
    """The day's lit intervals, less those in which the sun is hidden from the sensor."""

    start: Floats
    seconds: float
    elevation: Floats  # of the sun, in degrees
    irradiance: Floats  # W/m² reaching the cells
    temperature: Floats  # °C in the cells
    unrest: Floats  # the light's spread within the interval, as a share
    current_sigma: Floats  # what low light, a glancing sun and passing cloud add to the source's own
    branches: tuple[Branch, ...]
    irradiance_from: str
    temperature_from: str
    maybe_satellite: bool
    from_dawn: bool  # the readings begin before the light does

    @property
    def power_only(self) -> bool:
        return self.branches[0].voltage is None

    @property
    def irradiance_offset(self) -> Floats:
        """kW/m² above a middling sun."""
        return self.irradiance / 1000 - 0.6

    def hours(self, values: Mask | Floats) -> float:
        """The time that a mask is true, or any quantity summed over time."""
        return float(values.sum()) * self.seconds / 3600

    def spells(self, rows: Mask, least_hours: float) -> Mask:
        """`rows`, without its shorter runs."""
        return long_runs(rows, round(least_hours * 3600 / self.seconds, 6))


def observe(screened: ScreenedDay, array: Array) -> ArrayInputs:
    records = screened.records
    wiring, sensors = _wiring(records, array), _irradiance_channels(records)
    electrical = list(dict.fromkeys(name for _, *names in wiring for name in names if name))
    weather = ("dni", "dhi", "temp_module", "temp_air", "wind_speed")
    series, own = records.select([*electrical, *sensors], weather), records.select(electrical)
    assert series is not None and own is not None
    blocks, unrest = _blocks(series, electrical, sensors)
    has_components = blocks.has("dni") or blocks.has("dhi")
    source = "poa" if sensors == ["poa"] else "components" if has_components else "ghi"
    maybe_satellite = source == "ghi" and series.seconds >= np.clip(2 * own.seconds, *_SATELLITE_SECONDS)

    sun = screened.sun_at(blocks.middle)
    facing = np.maximum(cos_incidence(sun, array.tilt, array.azimuth), 0)
    plane, leverage = _plane(screened, array, blocks, sun, facing, source)
    # The beam's share of the light is not known, so half of it is taken to glance.
    reflected = _ASHRAE_B * (1 / np.maximum(facing, 0.2) - 1) / 2
    irradiance = plane * (1 - reflected)
    sigma = uncertainty.of_current(
        "satellite" if maybe_satellite else source, plane, reflected, leverage, unrest
    )
    lit = (irradiance >= LIT) & (sun.elevation > 0) & ~screened.hidden_during(blocks.start, blocks.seconds)
    if not lit.any():
        raise CannotJudge(f"too little sun: no reading of the array above {LIT:.0f} W/m²")
    temperature, temperature_from = cell_temperature(screened.day, blocks.rows(lit), irradiance[lit])
    dark = blocks.values[sensors[0]] < _DARK
    return ArrayInputs(
        start=blocks.start[lit],
        seconds=blocks.seconds,
        elevation=sun.elevation[lit],
        irradiance=irradiance[lit],
        temperature=temperature,
        unrest=unrest[lit],
        current_sigma=sigma[lit],
        branches=_branches(array, wiring, blocks, lit, dark),
        irradiance_from=source,
        temperature_from=temperature_from,
        maybe_satellite=bool(maybe_satellite),
        from_dawn=bool(irradiance[0] < LIT),
    )


Wiring = list[tuple[int | None, str | None, str]]  # each branch's number, voltage channel and output channel


def _wiring(records: Records, array: Array) -> Wiring:
    """The most telling set of channels: each string's, the whole array's, or its power alone."""
    channels = records.channels
    numbers = sorted(
        int(found[1]) for name in channels if (found := re.fullmatch(r"pv_current_([1-9]\d*)", name))
    )
    if array.has_datasheet and len(numbers) > array.strings:
        raise CannotJudge(
            f"there are currents of {len(numbers)} strings, but [pv] has strings = {array.strings}"
        )
    strings: Wiring = []
    for number in numbers:
        volts = f"pv_voltage_{number}" if f"pv_voltage_{number}" in channels else "pv_voltage"
        strings += [(number, volts, f"pv_current_{number}")] * (volts in channels)
    if "pv_power" in channels and not array.has_datasheet:
        return [(None, None, "pv_power")]
    if strings and len(strings) >= array.strings:
        return strings
    if {"pv_voltage", "pv_current"} <= set(channels):
        return [(None, "pv_voltage", "pv_current")]
    if strings:
        return strings
    if "pv_power" in channels:
        return [(None, None, "pv_power")]
    missing = "pv_voltage" if numbers or "pv_current" in channels else "pv_current"
    raise CannotJudge(f"no {missing} readings, for the array or for a string, and no pv_power")


def _branches(array: Array, wiring: Wiring, blocks: Series, lit: Mask, dark: Mask) -> tuple[Branch, ...]:
    def branch(number: int | None, volts: Floats | None, output: Floats) -> Branch:
        spurious = np.abs(output[dark | (output < 0)])  # no array gives in the dark, or takes
        noise = float(np.quantile(spurious, 0.85)) if len(spurious) else 0.0
        strings = 1 if number else array.strings
        return Branch(number, strings, None if volts is None else volts[lit], output[lit], noise)

    meters = [(number, blocks.values.get(volts or ""), blocks.values[amps]) for number, volts, amps in wiring]
    if array.has_datasheet:
        return tuple(branch(*each) for each in meters)
    # With no datasheet to hold volts and amperes against, only their product counts.
    watts = [output if volts is None else volts * output for _, volts, output in meters]
    return (branch(None, None, np.sum(watts, axis=0)),)


def _irradiance_channels(records: Records) -> list[str]:
    def lit_seconds(channel: str) -> float:
        series = records.select([channel])
        return np.count_nonzero(series.values[channel] > LIT / 2) * series.seconds if series else 0.0

    if records.has("poa") and lit_seconds("poa") >= _LEAST_POA_SHARE * lit_seconds("ghi"):
        return ["poa"]
    if records.has("ghi"):
        return ["ghi"]
    if records.has("dni") and records.has("dhi"):
        return ["dni", "dhi"]
    raise CannotJudge("no poa or ghi readings that can be trusted")


def _blocks(series: Series, electrical: list[str], sensors: list[str]) -> tuple[Series, Floats]:
    """Means over the records that have every reading, and the light's relative spread within each."""
    whole = np.all([np.isfinite(series.values[name]) for name in (*electrical, *sensors)], axis=0)
    if not whole.any():
        raise CannotJudge("the array's readings and the irradiance never coincide")
    series = series.rows(whole)
    light = series.values[sensors[0]]
    if series.seconds >= _BLOCK_SECONDS:
        # The spread within a record is not known, but a record unlike its neighbours is restless too.
        # Between records of half an hour, the sun's own course bends the curve more than cloud does.
        bend = np.abs(np.diff(np.pad(light, 1, "edge"), 2)) / 4 * (series.seconds < 1800)
        return series, bend / np.maximum(light, LIT)
    numbers, index = np.unique(series.middle // _BLOCK_SECONDS, return_inverse=True)

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values)
        count = np.bincount(index, known)
        return np.bincount(index, np.where(known, values, 0)) / np.where(count, count, np.nan)

    means = {name: mean(values) for name, values in series.values.items()}
    level = means[sensors[0]]
    spread = np.sqrt(mean((light - level[index]) ** 2))
    return Series(numbers * _BLOCK_SECONDS, _BLOCK_SECONDS, means), spread / np.maximum(level, LIT)


def _plane(
    screened: ScreenedDay, array: Array, blocks: Series, sun: Sun, facing: Floats, source: str
) -> tuple[Floats, Floats]:
    """W/m² on the plane, and the share by which that would change if all the diffuse light were beam."""
    if source == "poa":
        return np.maximum(blocks.values["poa"], 1), np.zeros(len(blocks))
    ghi = blocks.values.get("ghi", np.full(len(blocks), np.nan))
    plane = plane_of_array(
        sun, array.tilt, array.azimuth, ghi, blocks.values.get("dni"), blocks.values.get("dhi")
    )
    # A long record at either end of the day holds some night, and with it a mean of two voltages.
    lowest = np.minimum(*(screened.sun_at(blocks.start + at).elevation for at in (0, blocks.seconds)))
    plane = np.where((lowest > 0) & (sun.elevation > _LOWEST_TRANSPOSED), np.nan_to_num(plane), 0)
    as_beam = facing / np.maximum(sun.cos_zenith, 0.05)
    as_diffuse = (1 + np.cos(np.radians(array.tilt))) / 2
    return np.maximum(plane, 1), np.nan_to_num(np.abs(as_beam - as_diffuse) * ghi / np.maximum(plane, LIT))
