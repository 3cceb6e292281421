"""What the array saw and gave over a day, from whichever channels the station has, and how surely."""

import re
from dataclasses import dataclass

import numpy as np

from edge.analysis.pv.temperature import faiman
from edge.analysis.qc.screened_day import ScreenedDay
from edge.config.array import Array
from edge.core.day import Day
from edge.core.series import Floats, Mask, Records, Series
from edge.solar import climate
from edge.solar.position import Sun
from edge.solar.tilt import cos_incidence, plane_of_array

BRIGHT = 300.0  # W/m²; enough to judge by
LIT = 100.0  # W/m²; below it no datasheet model is worth comparing
_DARK = 2.0  # W/m²
# A record as long, or light as changeable, mixes the controller's states.
_COARSE_SECONDS, _RESTLESS = 600, 0.08
_BLOCK_SECONDS = 300  # long enough that instruments read at different moments agree
# One standard deviation of the current (a share) and of the cell temperature (K), by their source.
_IRRADIANCE_SIGMA = {"poa": 0.025, "components": 0.03, "ghi": 0.035}
_TEMPERATURE_SIGMA = {"temp_module": 2.0, "temp_air": 5.5, "climate": climate.DOUBT_KELVIN}
# How wrong the split into beam and diffuse may be, as a share of the global irradiance.
_SPLIT_SIGMA = {"poa": 0.0, "components": 0.04, "ghi": 0.15, "satellite": 0.35}
_COEFFICIENT_SIGMA = 0.07  # share by which a datasheet's temperature coefficient errs
_VOLTAGE_SIGMA = 0.01  # the model's and the MPPT's own


class CannotJudge(Exception):
    """The day lacks something. The message says what."""


@dataclass(frozen=True)
class Branch:
    """What one current sensor measures: a string, or the whole array."""

    number: int | None  # None for the whole array
    strings: int
    voltage: Floats
    current: Floats
    noise: float  # amperes that the sensor often reads when none flow


@dataclass(frozen=True)
class ArrayInputs:
    """The day's lit intervals."""

    start: Floats
    seconds: float
    irradiance: Floats  # W/m² reaching the cells
    temperature: Floats  # °C in the cells
    branches: tuple[Branch, ...]
    irradiance_from: str
    temperature_from: str
    maybe_satellite: bool
    current_sigma: float  # one standard deviation, as a share, in good light
    further_current_sigma: Floats  # what low light, a glancing sun and passing cloud add to it
    voltage_sigma: float
    further_voltage_sigma: Floats
    mixed: Mask  # the interval may hold both drawing in full and curtailing

    @property
    def irradiance_offset(self) -> Floats:
        """kW/m² above a middling sun."""
        return self.irradiance / 1000 - 0.6

    def seconds_of(self, rows: Mask) -> float:
        return float(np.count_nonzero(rows) * self.seconds)


