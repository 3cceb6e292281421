"""The day's sky: its totals, each method's opinion, and one verdict."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edge.analysis.qc.components import Agreement, compare_components
from edge.analysis.qc.screened_day import HIGH_SUN, ScreenedDay
from edge.analysis.sky import fractal
from edge.analysis.sky.daylight_window import DULL, DaylightWindow, fit_window
from edge.analysis.sky.method_result import MethodResult
from edge.analysis.sky.nlms import clear_periods, judge_nlms
from edge.analysis.sky.steadiness import judge_beam, judge_shade, judge_steadiness
from edge.analysis.sky.totals import Totals, add_up
from edge.analysis.sky.traces import Trace, Traces
from edge.analysis.sky.turbidity import Turbidity, fit_turbidity
from edge.analysis.sky.wavelet import judge_wavelet
from edge.core.arrays import bridge, rounded
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.times import iso

BASELINE = BaselineFormat(1)

_CLEAR_KT = 0.7
_LONGEST_RECORD = 900  # s
_SHORTEST_ARC = 7200  # s
_LARGEST_CLOCK_OFFSET = 3 * 3600  # beyond it, the station's day holds parts of two days' light
_LEAST_RECORDED = 0.8  # of the arc, with its short gaps bridged
_SHORT_GAP = 1800  # s
_TOO_BRIGHT = 1.5  # of the clear sky: more than snow and the highest mountain explain
# The beam overrules GHI where it is plainly steady or plainly not, as multiples of its threshold.
_PLAINLY_STEADY, _PLAINLY_UNSTEADY = 0.4, 1.5
_ROUGHEST_OVERRULED = 2.0
_LOWEST_SCORE = 0.5  # medians may look perfect under small clouds, and must not outvote the records


@dataclass(frozen=True)
class MethodResults:
    """What the methods saw. As it stands, that of a day they cannot judge."""

    brightness: float = math.nan
    shade: MethodResult = field(default_factory=MethodResult)
    wavelet: MethodResult = field(default_factory=MethodResult)
    nlms: MethodResult = field(default_factory=MethodResult)
    steadiness: MethodResult = field(default_factory=MethodResult)
    beam: MethodResult = field(default_factory=MethodResult)

    @property
    def roughness(self) -> float:
        """The methods on GHI together, 1 at their thresholds. Steadiness sees most, so weighs most."""
        wavelet, nlms = max(self.wavelet.score, _LOWEST_SCORE), max(self.nlms.score, _LOWEST_SCORE)
        return float((wavelet * nlms * self.steadiness.score**4) ** (1 / 6))


@dataclass(frozen=True)
class Sky:
    figures: dict[str, Any]  # the summary's coverage, irradiation, sunshine, sky and turbidity
    baseline: Baseline
    traces: Traces
    # For the sensor checks.
    screened: ScreenedDay
    agreement: Agreement
    smooth_window: DaylightWindow | None  # on a day that is clear, or would be if it were brighter


def judge_sky(screened: ScreenedDay, baseline: Baseline) -> Sky:
    day = screened.day
    agreement = compare_components(screened)
    totals = add_up(screened, agreement.tracker_off)
    window = fit_window(screened) if screened.grid.seconds <= _LONGEST_RECORD else None
    obstacle = _obstacle(screened, window)
    results, noise, periods, dimension = MethodResults(), math.nan, [], math.nan
    traces = Traces(clear_sky=Trace(screened.grid.times, screened.grid.clear.ghi))
    if window:
        wavelet, noise, detail = judge_wavelet(screened, window)
        nlms, error = judge_nlms(window)
        traces = Traces(traces.clear_sky, Trace(window.times, window.fitted), detail, error)
        periods = clear_periods(screened, window, error) if window.brightness < _TOO_BRIGHT else []
        if not obstacle:
            steadiness, beam = (
                judge_steadiness(screened, window),
                judge_beam(screened, window, agreement.trusted),
            )
            results = MethodResults(window.brightness, judge_shade(window), wavelet, nlms, steadiness, beam)
            dimension = fractal.day_dimension(screened)
    verdict, reason = ("unknown", obstacle) if obstacle else decide(results)
    turbidity = (
        fit_turbidity(day, screened, window, agreement.trusted)
        if window and verdict == "clear"
        else Turbidity()
    )
    classes, history = fractal.classify(day.date, dimension, totals.clearness, baseline.get("fractal", {}))
    figures = {
        **_describe_totals(totals),
        "sky": {
            "verdict": verdict,
            "reason": reason,
            **_describe_methods(results, totals.clearness, noise),
            "fractal": classes,
            "clear_periods": [[iso(round(start)), iso(round(end))] for start, end in periods],
        },
        "turbidity": _describe_turbidity(turbidity),
    }
    learnt = {"fractal": history}
    smooth = not obstacle and decide(replace(results, brightness=1.0))[0] == "clear"
    return Sky(figures, learnt, traces, screened, agreement, window if smooth else None)


def decide(seen: MethodResults) -> tuple[str, str]:
    """The verdict on a day that can be judged, and its reason."""
    screened = f"{seen.brightness:.0%} of a clear day's light"
    if seen.brightness < DULL:
        if seen.roughness <= 1:
            return "not_clear", f"Smooth but dull, with {screened}: even cloud, thick haze or a dirty sensor."
        return "not_clear", f"Dull, with {screened}."
    if seen.shade.score > 1:
        return "not_clear", f"The sun was dimmed for {seen.shade.statistic:.0f}% of the day."
    if seen.beam.score > _PLAINLY_UNSTEADY:
        return (
            "not_clear",
            f"Cloud made the direct or diffuse light waver for {seen.beam.statistic:.0f}% of the day.",
        )
    if seen.roughness <= 1:
        return "clear", f"Bright and smooth, with {screened}."
    if seen.beam.score <= _PLAINLY_STEADY and seen.roughness <= _ROUGHEST_OVERRULED:
        return (
            "clear",
            f"The direct and diffuse light were steady, though GHI wavered a little, with {screened}.",
        )
    return (
        "not_clear",
        f"Bright, but thin or passing cloud left the curve {seen.roughness:.1f} times too rough.",
    )


def _obstacle(screened: ScreenedDay, window: DaylightWindow | None) -> str | None:
    """Why the day cannot be judged, if it cannot."""
    high = screened.grid.sun.elevation > HIGH_SUN
    if not screened.grid.sun_up.any():
        return "Polar night: the sun does not rise."
    if np.isnan(screened.ghi[screened.grid.sun_up > 0]).all():
        return "No usable GHI was recorded in daylight."
    if screened.grid.seconds > _LONGEST_RECORD:
        minutes = screened.grid.seconds / 60
        return f"Records of {minutes:g} minutes hide the clouds. A verdict needs 15 minutes or less."
    if screened.grid.duration(high) < _SHORTEST_ARC:
        return "The sun stands above 10° for less than two hours, which is too little to judge."
    if (offset := abs(screened.grid.clock_offset)) > _LARGEST_CLOCK_OFFSET:
        return f"The clock is {offset / 3600:.1f} h off the sun, which splits the daylight."
    recorded = np.isfinite(screened.ghi[high]).mean()
    bridged = np.isfinite(bridge(screened.ghi, _SHORT_GAP / screened.grid.seconds)[high]).mean()
    if window is None or bridged < _LEAST_RECORDED or window.known.mean() < 0.5:
        return f"Only {recorded:.0%} of the time with the sun above 10° has usable GHI."
    if window.brightness > _TOO_BRIGHT:
        return (
            f"GHI is {window.brightness:.1f} times a clear sky's. Check the position, the units and the dome."
        )
    return None


def _describe_totals(totals: Totals) -> dict[str, Any]:
    return {
        "coverage": rounded(totals.coverage, 3),
        "irradiation": {channel: rounded(total, 1) for channel, total in totals.irradiation.items()},
        "sunshine_hours": rounded(totals.sunshine_hours, 2),
        "sunshine_fraction": rounded(totals.sunshine_fraction, 3),
        "sunshine_estimated": totals.sunshine_estimated,
    }


def _describe_methods(seen: MethodResults, kt: float, noise: float) -> dict[str, Any]:
    bright = seen.brightness >= DULL
    return {
        "roughness": rounded(seen.roughness, 2),
        "clearness": {
            "clear": None if math.isnan(kt) else bool(kt > _CLEAR_KT),
            "kt": rounded(kt, 3),
            "threshold": _CLEAR_KT,
        },
        "brightness": {
            "clear": None if math.isnan(seen.brightness) else bright,
            "statistic": rounded(seen.brightness, 3),
            "threshold": DULL,
        },
        "shade": seen.shade.figures(bright),
        "wavelet": seen.wavelet.figures(bright) | {"noise": rounded(noise, 2)},
        "nlms": seen.nlms.figures(bright),
        "steadiness": seen.steadiness.figures(bright),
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
