"""The day's sky: its totals, each method's opinion, and one verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.day import Day
from edge.findings import Baseline
from edge.series import Series
from edge.sky.curves import Curve, Curves
from edge.sky.quality import COMPONENTS
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position


@dataclass(frozen=True)
class Sky:
    figures: dict[str, Any]  # the summary's coverage, irradiation, sunshine, sky and turbidity
    baseline: Baseline
    curves: Curves


def judge_sky(day: Day, baseline: Baseline) -> Sky:
    series = day.records.select(["ghi"], also=["dni", "dhi"]) or Series(np.empty(0), 60, {"ghi": np.empty(0)})
    sun = sun_position(day.site, series.middle)
    clear = clear_sky(day.site, series.middle, sun).ghi
    ghi = series.values["ghi"]
    daylight = 60 * (sun_position(day.site, np.arange(day.start, day.end, 60)).elevation > 0).sum()
    known = np.isfinite(ghi) & (sun.elevation > 0)
    coverage = min(known.sum() * series.seconds / daylight, 1.0) if daylight else None
    high = known & (sun.elevation > 10)
    verdict, reason, kt = "unknown", "Too little daylight was recorded.", None
    if coverage and coverage > 0.8 and high.sum() > 8 and series.seconds <= 900:
        index = ghi[high] / clear[high]
        kt = round(ghi[high].sum() / (sun.extraterrestrial * sun.cos_zenith)[high].sum(), 3)
        steady = np.abs(np.diff(index)).mean() < 0.004 * (series.seconds / 60) ** 0.6 and index.mean() > 0.8
        verdict, reason = ("clear", "Bright and smooth.") if steady else ("not_clear", "Dull or uneven.")
    totals = {
        name: round(np.nansum(series.values[name][known]) * series.seconds / 3600, 1)
        if series.has(name)
        else None
        for name in COMPONENTS
    }
    figures = {
        "coverage": coverage and round(coverage, 3),
        "irradiation": totals,
        "sunshine_hours": round((known & (ghi > 0.7 * clear)).sum() * series.seconds / 3600, 2)
        if kt
        else None,
        "sunshine_fraction": None,
        "sunshine_estimated": True if kt else None,
        "sky": {
            "verdict": verdict,
            "reason": reason,
            "clearness": {"clear": kt and kt > 0.7, "kt": kt, "threshold": 0.7},
            "wavelet": {"clear": None, "statistic": None, "threshold": None},
            "nlms": {"clear": None, "statistic": None, "threshold": None},
            "fractal": {"class": None, "dimension": None, "thresholds": [1.1, 1.25], "transitions": None},
            "clear_periods": [],
        },
        "turbidity": {"linke": None, "beta": None, "alpha": None, "rmse": None},
    }
    return Sky(figures, baseline, Curves(clear_sky=Curve(series.middle, clear)))
