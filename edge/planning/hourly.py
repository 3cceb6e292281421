"""Records of any step as hourly means. An hour is a whole UTC hour, named by its start."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from drivers.common.errors import InputError
from edge.analysis.qc.grid import HIGH_SUN
from edge.core.series import Floats, Mask, Records, Series
from edge.core.site import DAY_SECONDS, Site
from edge.solar.position import sun_position

HOUR = 3600
HOURS_A_DAY = 24

LONGEST_RECORD = 3 * HOUR
# Only a mistaken date makes a longer span, and each of its hours would need a row.
_LONGEST_SPAN_YEARS = 50
# The sun's course is nearly straight over this long.
_SAMPLE_SECONDS = 600
# An hour's mean needs records for this share of its sunlight.
_LEAST_COVERAGE = 0.75


def required(records: Records, channel: str, also: Iterable[str] = ()) -> Series:
    """The series of a channel that a command cannot do without."""
    series = records.select([channel], also)
    if series is None:
        found = ", ".join(records.channels) or "nothing"
        raise InputError(
            f"The records have no {channel} (they have {found}). "
            f"Check the dates, or name its column with --column {channel}=HEADER."
        )
    if series.seconds > LONGEST_RECORD:
        raise InputError(
            f"The records of {channel} are {series.seconds / HOUR:g} hours apart. "
            f"Give records of {LONGEST_RECORD // HOUR} hours or less."
        )
    check_span(series.start)
    return series


def check_span(times: Floats) -> None:
    if times[-1] - times[0] > _LONGEST_SPAN_YEARS * 365.25 * DAY_SECONDS:
        raise InputError(
            f"The records span more than {_LONGEST_SPAN_YEARS} years. Look for a wrong date at either end."
        )


def hours_between(start: float, end: float) -> Floats:
    """Every hour that overlaps the span."""
    return np.arange(math.floor(start / HOUR), math.ceil(end / HOUR), dtype=np.float64) * HOUR


def hours_of(series: Series) -> Floats:
    """Every hour from the first record to the last. A record that juts into an hour does not add it."""
    margin = min(series.seconds, HOUR) / 2
    first = series.start[0] + margin
    return hours_between(first, max(series.start[-1] + series.seconds - margin, first + 1))


def whole_days(site: Site, series: Series) -> Floats:
    """The hours of every station day from the first record to the last, one day to a row."""
    first = round(site.day_start(site.date_of(series.middle[0])) / HOUR) * HOUR
    days = (site.date_of(series.middle[-1]) - site.date_of(series.middle[0])).days + 1
    return hours_between(first, first + days * DAY_SECONDS).reshape(days, HOURS_A_DAY)


def averaged(model: Callable[[Floats], Floats], start: Floats, seconds: float = HOUR) -> Floats:
    """The mean of a function of time over each interval."""
    count = math.ceil(seconds / _SAMPLE_SECONDS)
    return np.mean([model(start + (index + 0.5) * seconds / count) for index in range(count)], axis=0)


def top_of_atmosphere(site: Site, start: Floats, seconds: float = HOUR) -> Floats:
    """Mean extraterrestrial irradiance on the horizontal, in W/m²."""

    def horizontal(times: Floats) -> Floats:
        sun = sun_position(site, times)
        return sun.extraterrestrial * sun.cos_zenith

    return averaged(horizontal, start, seconds)


def high_sun(site: Site, hours: Floats) -> Mask:
    """The hours that are scored: those with the sun above 10° at their middle."""
    return sun_position(site, hours + HOUR / 2).elevation > HIGH_SUN


def hourly_irradiance(site: Site, series: Series, values: Floats, hours: Floats) -> Floats:
    """Each hour's mean of `values`, which lie on the rows of `series`.

    A short gap takes the clearness of the rest of its hour, a long one makes the hour missing, and the
    night is zero whether or not it was recorded.
    """
    known = np.isfinite(values)
    start = series.start[known]
    possible_light = top_of_atmosphere(site, hours)
    seen = _overlap(start, series.seconds, top_of_atmosphere(site, start, series.seconds), hours)
    measured = _overlap(start, series.seconds, np.maximum(values[known], 0), hours)
    whole = _overlap(start, series.seconds, np.ones(len(start)), hours) > 0.999
    scaled = measured * np.maximum(possible_light / np.maximum(seen, 1e-9), 1)
    partial = np.where(seen >= _LEAST_COVERAGE * possible_light, scaled, np.nan)
    return np.where(possible_light == 0, 0.0, np.where(whole, measured, partial))


def measured_hours(site: Site, series: Series, channel: str, hours: Floats) -> Floats:
    return hourly_irradiance(site, series, series.values[channel], hours)


def _overlap(start: Floats, seconds: float, values: Floats, hours: Floats) -> Floats:
    """The records' integral over each hour, divided by its length. A record on the edge is shared out."""
    if not len(start):
        return np.zeros(len(hours))
    end = np.minimum(start + seconds, np.append(start[1:], np.inf))
    after = np.cumsum(values * (end - start))
    knots = np.column_stack([start, end]).ravel()
    integral = np.column_stack([np.append(0, after[:-1]), after]).ravel()
    return (np.interp(hours + HOUR, knots, integral) - np.interp(hours, knots, integral)) / HOUR