def observe(screened: ScreenedDay, array: Array) -> ArrayInputs:
    day = screened.day
    wiring = _wiring(screened.records, array)
    electrical = list(dict.fromkeys(name for _, *names in wiring for name in names))
    sensors = _irradiance_channels(screened.records)
    series = screened.records.select(
        [*electrical, *sensors], also=("dni", "dhi", "temp_module", "temp_air", "wind_speed")
    )
    own = screened.records.select(electrical)
    assert series is not None and own is not None
    blocks, unrest = _blocks(series, electrical, sensors)
    source = (
        "poa" if sensors == ["poa"] else "components" if blocks.has("dni") or blocks.has("dhi") else "ghi"
    )
    maybe_satellite = source == "ghi" and series.seconds >= min(max(600, 2 * own.seconds), 1800)
    irradiance, sigma = _irradiance(screened, array, blocks, "satellite" if maybe_satellite else source)
    lit = irradiance >= LIT
    if not lit.any():
        raise CannotJudge(f"too little sun: no reading of the array above {LIT:.0f} W/m²")
    dark = blocks.values[sensors[0]] < _DARK
    noise = {amps: _noise(blocks.values[amps], dark) for _, _, amps in wiring}
    blocks, irradiance, sigma = blocks.rows(lit), irradiance[lit], np.hypot(sigma, 0.2 * unrest)[lit]
    temperature, temperature_from = _temperature(day, blocks, irradiance)
    per_kelvin = array.module.v_oc_percent_per_k / 100 * array.module.v_oc / array.module.v_mp
    return ArrayInputs(
        start=blocks.start,
        seconds=blocks.seconds,
        irradiance=irradiance,
        temperature=temperature,
        branches=tuple(
            Branch(
                number, 1 if number else array.strings, blocks.values[volts], blocks.values[amps], noise[amps]
            )
            for number, volts, amps in wiring
        ),
        irradiance_from=source,
        temperature_from=temperature_from,
        maybe_satellite=maybe_satellite,
        current_sigma=_IRRADIANCE_SIGMA[source],
        mixed=(unrest[lit] > _RESTLESS) | (blocks.seconds >= _COARSE_SECONDS),
        further_current_sigma=sigma,
        further_voltage_sigma=np.hypot(0.2 * sigma, _COEFFICIENT_SIGMA * per_kelvin * (temperature - 25)),
        voltage_sigma=float(np.hypot(_VOLTAGE_SIGMA, _TEMPERATURE_SIGMA[temperature_from] * per_kelvin)),
    )


def _noise(amps: Floats, dark: Mask) -> float:
    """No array gives current in the dark, or a negative one."""
    spurious = np.abs(amps[dark | (amps < 0)])
    return float(np.quantile(spurious, 0.85)) if len(spurious) else 0.0


def _wiring(records: Records, array: Array) -> list[tuple[int | None, str, str]]:
    """Each branch's number, voltage channel and current channel."""
    channels = records.channels
    numbers = sorted(
        int(found[1]) for name in channels if (found := re.fullmatch(r"pv_current_([1-9]\d*)", name))
    )
    if len(numbers) > array.strings:
        raise CannotJudge(
            f"there are currents of {len(numbers)} strings, but [pv] has strings = {array.strings}"
        )
    strings: list[tuple[int | None, str, str]] = [
        (number, volts, f"pv_current_{number}")
        for number in numbers
        if (
            volts := next((name for name in (f"pv_voltage_{number}", "pv_voltage") if name in channels), None)
        )
    ]
    if len(strings) < array.strings and {"pv_voltage", "pv_current"} <= set(channels):
        return [(None, "pv_voltage", "pv_current")]
    if not strings:
        missing = "pv_voltage" if numbers or "pv_current" in channels else "pv_current"
        raise CannotJudge(f"no {missing} readings, for the array or for a string")
    return strings


def _irradiance_channels(records: Records) -> list[str]:
    poa, ghi = (records.select([name]) for name in ("poa", "ghi"))
    if poa and (ghi is None or _lit_seconds(poa, "poa") >= 0.3 * _lit_seconds(ghi, "ghi")):
        return ["poa"]
    if ghi:
        return ["ghi"]
    if records.has("dni") and records.has("dhi"):
        return ["dni", "dhi"]
    raise CannotJudge("no poa or ghi readings")


def _lit_seconds(series: Series, channel: str) -> float:
    return np.count_nonzero(series.values[channel] > LIT / 2) * series.seconds


def _blocks(series: Series, electrical: list[str], sensors: list[str]) -> tuple[Series, Floats]:
    """Means over the records that have every reading, and the light's relative spread within each."""
    whole = np.all([np.isfinite(series.values[name]) for name in (*electrical, *sensors)], axis=0)
    whole &= series.values[sensors[0]] < 2000
    if not whole.any():
        raise CannotJudge("the array's readings and the irradiance never coincide")
    series = series.rows(whole)
    if series.seconds >= _BLOCK_SECONDS:
        # The spread within a record is not known, but a record unlike its neighbours is restless too.
        values = series.values[sensors[0]]
        bend = np.abs(np.diff(np.pad(values, 1, "edge"), 2)) * (series.seconds < 1800)
        return series, 0.25 * bend / np.maximum(values, LIT)
    numbers, index = np.unique(series.middle // _BLOCK_SECONDS, return_inverse=True)

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values)
        count = np.bincount(index, known)
        return np.bincount(index, np.where(known, values, 0)) / np.where(count, count, np.nan)

    means = {name: mean(values) for name, values in series.values.items()}
    spread = np.sqrt(mean((series.values[sensors[0]] - means[sensors[0]][index]) ** 2))
    return Series(numbers * _BLOCK_SECONDS, _BLOCK_SECONDS, means), spread / np.maximum(
        means[sensors[0]], LIT
    )


