"""A forecast's scores and plot."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.core.series import Series
from edge.core.site import DAY_SECONDS, Site
from edge.core.text_table import text_table
from edge.planning.forecast.run import Forecast
from edge.planning.hourly import HOUR, HOURS_A_DAY, high_sun, hours_between, measured_hours
from edge.planning.output import as_dates, drawing, percent
from edge.planning.scores import Score, score

_PLOTTED_HOURS = 7 * HOURS_A_DAY


@dataclass(frozen=True)
class Verification:
    """Over the measured hours with the sun above 10°."""

    model: Score
    persistence: Score
    coverage: float  # the share of them inside the interval
    width: float  # of the interval, in W/m²

    @property
    def skill(self) -> float:
        """The share by which the RMSE lies below that of persistence."""
        return 1 - self.model.rmse / self.persistence.rmse if self.persistence.rmse else np.nan


def verify(site: Site, series: Series, forecast: Forecast) -> Verification:
    measured = measured_hours(site, series, "ghi", forecast.hours)
    measured[~high_sun(site, forecast.hours)] = np.nan
    bounded = np.isfinite(measured) & np.isfinite(forecast.low)
    inside = ((measured >= forecast.low) & (measured <= forecast.high))[bounded]
    return Verification(
        score(forecast.ghi, measured),
        score(forecast.persistence, measured),
        float(inside.mean()) if bounded.any() else np.nan,
        float((forecast.high - forecast.low)[bounded].mean()) if bounded.any() else np.nan,
    )


def score_text(result: Verification, model: str, coverage: float) -> str:
    if not result.model.count:
        return "No measured hour with the sun above 10° to score against."
    scores = {model: result.model, "persistence": result.persistence}
    rows = [
        [name, f"{each.rmse:.1f}", f"{each.nrmse:.3f}", percent(each.bias, "+.1f")]
        for name, each in scores.items()
    ]
    lines = [
        f"Scores over {result.model.count} measured hours with the sun above 10°:",
        text_table(["Model", "RMSE W/m²", "NRMSE", "Bias"], rows, "<>>>"),
        f"Skill over persistence of the clear-sky index: {percent(result.skill)}",
    ]
    if not np.isnan(result.coverage):
        lines.append(
            f"The {percent(coverage, 'g')} interval held {percent(result.coverage)} of them, "
            f"and was {result.width:.0f} W/m² wide on average."
        )
    return "\n".join(lines)


def plot(path: Path, site: Site, series: Series, forecast: Forecast, coverage: float) -> None:
    """The first week, after the day before it. Below, every measured hour against its forecast."""
    shown = slice(_PLOTTED_HOURS)
    hours = hours_between(forecast.hours[0] - DAY_SECONDS, forecast.hours[shown][-1] + HOUR)
    middle = as_dates(forecast.hours[shown] + HOUR / 2)
    measured = np.where(
        high_sun(site, forecast.hours), measured_hours(site, series, "ghi", forecast.hours), np.nan
    )
    scored = np.isfinite(measured).any()
    with drawing(path, height=8 if scored else 4.5) as figure:
        panels = figure.subplot_mosaic("TT;FP" if scored else "T")
        axes = panels["T"]
        label = f"{percent(coverage, 'g')} interval"
        axes.fill_between(middle, forecast.low[shown], forecast.high[shown], alpha=0.25, label=label)
        axes.plot(middle, forecast.ghi[shown], ".-", markersize=3, label="Forecast")
        axes.plot(
            as_dates(hours + HOUR / 2),
            measured_hours(site, series, "ghi", hours),
            "k",
            lw=1,
            label="Measured",
        )
        axes.set(xlabel="UTC", ylabel="Hourly GHI, W/m²", ylim=0)
        figure.legend(loc="outside upper center", ncols=3)
        for key, name, values in (
            ("F", "Forecast", forecast.ghi),
            ("P", "Persistence", forecast.persistence),
        ):
            if scored:
                panels[key].plot(measured, values, ".", markersize=3, alpha=0.5)
                panels[key].axline((0, 0), slope=1, color="k", lw=1)
                title = f"RMSE {score(values, measured).rmse:.1f} W/m²"
                panels[key].set(xlabel="Measured, W/m²", ylabel=f"{name}, W/m²", title=title)
