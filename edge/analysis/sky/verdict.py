"""The day's sky: each method's result, and one verdict."""

import datetime
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge.analysis.qc.daylight_window import DULL, LEAST_SEEN, SHORTEST_WINDOW
from edge.analysis.qc.grid import LONGEST_DETAILED
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky import fractal
from edge.analysis.sky.cloudless import is_cloudless
from edge.analysis.sky.method_result import MethodResult
from edge.analysis.sky.nlms import clear_periods, judge_nlms
from edge.analysis.sky.steadiness import judge_beam, judge_shade, judge_steadiness
from edge.analysis.sky.totals import clearness_index
from edge.analysis.sky.traces import Trace, Traces
from edge.analysis.sky.turbidity import Turbidity, fit_turbidity
from edge.analysis.sky.wavelet import judge_wavelet
from edge.core.arrays import bridge, rounded
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.times import iso

BASELINE = BaselineFormat(1)

_CLEAR_KT = 0.7  # as both papers have it
_LARGEST_CLOCK_OFFSET = 3 * 3600  # s; beyond it, the station's day holds parts of two days' light
_LEAST_RECORDED = 0.8  # of the time in the open, with its short gaps bridged
_SHORT_GAP = 1800  # s
_TOO_BRIGHT = 1.5  # of the clear sky: more than snow and the highest mountain explain
# The beam overrules GHI where it is plainly steady or plainly not, as multiples of its threshold. These are
# the labels' own bounds, of 5 % and 15 %, with a margin.
_PLAINLY_STEADY, _PLAINLY_UNSTEADY = 0.4, 1.5
_ROUGHEST_OVERRULED = 2.0
_LOWEST_SCORE = 0.5  # medians may look perfect under small clouds, and must not outvote the records


@dataclass(frozen=True)
class MethodResults:
    """What the methods saw. As it stands, that of a day they cannot judge."""

    clearsky_index: float = math.nan
    shade: MethodResult = field(default_factory=MethodResult)
    wavelet: MethodResult = field(default_factory=MethodResult)
    nlms: MethodResult = field(default_factory=MethodResult)
    steadiness: MethodResult = field(default_factory=MethodResult)
    dips: MethodResult = field(default_factory=MethodResult)
    beam: MethodResult = field(default_factory=MethodResult)

    @property
    def roughness(self) -> float:
        """The methods on GHI together, 1 at their thresholds. Steadiness sees most, so weighs most."""
        wavelet, nlms = max(self.wavelet.score, _LOWEST_SCORE), max(self.nlms.score, _LOWEST_SCORE)
        return float((wavelet * nlms * self.steadiness.score**4) ** (1 / 6))


@dataclass(frozen=True)
class Sky:
    figures: dict[str, Any]  # the summary's `sky` and `turbidity`
    baseline: Baseline
    traces: Traces


def judge_sky(screened: ScreenedDay, baseline: Baseline) -> Sky:
    grid, window, obstacle = screened.grid, screened.window, _obstacle(screened)
    results, noise, periods, dimension = MethodResults(), math.nan, [], math.nan
    traces = Traces(clear_sky=Trace(grid.times, grid.clear.ghi))
    if window:
        wavelet, noise, detail = judge_wavelet(screened, window)
        nlms, error = judge_nlms(window)
        traces = Traces(traces.clear_sky, Trace(window.times, window.fitted), detail, error)
        periods = clear_periods(screened, window, error) if window.clearsky_index < _TOO_BRIGHT else []
        if not obstacle:
            steadiness, dips = judge_steadiness(screened, window)
            shade, beam = judge_shade(window), judge_beam(screened, window)
            results = MethodResults(window.clearsky_index, shade, wavelet, nlms, steadiness, dips, beam)
            dimension = fractal.day_dimension(screened)
    verdict, reason = ("unknown", obstacle) if obstacle else decide(results)
    cloudless, turbidity = None if obstacle else False, Turbidity()
    if window and verdict == "clear":
        cloudless, turbidity = is_cloudless(screened, window), fit_turbidity(screened, window)
    kt = clearness_index(screened)
    classes, history = fractal.classify(screened.day.date, dimension, kt, baseline.get("fractal", {}))
    sky = {
        "verdict": verdict,
        "reason": reason,
        "cloudless": cloudless,
        "hidden": rounded(screened.hidden[grid.high_sun].mean(), 3) if grid.high_sun.any() else None,
        **_describe_methods(results, kt, noise),
        "fractal": classes,
        "clear_periods": [[iso(round(start)), iso(round(end))] for start, end in periods],
    }
    learnt = {"fractal": history, "clock_offset": grid.clock_offset, "horizon": screened.horizon.baseline}
    return Sky({"sky": sky, "turbidity": _describe_turbidity(turbidity)}, learnt, traces)