def _irradiance(screened: ScreenedDay, array: Array, blocks: Series, source: str) -> tuple[Floats, Floats]:
    """W/m² reaching the cells, and the sigma that the hour adds to the source's own."""
    sun = screened.sun_at(blocks.middle)
    facing = np.maximum(cos_incidence(sun, array.tilt, array.azimuth), 0)
    if source == "poa":
        plane, split = blocks.values["poa"], np.zeros_like(facing)
    else:
        plane, split = _transposed(array, blocks, sun, facing)
        # A long record at either end of the day holds some night, and with it a mean of two voltages.
        ends = (screened.sun_at(blocks.start + at).elevation for at in (0, blocks.seconds))
        plane = np.where((np.minimum(*ends) > 0) & (sun.elevation > 5), plane, 0)
    plane = np.maximum(plane, 1)
    # Glass reflects a glancing beam (ASHRAE's law). The beam's share is not known: anything from none to all.
    reflected = 0.05 * (1 / np.maximum(facing, 0.2) - 1) / 2
    low_light = 12 / plane
    return plane * (1 - reflected), np.sqrt(reflected**2 + low_light**2 + (_SPLIT_SIGMA[source] * split) ** 2)


def _transposed(array: Array, blocks: Series, sun: Sun, facing: Floats) -> tuple[Floats, Floats]:
    """The plane's irradiance, and by what share it would change if all the diffuse light were beam."""
    ghi = blocks.values.get("ghi", np.full(len(blocks), np.nan))
    dni, dhi = blocks.values.get("dni"), blocks.values.get("dhi")
    if dni is not None and dhi is not None:
        # Components that do not add up come from a tracker that has lost the sun.
        failed = (np.abs(dni * sun.cos_zenith + dhi - ghi) > 0.15 * ghi) | (
            (dni < 20) & (ghi > 0.55 * sun.extraterrestrial * sun.cos_zenith)
        )
        dni, dhi = np.where(failed, np.nan, dni), np.where(failed, np.nan, dhi)
    plane = plane_of_array(sun, array.tilt, array.azimuth, ghi, dni, dhi)
    gain = facing / np.maximum(sun.cos_zenith, 0.05) - (1 + np.cos(np.radians(array.tilt))) / 2
    return np.nan_to_num(plane), np.nan_to_num(np.abs(gain) * ghi / np.maximum(plane, LIT))


def _temperature(day: Day, blocks: Series, irradiance: Floats) -> tuple[Floats, str]:
    if (back := _thermometer(blocks, "temp_module", 110)) is not None:
        return back + 2 * irradiance / 1000, "temp_module"  # cells run warmer than the back sheet
    air = _thermometer(blocks, "temp_air", 65)
    wind = np.clip(np.nan_to_num(blocks.values.get("wind_speed", np.nan), nan=1.5), 0.5, 6)
    if air is None:
        return faiman(irradiance, climate.usual_temperature(day.site, day.date), wind), "climate"
    return faiman(irradiance, air, wind), "temp_air"


def _thermometer(blocks: Series, channel: str, highest: float) -> Floats | None:
    """A temperature with its gaps bridged, if it is there for most of the day."""
    if channel not in blocks.values:
        return None
    values = blocks.values[channel]
    known = (values > -70) & (values < highest)
    return np.interp(blocks.start, blocks.start[known], values[known]) if known.mean() > 0.8 else None
