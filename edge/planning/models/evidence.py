"""The measurements that models are ranked on, screened by the same analysis that judges each day."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from edge.analysis.qc.screened_day import HIGH_SUN, screen_day
from edge.analysis.sky.verdict import Sky, judge_sky
from edge.core.baselines import Baseline
from edge.core.day import Day, split_days
from edge.core.progress import track
from edge.core.series import Floats, Mask, Records
from edge.core.site import Site
from edge.core.times import from_iso

# Neighbouring minutes say the same, so one record in this long is enough.
_SAMPLE_SECONDS = 300
_LEAST_COVERAGE = 0.9
_LIMITS = {"poa": (1, 2000), "temp_air": (-90, 60), "relative_humidity": (0.5, 105)}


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
    baseline: Baseline = {}
    for day in track(days, "Judging days", len(days)):
        sky = judge_sky(screen_day(day, baseline), {})
        baseline = sky.screened.baseline
        samples.append(_samples(day, sky))
        if (sky.figures["coverage"] or 0) >= _LEAST_COVERAGE and sky.figures["sky"]["clearness"]["kt"]:
            totals.append(_totals(day, sky))
    return Samples.joined(samples), Days.joined(totals)


def _samples(day: Day, sky: Sky) -> Samples:
    screened, judged = sky.screened, sky.figures["sky"]
    usable = np.flatnonzero((screened.grid.sun.elevation > HIGH_SUN) & (screened.ghi > 0))
    rows = usable[:: max(int(_SAMPLE_SECONDS / screened.grid.seconds), 1)]
    times, trusted = screened.grid.times[rows], sky.agreement.trusted[rows]
    in_period = np.zeros(len(rows))
    for start, end in judged["clear_periods"]:
        in_period[(times >= from_iso(start)) & (times <= from_iso(end))] = 1
    return Samples(
        times - screened.grid.clock_offset,
        np.full(len(rows), day.date.toordinal()),
        np.full(len(rows), _is_clear(judged, screened.grid.seconds)),
        in_period,
        screened.ghi[rows],
        *(np.where(trusted, each[rows], np.nan) for each in (screened.dni, screened.dhi)),
        *(_beside(day, channel, times, screened.grid.seconds) for channel in _LIMITS),
    )


def _is_clear(judged: dict[str, Any], seconds: float) -> bool:
    """Records too long for a verdict leave only the clearness index to go by."""
    if judged["verdict"] == "unknown" and seconds > 900:
        return bool(judged["clearness"]["clear"])
    return judged["verdict"] == "clear"


def _totals(day: Day, sky: Sky) -> Days:
    figures, screened = sky.figures, sky.screened
    weather = [
        _beside(day, channel, screened.grid.times, screened.grid.seconds)
        for channel in ("temp_air", "relative_humidity")
    ]
    values = [
        12 * day.date.year + day.date.month,
        figures["irradiation"]["ghi"],
        figures["irradiation"]["dhi"],
        screened.grid.extraterrestrial.sum() * screened.grid.seconds / 3600,
        None if figures["sunshine_estimated"] else figures["sunshine_fraction"],
        *(np.nanmean(each) if np.isfinite(each).mean() > 0.5 else None for each in weather),
    ]
    return Days(*np.array(values, dtype=float)[:, None])


def _beside(day: Day, channel: str, middle: Floats, seconds: float) -> Floats:
    series = day.records.select([channel])
    if series is None:
        return np.full(len(middle), np.nan)
    values, (low, high) = series.mean_over(channel, middle - seconds / 2, seconds), _LIMITS[channel]
    return np.where((values >= low) & (values <= high), values, np.nan)
