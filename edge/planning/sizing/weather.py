"""The sunlight on the panels, as whole days of hours."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.common.errors import InputError
from edge.analysis.qc.limits import within_range
from edge.core.series import Floats, Records
from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import (
    HOUR,
    hourly_irradiance,
    required,
    top_of_atmosphere,
    whole_days,
)
from edge.planning.plane import Plane
from edge.planning.screening import screened_series
from edge.solar.position import sun_position
from edge.solar.tilt import plane_of_array

# A day is used if hours that hold this share of its possible light were measured.
_LEAST_COVERAGE = 0.8
# Of the light above the atmosphere. Any overcast passes more, so less is a dead sensor.
_DARKEST_DAY = 0.003
_USUAL_TEMP_AIR = 25.0  # °C
_YEAR_DAYS = 365
# A first and a last day may be partial, and the record still be a year's.
_NEARLY_A_YEAR = _YEAR_DAYS - 3


@dataclass(frozen=True)
class Weather:
    """One row for each usable station day, one column for each hour. A day with a long gap has no row."""

    site: Site
    hours: Floats
    poa: Floats  # W/m²
    temp_air: Floats  # °C

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def dates(self) -> list[datetime.date]:
        return [self.site.date_of(noon) for noon in self.hours[:, 12]]

    @property
    def span_days(self) -> int:
        return round((self.hours[-1, 0] - self.hours[0, 0]) / DAY_SECONDS) + 1

    def rows(self, which: NDArray[Any]) -> "Weather":
        return Weather(self.site, self.hours[which], self.poa[which], self.temp_air[which])

    def between(self, first: datetime.date, last: datetime.date) -> "Weather":
        return self.rows(np.array([first <= date <= last for date in self.dates], dtype=bool))

    def years(self) -> dict[int, "Weather"]:
        """Calendar years, without the odd day that a record in UTC spills into the next."""
        year = np.array([date.year for date in self.dates])
        return {int(each): self.rows(year == each) for each in np.unique(year) if np.sum(year == each) > 1}

    def warnings(self) -> list[str]:
        if self.span_days < _NEARLY_A_YEAR:
            return [
                f"Warning: less than a year of data ({self.span_days} of {_YEAR_DAYS} days). "
                "If the darkest season is not in it, this system is too small."
            ]
        days = np.bincount([date.month for date in self.dates], minlength=13)
        thin = [f"{datetime.date(2000, month, 1):%B}" for month in range(1, 13) if days[month] < 15]
        if thin:
            return [
                f"Warning: less than a year of data, with under 15 usable days in {', '.join(thin)}. "
                "If the darkest season is among them, this system is too small."
            ]
        return []


def weather_on(plane: Plane, site: Site, records: Records) -> Weather:
    """From GHI, with DNI and DHI where they agree with it. `poa` serves where there is no GHI."""
    if records.has("poa") and not records.has("ghi"):
        series = screened_series(site, required(records, "poa"))
        values = series.values["poa"]
    else:
        series = screened_series(site, required(records, "ghi", also=("dni", "dhi")))
        ghi, dni, dhi = (
            np.maximum(series.values["ghi"], 0),
            series.values.get("dni"),
            series.values.get("dhi"),
        )
        values = plane_of_array(sun_position(site, series.middle), plane.tilt, plane.azimuth, ghi, dni, dhi)
    hours = whole_days(site, series)
    poa = hourly_irradiance(site, series, values, hours.ravel()).reshape(hours.shape)
    light = top_of_atmosphere(site, hours.ravel()).reshape(hours.shape)
    seen, total = np.sum(light * np.isfinite(poa), axis=1), np.nansum(poa, axis=1)
    alive = total >= _DARKEST_DAY * seen
    usable = (seen >= _LEAST_COVERAGE * light.sum(axis=1)) & alive
    if not np.any(usable & (seen > 0)):
        raise InputError("No day has irradiance for most of its daylight. Give at least one whole day.")
    filled = np.where(np.isnan(poa), light * (total / np.maximum(seen, 1e-9))[:, None], poa)
    return Weather(site, hours, filled, _temp_air(records, hours)).rows(usable)


def _temp_air(records: Records, hours: Floats) -> Floats:
    series = records.select(["temp_air"])
    values = series.mean_over("temp_air", hours.ravel(), HOUR) if series else np.full(hours.size, np.nan)
    known = np.isfinite(within_range("temp_air", values))
    if not known.any():
        return np.full(hours.shape, _USUAL_TEMP_AIR)
    return np.interp(hours, hours.ravel()[known], values[known])
