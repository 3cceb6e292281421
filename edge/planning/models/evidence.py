"""The measurements that models are ranked on, screened by the same analysis that judges each day."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from edge.analysis.qc.grid import LONGEST_DETAILED
from edge.analysis.qc.screened_day import ScreenedDay, screen_days
from edge.analysis.sky.totals import add_up
from edge.analysis.sky.verdict import judge_sky
from edge.core.day import split_days
from edge.core.progress import track
from edge.core.series import Floats, Mask, Records
from edge.core.site import Site
from edge.core.times import from_iso

# Neighbouring minutes say the same, so one record in this long is enough.
_SAMPLE_SECONDS = 300
_LEAST_COVERAGE = 0.9
_WEATHER = ("temp_air", "relative_humidity")


@dataclass(frozen=True)
class _Columns:
    def rows(self, which: Mask) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        parts = list(parts)
        return cls(
            *(np.concatenate([[], *(getattr(part, each.name) for part in parts)]) for each in fields(cls))
        )


@dataclass(frozen=True)
class Samples(_Columns):
    """Records with GHI and the sun above 10°. NaN where not measured or not to be trusted."""

    time: Floats
    day: Floats  # its ordinal
    clear_day: Floats  # these two are 1 or 0
    clear_period: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats
    poa: Floats
    temp_air: Floats
    relative_humidity: Floats


@dataclass(frozen=True)
class Days(_Columns):
    """Nearly complete days, or the mean day of each month. Irradiation is in Wh/m²."""

    month: Floats  # counted from year 0
    ghi: Floats
    dhi: Floats
    extraterrestrial: Floats
    sunshine_fraction: Floats  # measured, not estimated from GHI
    temp_air: Floats
    relative_humidity: Floats

    def monthly(self, least_days: int) -> "Days":
        months, which, days = np.unique(self.month, return_inverse=True, return_counts=True)
        means = (np.bincount(which, getattr(self, each.name), len(months)) / days for each in fields(self))
        return Days(*means).rows(days >= least_days)


def gather(site: Site, records: Records) -> tuple[Samples, Days]:
    days = list(split_days(site, records))
    samples, totals = [], []
    for screened in screen_days(track(days, "Judging days", len(days))):
        sky, figures = judge_sky(screened, {}).figures["sky"], add_up(screened)
        samples.append(_samples(screened, sky))
        if (figures["coverage"] or 0) >= _LEAST_COVERAGE and sky["clearness"]["kt"]:
            totals.append(_totals(screened, figures))
    return Samples.joined(samples), Days.joined(totals)


def _samples(screened: ScreenedDay, judged: dict[str, Any]) -> Samples:
    grid = screened.grid
    usable = np.flatnonzero(grid.high_sun & ~screened.hidden & (screened.ghi > 0))
    rows = usable[:: max(int(_SAMPLE_SECONDS / grid.seconds), 1)]
    times, in_period = grid.times[rows], np.zeros(len(rows))
    for start, end in judged["clear_periods"]:
        in_period[(times >= from_iso(start)) & (times <= from_iso(end))] = 1
    return Samples(
        times - grid.clock_offset,
        np.full(len(rows), screened.day.date.toordinal()),
        np.full(len(rows), _is_clear(judged, grid.seconds)),
        in_period,
        screened.ghi[rows],
        *(screened.trusted(channel)[rows] for channel in ("dni", "dhi")),
        *(_beside(screened, channel)[rows] for channel in ("poa", *_WEATHER)),
    )


def _is_clear(judged: dict[str, Any], seconds: float) -> bool:
    """Records too long for a verdict leave only the clearness index to go by."""
    if judged["verdict"] == "unknown" and seconds > LONGEST_DETAILED:
        return bool(judged["clearness"]["clear"])
    return judged["verdict"] == "clear"


def _totals(screened: ScreenedDay, figures: dict[str, Any]) -> Days:
    date, weather = screened.day.date, [_beside(screened, channel) for channel in _WEATHER]
    values = [
        12 * date.year + date.month,
        figures["irradiation"]["ghi"],
        None if "dhi" in figures["irradiation_estimated"] else figures["irradiation"]["dhi"],
        screened.grid.extraterrestrial.sum() * screened.grid.seconds / 3600,
        None if figures["sunshine_estimated"] else figures["sunshine_fraction"],
        *(np.nanmean(each) if np.isfinite(each).mean() > 0.5 else None for each in weather),
    ]
    return Days(*np.array(values, dtype=float)[:, None])


def _beside(screened: ScreenedDay, channel: str) -> Floats:
    """Another channel on the day's grid. The models take logarithms of light and humidity."""
    grid, series = screened.grid, screened.records.select([channel])
    if series is None:
        return np.full(len(grid), np.nan)
    values = series.mean_over(channel, grid.times - grid.seconds / 2, grid.seconds)
    return values if channel == "temp_air" else np.where(values > 0, values, np.nan)
