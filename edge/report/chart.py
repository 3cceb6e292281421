"""Charts as SVG paths.

A chart is drawn in a fixed box that the browser stretches to any width. Its labels are HTML placed by
percentage, so they keep their size on a phone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edge.core.series import Floats

# One unit for each minute of a day.
WIDTH, HEIGHT = 1440, 600

# A step this many times the usual one is a gap. One skipped record is not.
_GAP_STEPS = 2.5

Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Mark:
    """Something to draw. `style` names a colour in the style sheet; `label` goes in the legend."""

    shape: Literal["line", "dashed", "dots", "band", "bars", "spans"]
    style: str
    label: str | None
    x: Floats  # bars and spans: rows of from and until
    y: Floats  # a band: rows of low and high


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Ticks
    title: str = ""  # shown under a horizontal axis

    def share(self, values: Floats) -> Floats:
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)

    @property
    def labels(self) -> Ticks:
        """The ticks, as percentages of the way along."""
        return [
            (round(100 * (value - self.low) / (self.high - self.low), 2), text)
            for value, text in self.ticks
            if self.low <= value <= self.high
        ]


@dataclass(frozen=True)
class Picture:
    """An image that fills a chart, under its marks. Both images are data URLs."""

    image: str
    scale: str = ""  # its colours, from zero to `top`
    top: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    picture: Picture | None = None

    def path(self, mark: Mark) -> str:
        x = np.rint(WIDTH * self.x.share(mark.x))
        y = np.rint(HEIGHT * (1 - self.y.share(mark.y)))
        if mark.shape in ("bars", "spans"):
            boxes = zip(x.tolist(), y.tolist(), strict=True)
            return "".join(
                f"M{left:.0f} {HEIGHT}V{top:.0f}H{max(right, left + 1):.0f}V{HEIGHT}z"
                for (left, right), top in boxes
                if math.isfinite(top)
            )
        points = np.column_stack((x, y))
        shown = np.isfinite(points).all(axis=1) & (mark.x >= self.x.low) & (mark.x <= self.x.high)
        points = points[shown].astype(int)
        if mark.shape == "dots":
            return "".join(f"M{across} {down}h0" for across, down in points.tolist())
        pieces = np.split(points, _breaks(mark.x, shown))
        return "".join(map(_outline if mark.shape == "band" else _stroke, pieces))


def line(style: str, label: str | None, x: Floats, y: Floats, *, dashed: bool = False) -> Mark:
    return Mark("dashed" if dashed else "line", style, label, x, y)


def level(style: str, label: str | None, across: Axis, value: float) -> Mark:
    return line(style, label, np.array([across.low, across.high]), np.full(2, value), dashed=True)


def spans(style: str, label: str, periods: Sequence[Sequence[float]]) -> Mark:
    return Mark("spans", style, label, np.array(periods).reshape(-1, 2), np.full(len(periods), np.inf))


def value_axis(low: float, high: float, most_steps: int = 5) -> Axis:
    """An axis from round number to round number that holds `low` and `high`."""
    high = max(high, low + 1e-3 * max(abs(low), 1))
    step = round_step((high - low) / most_steps)
    numbers = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    ticks = [(number * step, f"{number * step:,.6g}".replace("-", "−")) for number in numbers]
    return Axis(ticks[0][0], ticks[-1][0], ticks)


def round_step(at_least: float) -> float:
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * power for factor in (1, 2, 2.5, 5, 10) if factor * power >= at_least * (1 - 1e-9))


def highest(*columns: Floats, at_least: float) -> float:
    return max(float(np.max(each, initial=at_least, where=np.isfinite(each))) for each in columns)


def _breaks(x: Floats, shown: np.ndarray) -> np.ndarray:
    """Where, among the points shown, the pen lifts."""
    usual = np.median(np.diff(x)) if len(x) > 1 else 0
    return np.flatnonzero(np.diff(x[shown]) > _GAP_STEPS * usual) + 1


def _stroke(points: np.ndarray) -> str:
    if not len(points):
        return ""
    if len(points) > 2 * WIDTH:
        points = _extremes(points)
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}"


def _outline(points: np.ndarray) -> str:
    thinned = points[:: 1 + len(points) // WIDTH]
    return _stroke(np.vstack((thinned[:, [0, 1]], thinned[::-1, [0, 2]])))


def _extremes(points: np.ndarray) -> np.ndarray:
    """Each column's lowest and highest point, so that one-second records keep their spikes."""
    columns, firsts = np.unique(points[:, 0], return_index=True)
    ends = [extreme.reduceat(points[:, 1], firsts) for extreme in (np.minimum, np.maximum)]
    return np.column_stack((np.repeat(columns, 2), np.column_stack(ends).ravel()))