def unjudged(reason: str) -> Sky:
    """For a day that defeats the methods."""
    sky = _describe_methods(MethodResults(), math.nan, math.nan)
    sky |= {"verdict": "unknown", "reason": reason, "cloudless": None, "hidden": None, "clear_periods": []}
    sky["fractal"] = fractal.classify(datetime.date.min, math.nan, math.nan, {})[0]
    return Sky({"sky": sky, "turbidity": _describe_turbidity(Turbidity())}, {}, Traces())


def decide(seen: MethodResults) -> tuple[str, str]:
    """The verdict on a day that can be judged, and its reason."""
    light = f"{seen.clearsky_index:.0%} of a clear day's light"
    if seen.clearsky_index < DULL:
        if seen.roughness <= 1:
            return "not_clear", f"Smooth but dull, with {light}: even cloud, thick haze or a dirty sensor."
        return "not_clear", f"Dull, with {light}."
    if seen.shade.score > 1:
        return "not_clear", f"The sun was dimmed for {seen.shade.statistic:.0f}% of the day."
    if seen.dips.score > 1:
        return "not_clear", f"Clouds crossed the sun {seen.dips.statistic:.0f} times."
    if seen.beam.score > _PLAINLY_UNSTEADY:
        share = f"{seen.beam.statistic:.0f}% of the day"
        return "not_clear", f"Cloud made the direct or diffuse light waver for {share}."
    if seen.roughness <= 1:
        return "clear", f"Bright and smooth, with {light}."
    if seen.beam.score <= _PLAINLY_STEADY and seen.roughness <= _ROUGHEST_OVERRULED:
        return (
            "clear",
            f"The direct and diffuse light were steady, though GHI wavered a little, with {light}.",
        )
    return (
        "not_clear",
        f"Bright, but thin or passing cloud left the curve {seen.roughness:.1f} times too rough.",
    )


def _obstacle(screened: ScreenedDay) -> str | None:
    """Why the day cannot be judged, if it cannot."""
    grid, window = screened.grid, screened.window
    high, in_the_open = grid.duration(grid.high_sun), grid.high_sun & ~screened.hidden
    if not grid.sun_up.any():
        return "Polar night: the sun does not rise."
    if np.isnan(screened.ghi[grid.high_sun if high else grid.sun_up > 0]).all():
        return "No usable GHI was recorded in daylight."
    if grid.seconds > LONGEST_DETAILED:
        return (
            f"Records of {grid.seconds / 60:g} minutes hide the clouds. A verdict needs 15 minutes or less."
        )
    if high < SHORTEST_WINDOW:
        return "The sun stands above 10° for less than two hours, which is too little to judge."
    if (offset := abs(grid.clock_offset)) > _LARGEST_CLOCK_OFFSET:
        return f"The clock is {offset / 3600:.1f} h off the sun, which splits the daylight."
    if (left := grid.duration(in_the_open)) < max(SHORTEST_WINDOW, LEAST_SEEN * high):
        return f"The horizon hides the sun for {1 - left / high:.0%} of the day: too much to judge it."
    recorded = np.isfinite(screened.ghi[in_the_open]).mean()
    bridged = np.isfinite(bridge(screened.ghi, _SHORT_GAP / grid.seconds)[in_the_open]).mean()
    if window is None or bridged < _LEAST_RECORDED or window.known.sum() * window.seconds < left / 2:
        return f"Only {recorded:.0%} of the time with the sun above 10° has usable GHI."
    if window.clearsky_index > _TOO_BRIGHT:
        return f"GHI is {window.clearsky_index:.1f} times a clear sky's. Check position, units and dome."
    return None


def _describe_methods(seen: MethodResults, kt: float, noise: float) -> dict[str, Any]:
    bright = seen.clearsky_index >= DULL
    return {
        "roughness": rounded(seen.roughness, 2),
        "clearness": {
            "clear": None if math.isnan(kt) else bool(kt > _CLEAR_KT),
            "kt": rounded(kt, 3),
            "threshold": _CLEAR_KT,
        },
        "brightness": {
            "clear": None if math.isnan(seen.clearsky_index) else bright,
            "statistic": rounded(seen.clearsky_index, 3),
            "threshold": DULL,
        },
        "shade": seen.shade.figures(bright),
        "wavelet": seen.wavelet.figures(bright) | {"noise": rounded(noise, 2)},
        "nlms": seen.nlms.figures(bright),
        "steadiness": seen.steadiness.figures(bright),
        "dips": seen.dips.figures(bright),
        "beam": seen.beam.figures(bright),
    }


def _describe_turbidity(turbidity: Turbidity) -> dict[str, Any]:
    return {
        "linke": rounded(turbidity.linke, 2),
        "beta": rounded(turbidity.beta, 3),
        "beta_uncertainty": rounded(turbidity.beta_uncertainty, 3),
        "alpha": rounded(turbidity.alpha, 2),
        "alpha_uncertainty": rounded(turbidity.alpha_uncertainty, 2),
        "rmse": rounded(turbidity.rmse, 1),
        "fitted_to": list(turbidity.fitted_to) or None,
    }
