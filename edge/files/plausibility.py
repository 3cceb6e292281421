"""Doubts about how files were read: daylight that does not follow the sun, and values in another unit.

The sun is slid along the measurements in steps of a quarter of an hour. Clouds take light away but add
none at night, so a shift counts only if it both fits better and explains light that the sun could not give.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from drivers.common.channels import OWN_UNITS, is_analysed, quantity_of
from drivers.common.units import Unit, unit_names, unit_of
from drivers.common.zones import Zone
from edge.core.series import Floats, Records, Series
from edge.core.site import Site
from edge.solar.clearsky import standard_pressure
from edge.solar.position import sun_position

_SAMPLED_ROWS = 6000
_FEWEST_ROWS = 12
_SHIFTS = np.arange(-48, 48) * 900.0
_BRIGHT, _USUALLY_BELOW, _BRIGHTEST = 50, 1100, 1700  # W/m²
# The share of all light that may exceed what the sun could give: twilight, spikes and cloud edges.
_TOLERATED_EXCESS = 0.004
_HOPELESS_EXCESS = 0.25  # no shift explains it, but nor does a faulty sensor
_HIGH_SUN = 0.25  # as the cosine of the zenith angle

_DAYLIGHT = (150, 1400)  # W/m² that nine tenths of the records with a high sun stay below
_LOW_SUN = (0.08, 0.4)  # as cosines; under a bright sky DNI then far exceeds GHI

# Where a channel's median lies at any station.
_USUAL_MEDIANS = {
    "temp_air": (-80, 50),
    "temp_module": (-80, 80),
    "temp_battery": (-60, 65),
    "pressure": (450, 1100),
    "relative_humidity": (1.01, 110),
    "battery_voltage": (-1, 1600),
}
_HOTTEST_AIR = 53  # °C; the hottest places on Earth pass it for a few hours in a decade
_WEATHER = 0.06  # the share by which pressure strays from the standard atmosphere's
_CUSTOMARY_UNITS = {"temp_air": "F", "temp_module": "F", "wind_speed": "mph", "pressure": "inHg"}


@dataclass(frozen=True)
class Assumptions:
    """How the files were read, so that advice can say what to change."""

    units: dict[str, Unit] = field(default_factory=dict)  # by channel, where a header or a flag named one
    given_zone: Zone | None = None  # where --timezone decided the times


def doubts(site: Site, records: Records, assumed: Assumptions | None = None) -> list[str]:
    found, assumed = [], assumed or Assumptions()
    if not records.has("ghi") and not records.has("poa") and not all(map(is_analysed, records.channels)):
        found.append("No column gave values of ghi. If one holds them, name it: --column ghi=HEADER")
    for series in records.series:
        sample = series.rows(_spread(len(series)))
        channel = next((each for each in ("ghi", "dhi", "poa", "dni") if sample.has(each)), None)
        if channel and (
            doubt := _about_daylight(site, sample, channel, assumed)
            or _about_scale(site, sample, channel, assumed)
            or _about_beam(site, sample)
        ):
            found.append(doubt)
        found += _about_weather(site, sample, assumed)
    return list(dict.fromkeys(found))


def _spread(count: int) -> np.ndarray:
    """Rows from all times of day, which every n-th row need not be."""
    golden_steps = np.arange(min(count, _SAMPLED_ROWS)) * (5**0.5 - 1) / 2 % 1
    return np.arange(count) if count <= _SAMPLED_ROWS else np.unique((golden_steps * count).astype(np.intp))


def _about_daylight(site: Site, series: Series, channel: str, assumed: Assumptions) -> str | None:
    values = series.values[channel]
    usual = np.median(values[values > _BRIGHT]) if (values > _BRIGHT).any() else 0
    # Spikes say nothing of the sun, unless the unit makes spikes of all daylight.
    series = series.rows(values < (_BRIGHTEST if usual < _USUALLY_BELOW else np.inf))
    if len(series) < _FEWEST_ROWS:
        return None
    light = np.clip(series.values[channel], 0, None)
    top = np.percentile(light, 99)
    if top < _BRIGHT:
        return None
    # A wrong unit should not pass for a wrong time.
    light = np.minimum(light, top) * (1.0 if top < _BRIGHTEST else _USUALLY_BELOW / top)

    def excess(place: Site, shift: float) -> float:
        return float(np.maximum(light - _ceiling(place, series, shift, channel), 0).sum() / light.sum())

    now = excess(site, 0)
    if now <= _TOLERATED_EXCESS:
        return None
    excesses = np.array([excess(site, shift) for shift in _SHIFTS])
    position = f"latitude {site.latitude:g}, longitude {site.longitude:g}"
    opening = f"Daylight in the data does not match the sun at {position}"
    remedy = f"The {_zone_or_longitude(assumed)}"
    if excesses.min() > now / 2:
        flipped = now > 10 * _TOLERATED_EXCESS and excess(replace(site, latitude=-site.latitude), 0) < now / 3
        hint = (
            f" It would match with the other sign of the latitude: --lat {-site.latitude:g}"
            if flipped
            else ""
        )
        return f"{opening}. {remedy}{hint}" if flipped or now > _HOPELESS_EXCESS else None
    possible = _SHIFTS[excesses <= excesses.min() + _TOLERATED_EXCESS / 4]
    shift = max(
        possible, key=lambda each: _likeness(light, sun_position(site, series.middle + each).cos_zenith)
    )
    hints = [f"{opening}: it comes about {abs(shift) / 3600:g} h {'early' if shift > 0 else 'late'}.", remedy]
    if excess(replace(site, longitude=-site.longitude), 0) <= excesses.min() + _TOLERATED_EXCESS / 4:
        hints.append(f"It would match at longitude {-site.longitude:g}.")
    if assumed.given_zone:
        hours = (assumed.given_zone.offset_at(series.start[0]) - shift) / 3600
        hours = (hours + 12) % 24 - 12 if not -12 <= hours <= 14 else hours
        hints.append(f"It would match with about --timezone UTC{round(hours * 2) / 2:+g}.")
    if abs(shift) <= series.seconds:
        hints.append("Or else its times name another part of their interval (--stamp).")
    return " ".join(hints)


def _zone_or_longitude(assumed: Assumptions) -> str:
    zone = "time zone (--timezone)" if assumed.given_zone else "time zone that the file itself names"
    return f"{zone} or the sign of the longitude (--lon; west is negative) is probably wrong."


def _ceiling(site: Site, series: Series, shift: float, channel: str) -> Floats:
    """More than a sensor reads for long with the sun where it is."""
    moments = (
        [series.middle]
        if series.seconds <= 600
        else [series.start + series.seconds * each for each in (0.1, 0.9)]
    )
    suns = [sun_position(site, each + shift) for each in moments]
    if channel in ("ghi", "dhi"):
        return 15 + np.mean([sun.extraterrestrial * sun.cos_zenith for sun in suns], axis=0)
    # A sensor that faces a low sun reads much more than a level one.
    return 15 + 200 * np.clip(np.max([sun.elevation for sun in suns], axis=0) + 1, 0, 7)


def _likeness(light: Floats, cos_zenith: Floats) -> float:
    return float(light @ cos_zenith / max(float(np.linalg.norm(cos_zenith)), 1e-9))


def _about_scale(site: Site, series: Series, channel: str, assumed: Assumptions) -> str | None:
    cos_zenith = sun_position(site, series.middle).cos_zenith
    by_day = (cos_zenith > _HIGH_SUN) & np.isfinite(series.values[channel])
    if channel == "dni" or by_day.sum() < _FEWEST_ROWS / 3:
        return None
    high = float(np.percentile(series.values[channel][by_day], 90))
    if not (high > _BRIGHTEST or (0 < high < 20 and channel != "poa") or 0 < high < 2):
        return None
    fault = f"By day {channel} reaches about {high:.3g}, which does not look like W/m²."
    fitting = _fitting_units(channel, high, _DAYLIGHT, series.seconds, assumed)
    if not fitting:
        return f"{fault} Check the sensor's sensitivity. If that is right, the {_zone_or_longitude(assumed)}"
    flags = ", or ".join(f"{value:.0f} with --unit {channel}={name}" for name, value in fitting.items())
    return f"{fault} It would be {flags}. If the unit is right, the {_zone_or_longitude(assumed)}"


def _about_beam(site: Site, series: Series) -> str | None:
    if not (series.has("ghi") and series.has("dni")):
        return None
    sun, ghi, dni = sun_position(site, series.middle), series.values["ghi"], series.values["dni"]
    is_low = (sun.cos_zenith > _LOW_SUN[0]) & (sun.cos_zenith < _LOW_SUN[1])
    bright = is_low & (ghi > 0.6 * sun.extraterrestrial * sun.cos_zenith) & (dni > ghi / 2)
    if bright.sum() < _FEWEST_ROWS / 6 or (dni[bright] < ghi[bright]).mean() < 0.9:
        return None
    return (
        "Under a low sun dni stays below ghi. "
        "If it is the beam on a level surface, leave it out: --column dni="
    )


def _about_weather(site: Site, series: Series, assumed: Assumptions) -> list[str]:
    found = {}
    for channel in filter(series.has, _USUAL_MEDIANS):
        values = series.values[channel]
        median, (low, high) = float(np.nanmedian(values)), _USUAL_MEDIANS[channel]
        is_usual = low <= median <= high and not (
            channel == "temp_air" and np.nanpercentile(values, 95) > _HOTTEST_AIR
        )
        fitting = _fitting_units(channel, median, (low, high), series.seconds, assumed)
        if channel == "pressure" and is_usual and channel not in assumed.units and site.altitude:
            # 750 is right in hPa at 2,500 m, and in mmHg by the sea. An altitude of 0 is one not given.
            standard = standard_pressure(site.altitude)
            fitting = {name: each for name, each in fitting.items() if abs(each / standard - 1) < _WEATHER}
            is_usual = not fitting
        if not is_usual:
            flags = ", or ".join(
                f"{value:.1f} with --unit {channel}={name}" for name, value in fitting.items()
            )
            remedy = f"It would be {flags}" if flags else "Check its sensor and its unit"
            found[channel] = f"{channel} is about {median:g}, which is unlikely here. {remedy}"
    # A file with one US unit has others, and 48 °F passes for °C.
    named = {unit.name.removeprefix("°") for unit in assumed.units.values()}
    if any(
        unit in named or f"={unit}" in found.get(channel, "") for channel, unit in _CUSTOMARY_UNITS.items()
    ):
        for channel, unit in _CUSTOMARY_UNITS.items():
            if series.has(channel) and channel not in (*assumed.units, *found, "pressure"):
                found[channel] = (
                    f"{channel} names no unit, beside a column in US units. "
                    f"If it is in {unit}, give --unit {channel}={unit}"
                )
    return list(found.values())


def _fitting_units(
    channel: str, value: float, usual: tuple[float, float], seconds: float, assumed: Assumptions
) -> dict[str, float]:
    """The other units under which a value would be usual, each with what it would be."""
    quantity = str(quantity_of(channel))
    used = assumed.units.get(channel) or Unit(OWN_UNITS[quantity])
    written = (value - used.offset) / used.scale(seconds)
    units = {
        name: unit for name in unit_names(quantity) if (unit := unit_of(name, quantity)) and unit != used
    }
    values = {name: unit.convert(written, seconds) for name, unit in units.items()}
    return {name: each for name, each in values.items() if usual[0] <= each <= usual[1]}
