"""Rankings as text and as a plot."""

import math
from pathlib import Path

from drivers.common.errors import InputError
from edge.core.text_table import text_table
from edge.planning.models.ranking import Entry, Ranking
from edge.planning.output import drawing, percent

_PLOTTED_POINTS = 1500


def report(rankings: list[Ranking]) -> str:
    return "\n\n".join(map(_section, rankings))


def plot(path: Path, rankings: list[Ranking]) -> None:
    """Each published model's error against the measurement."""
    ranked = [each for each in rankings if each.entries]
    if not ranked:
        raise InputError(f"--plot {path}: no model could be run, so there is nothing to draw.")
    columns = min(len(ranked), 3)
    rows = math.ceil(len(ranked) / columns)
    with drawing(path, width=5 * columns, height=4.2 * rows) as figure:
        for place, ranking in enumerate(ranked, start=1):
            axes, shown = (
                figure.add_subplot(rows, columns, place),
                len(ranking.measured) // _PLOTTED_POINTS + 1,
            )
            size = 2 if len(ranking.measured) > 200 else 8
            for entry in sorted(ranking.entries, key=lambda entry: entry.name):
                error, label = entry.estimate - ranking.measured, f"{entry.name}, {entry.published.nrmse:.3f}"
                axes.plot(
                    ranking.measured[::shown], error[::shown], ".", markersize=size, alpha=0.6, label=label
                )
            axes.axhline(0, color="k", lw=1)
            axes.set(title=ranking.title, xlabel=f"Measured, {ranking.unit}", ylabel="Model less measured")
            axes.legend(title="NRMSE", fontsize="small", title_fontsize="small", markerscale=10 / size)


def _section(ranking: Ranking) -> str:
    lines = [f"{ranking.title}: {ranking.basis or 'not compared'}"]
    if ranking.entries:
        header = ["Model", "Bias", "NRMSE", "Fitted NRMSE", "Fitted coefficients"]
        lines.append(text_table(header, list(map(_row, ranking.entries)), "<>>><"))
    return "\n".join(lines + [f"{name} needs {needs}." for name, needs in ranking.needs.items()])


def _row(entry: Entry) -> list[str]:
    fitted = ", ".join(f"{name} = {round(value, 5):.4g}" for name, value in entry.fitted.items())
    return [
        entry.name,
        percent(entry.published.bias, "+.1f"),
        f"{entry.published.nrmse:.3f}",
        f"{entry.held_out.nrmse:.3f}" if entry.held_out.count else "-",
        fitted or "too few rows",
    ]
