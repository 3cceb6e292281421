"""Doubts about how files were read: daylight that does not follow the sun, and values in another unit.

The sun is slid along the measurements in steps of a quarter of an hour. Clouds take light away but add
none at night, so a shift counts only if it both fits better and explains light that the sun could not give.
"""

from dataclasses import replace

import numpy as np

from edge.core.series import Floats, Records, Series
from edge.core.site import Site
from edge.solar.position import sun_position

_SAMPLED_ROWS = 6000
_FEWEST_ROWS = 12
_SHIFTS = np.arange(-48, 48) * 900.0
_BRIGHT, _USUALLY_BELOW, _BRIGHTEST = 50, 1100, 1700  # W/m²
# The share of all light that may exceed what the sun could give: twilight, spikes and cloud edges.
_TOLERATED_EXCESS = 0.004
_HOPELESS_EXCESS = 0.25  # no shift explains it, but nor does a faulty sensor
_HIGH_SUN = 0.25  # as the cosine of the zenith angle

_USUAL_MEDIANS = {
    "temp_air": (-80, 50, "F"),
    "temp_module": (-80, 80, "F"),
    "pressure": (300, 1100, "kPa"),
    "relative_humidity": (1.01, 110, "fraction"),
}


def doubts(site: Site, records: Records) -> list[str]:
    found = []
    if not records.has("ghi") and not records.has("poa"):
        found.append("No column gave values of ghi. If one holds them, name it: --column ghi=HEADER")
    for series in records.series:
        sample = series.rows(_spread(len(series)))
        channel = next((each for each in ("ghi", "dhi", "poa", "dni") if sample.has(each)), None)
        if channel and (
            doubt := _about_daylight(site, sample, channel) or _about_scale(site, sample, channel)
        ):
            found.append(doubt)
        found += _about_weather(sample)
    return list(dict.fromkeys(found))


def _spread(count: int) -> np.ndarray:
    """Rows from all times of day, which every n-th row need not be."""
    golden_steps = np.arange(min(count, _SAMPLED_ROWS)) * (5**0.5 - 1) / 2 % 1
    return np.arange(count) if count <= _SAMPLED_ROWS else np.unique((golden_steps * count).astype(np.intp))


def _about_daylight(site: Site, series: Series, channel: str) -> str | None:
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
    remedy = (
        "The time zone (--timezone) or the sign of the longitude (--lon; west is negative) is probably wrong."
    )
    if excesses.min() > now / 2:
        flipped = now > 10 * _TOLERATED_EXCESS and excess(replace(site, latitude=-site.latitude), 0) < now / 3
        hint = " It would match with the other sign of the latitude." if flipped else ""
        return f"{opening}. {remedy}{hint}" if flipped or now > _HOPELESS_EXCESS else None
    possible = _SHIFTS[excesses <= excesses.min() + _TOLERATED_EXCESS / 4]
    shift = max(
        possible, key=lambda each: _likeness(light, sun_position(site, series.middle + each).cos_zenith)
    )
    hints = [f"{opening}: it comes about {abs(shift) / 3600:g} h {'early' if shift > 0 else 'late'}.", remedy]
    if excess(replace(site, longitude=-site.longitude), 0) <= excesses.min() + _TOLERATED_EXCESS / 4:
        hints.append(f"It would match at longitude {-site.longitude:g}.")
    if abs(shift) <= series.seconds:
        hints.append("Or else its times name another part of their interval (--stamp).")
    return " ".join(hints)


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


def _about_scale(site: Site, series: Series, channel: str) -> str | None:
    cos_zenith = sun_position(site, series.middle).cos_zenith
    by_day = (cos_zenith > _HIGH_SUN) & np.isfinite(series.values[channel])
    if channel == "dni" or by_day.sum() < _FEWEST_ROWS / 3:
        return None
    high = float(np.percentile(series.values[channel][by_day], 90))
    if high > _BRIGHTEST or (0 < high < 20 and channel != "poa") or 0 < high < 2:
        return (
            f"By day {channel} reaches about {high:.3g}, which does not look like W/m². "
            "Give its unit with --unit, such as kW/m2, Wh/m2, kJ/m2 or MJ/m2. If the unit is right, then the "
            "time zone (--timezone) or the sign of the longitude (--lon) is probably wrong."
        )
    return None


def _about_weather(series: Series) -> list[str]:
    found = []
    for channel, (low, high, example) in _USUAL_MEDIANS.items():
        if series.has(channel) and not low <= (median := float(np.nanmedian(series.values[channel]))) <= high:
            found.append(
                f"{channel} is about {median:g}. If it is in another unit, say so: --unit {channel}={example}"
            )
    return found
