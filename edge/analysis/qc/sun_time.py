"""The time of day from the sun, for a clock that may be wrong by any amount.

This is the navigator's method of equal altitudes. On a sunny day, global irradiance passes each level as long
before noon as after it, whatever the sensor's calibration. Cloud, a hill or a mast delays one passage and not
the others, so a day counts only if most levels give the same noon. Days must then agree with each other.
Only the time of day comes out: one date's curve is too like the next one's.
"""

import math

import numpy as np

from edge.core.arrays import median
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS, Site
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position

ERROR_SECONDS = 600.0  # seldom exceeded; `python -m benchmarks.sun_time` measures it

_LONGEST_RECORD = 900.0  # s; with longer ones, a passage is not timed to minutes
_LONGEST_GAP = 1200.0  # s between the records on either side of a passage
_LEVELS = np.arange(1, 17) / 20  # of the clear sky's peak
_FEWEST_LEVELS = 8  # that must give the same noon
_SAME_NOON = 120.0  # s either way; half a degree of the Earth's turn
_BRIGHTNESS = (0.7, 1.3)  # of the clear sky, between the two passages of a level: haze, altitude, calibration
# A sensor that leans by 1° moves noon by 4 minutes times the tangent of the noon sun's zenith angle, or more.
_LOWEST_NOON_SUN = 25.0  # degrees
_HIGHEST_LATITUDE = 65.0  # degrees; nearer the pole the sun circles, and a lean moves the whole curve


def correction_by_sun(site: Site, times: Floats, ghi: Floats) -> float | None:
    """Seconds to add to the times for the right time of day, within ±12 h. None if the sun does not tell.

    `times` are the middles of the records, in order. Their date should be right to a week or so.
    """
    known = np.isfinite(ghi)
    times, ghi = times[known], ghi[known]
    if len(times) < 2 or median(np.diff(times)) > _LONGEST_RECORD or abs(site.latitude) > _HIGHEST_LATITUDE:
        return None
    rough_noon = _centre_of_light(times, ghi)
    days = np.round((times - rough_noon) / DAY_SECONDS)
    by_day = np.array([_of_one_day(site, times[days == day], ghi[days == day]) for day in np.unique(days)])
    by_day = by_day[np.isfinite(by_day)]
    if not len(by_day):
        return None
    by_day = by_day[0] + within_half_a_day(by_day - by_day[0])
    correction = median(by_day)
    agreeing = np.abs(by_day - correction) < ERROR_SECONDS / 2
    return float(within_half_a_day(correction)) if agreeing.mean() > 2 / 3 else None


def within_half_a_day(seconds: Floats | float) -> Floats:
    return (np.asarray(seconds) + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2


def _centre_of_light(times: Floats, ghi: Floats) -> float:
    """Its mean on the circle of a day, in seconds from the clock's midnight."""
    angle, light = times * (math.tau / DAY_SECONDS), np.maximum(ghi, 0)
    return math.atan2(np.sin(angle) @ light, np.cos(angle) @ light) / math.tau * DAY_SECONDS


def _of_one_day(site: Site, times: Floats, ghi: Floats) -> float:
    """The correction that one period of daylight gives, or NaN."""
    minutes = site.day_start(site.date_of(median(times))) + np.arange(0, DAY_SECONDS, 60.0)
    sun = sun_position(site, minutes)
    if sun.elevation.max() < _LOWEST_NOON_SUN:
        return math.nan
    clear = clear_sky(site, minutes, sun).ghi
    true_noon = np.average(minutes, weights=clear)
    levels = _LEVELS * clear.max()
    rises, falls = _first_passage(times, ghi, levels), _first_passage(times[::-1], ghi[::-1], levels)
    # What a clear sky gives that long before noon. Under it, the two passages are those of a cloud.
    with np.errstate(divide="ignore"):
        brightness = levels / np.interp(true_noon - (falls - rises) / 2, minutes, clear)
    noons = ((rises + falls) / 2)[(brightness > _BRIGHTNESS[0]) & (brightness < _BRIGHTNESS[1])]
    same = np.abs(noons - median(noons)) < _SAME_NOON
    return true_noon - median(noons[same]) if np.count_nonzero(same) >= _FEWEST_LEVELS else math.nan


def _first_passage(times: Floats, values: Floats, levels: Floats) -> Floats:
    """When each level is first exceeded. NaN if it never is, or if that was not seen."""
    after = (values > levels[:, None]).argmax(axis=1)
    before = np.maximum(after - 1, 0)
    gap, climb = times[after] - times[before], values[after] - values[before]
    seen = (after > 0) & (np.abs(gap) <= _LONGEST_GAP)
    return np.where(seen, times[after] - gap * (values[after] - levels) / np.where(seen, climb, 1), np.nan)
