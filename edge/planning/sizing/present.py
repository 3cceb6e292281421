"""A sizing as text, as CSV and as a plot."""

import csv
import io
import textwrap
from pathlib import Path

from edge.core.text_table import text_table
from edge.planning.output import drawing, percent
from edge.planning.plane import Plane
from edge.planning.sizing.search import Curve, System, cheapest
from edge.planning.sizing.study import Study
from edge.planning.sizing.weather import Weather

_LINE_WIDTH = 100
_PLOTTED_BATTERIES = 6


def report(study: Study, plane: Plane, record: Weather) -> str:
    """`record` is every day there is, which may be more than the study was sized on."""
    best = study.best
    sections = [
        f"Cheapest: {best.panels} × {best.panel.name} and {best.batteries} × {best.battery.name}, "
        f"{best.yearly_cost:.0f} a year over {study.catalogue.costs.life_years:g} years.",
        _inputs(study, plane),
        "The cheapest system of each pair\n" + _pairs(study),
        "Iso-reliability curves, as batteries:panels\n" + "\n".join(map(_curve, study.curves)),
    ]
    if len(years := record.years()) > 1:
        sections.append("The cheapest system, year by year\n" + _years(study, years))
    return "\n\n".join(sections)


def curves_csv(study: Study) -> str:
    systems = [system for curve in study.curves for system in curve]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["panel", "battery", "panels", "batteries", "loss_of_load", "first_cost", "yearly_cost"])
    for each, loss in zip(systems, study.losses(study.weather, systems), strict=True):
        names = [_as_text(each.panel.name), _as_text(each.battery.name)]
        costs = [f"{each.first_cost:.2f}", f"{each.yearly_cost:.2f}"]
        writer.writerow([*names, each.panels, each.batteries, f"{loss:.6f}", *costs])
    return text.getvalue().rstrip("\n")


def plot(path: Path, study: Study) -> None:
    """A column for each of the best batteries: the curves above, and their costs below."""
    from matplotlib.ticker import LogLocator  # only a plot needs the extra

    batteries = list(dict.fromkeys(curve[0].battery for curve in study.curves))[:_PLOTTED_BATTERIES]
    with drawing(path, width=max(4 * len(batteries), 7)) as figure:
        grid = figure.subplots(2, len(batteries), sharex="col", sharey="row", squeeze=False)
        lines = {}
        for curve in (each for each in study.curves if each[0].battery in batteries):
            above, below = grid[:, batteries.index(curve[0].battery)]
            counts, colour = (
                [each.batteries for each in curve],
                f"C{study.catalogue.panel.index(curve[0].panel)}",
            )
            steps = above.step(counts, [each.panels for each in curve], ".-", where="post", color=colour)
            lines[curve[0].panel.name] = steps[0]
            below.plot(counts, [each.yearly_cost for each in curve], ".-", color=colour)
            above.set(title=curve[0].battery.name, yscale="log")
            below.set(xlabel="Batteries", xscale="log")
        best = study.best
        lines["cheapest"] = grid[0, 0].plot(best.batteries, best.panels, "k*", markersize=13)[0]
        grid[1, 0].plot(best.batteries, best.yearly_cost, "k*", markersize=13)
        grid[0, 0].set(ylabel=f"Panels for a loss of load of {percent(study.goal.loss_of_load, 'g')}")
        for axis in (grid[0, 0].yaxis, *(each.xaxis for each in grid[1])):
            # A logarithmic axis labels itself in LaTeX, which `drawing` leaves as it is written.
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        grid[1, 0].set(ylabel="Cost a year", ylim=(0, 3 * best.yearly_cost or None))
        figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=5)


def _inputs(study: Study, plane: Plane) -> str:
    weather = study.weather
    lines = [
        f"Load      {study.load.sum():.0f} Wh a day, at most {study.load.max():.4g} W",
        f"Target    at most {percent(study.goal.loss_of_load, 'g')} of that energy unmet",
        f"Sunlight  {_daily(weather)} Wh/m² a day at tilt {plane.tilt:g}°, azimuth {plane.azimuth:g}°",
        f"Days      {len(weather)} from {weather.dates[0]} to {weather.dates[-1]}; "
        f"{weather.span_days - len(weather)} more left out for gaps",
    ]
    if study.low_sun:
        lines.append(
            f"Cautious  also met on {len(study.low_sun)} low-sun days of {_daily(study.low_sun)} Wh/m²"
        )
    return "\n".join(lines)


def _daily(weather: Weather) -> str:
    return f"{weather.poa.sum(axis=1).mean():.0f}"


def _pairs(study: Study) -> str:
    systems = [cheapest(curve) for curve in study.curves]
    rows = map(_row, systems, study.losses(study.weather, systems))
    header = ["Panel", "Panels", "Battery", "Batteries", "Loss of load", "First cost", "Cost a year"]
    text = text_table(header, list(rows), "<><>>>>")
    failed = len(study.catalogue.panel) * len(study.catalogue.battery) - len(systems)
    return text + (f"\nPairs that cannot meet the target within the limits: {failed}" if failed else "")


def _row(system: System, loss: float) -> list[str]:
    parts = [system.panel.name, str(system.panels), system.battery.name, str(system.batteries)]
    return [*parts, percent(loss, ".2f"), f"{system.first_cost:.0f}", f"{system.yearly_cost:.0f}"]


def _curve(curve: Curve) -> str:
    points = "  ".join(f"{each.batteries}:{each.panels}" for each in curve)
    line = f"{curve[0].panel.name}, {curve[0].battery.name}:  {points}"
    return textwrap.fill(line, _LINE_WIDTH, subsequent_indent="    ")


def _years(study: Study, years: dict[int, Weather]) -> str:
    rows = []
    for year, weather in years.items():
        used = len(set(weather.dates) & set(study.weather.dates))
        loss = percent(study.losses(weather, [study.best])[0], ".2f")
        rows.append([str(year), str(len(weather)), str(used), _daily(weather), loss])
    return text_table(["Year", "Days", "Sized on", "Wh/m² a day", "Loss of load"], rows, "<>>>>")


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name
