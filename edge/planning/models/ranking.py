"""Score each model as published, fit its coefficients to the site, and score that fit on unseen rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from edge.core.series import Floats, Mask
from edge.planning.scores import Score, score

_FOLDS = 4
# A fit needs this many more rows than it has coefficients.
_SPARE_ROWS = 2


@dataclass(frozen=True)
class Model:
    name: str
    predict: Callable[..., Floats]  # takes the coefficients in order, and gives a value for each row
    coefficients: dict[str, float]  # as published, or as usual for the site
    bounds: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True)
class Entry:
    name: str
    estimate: Floats
    published: Score
    fitted: dict[str, float]  # empty with too few rows
    held_out: Score


@dataclass(frozen=True)
class Ranking:
    title: str
    basis: str = ""
    unit: str = ""
    measured: Floats = field(default_factory=lambda: np.empty(0))
    entries: Sequence[Entry] = ()  # the lowest NRMSE first
    needs: dict[str, str] = field(default_factory=dict)  # by the name of each model that could not be run


def rank(models: Sequence[Model], measured: Floats, groups: Floats) -> list[Entry]:
    """Rows of one group, such as a day, are held out together."""
    fold = np.unique(groups, return_inverse=True)[1] % _FOLDS
    return sorted(
        (_entry(model, measured, fold) for model in models), key=lambda entry: entry.published.nrmse
    )


def _entry(model: Model, measured: Floats, fold: NDArray[np.intp]) -> Entry:
    estimate, held_out = model.predict(*model.coefficients.values()), np.full(len(measured), np.nan)
    for each in np.unique(fold):
        if fitted := _fit(model, measured, fold != each):
            held_out[fold == each] = model.predict(*fitted.values())[fold == each]
    fitted = _fit(model, measured, np.ones(len(measured), dtype=bool))
    return Entry(model.name, estimate, score(estimate, measured), fitted, score(held_out, measured))


def _fit(model: Model, measured: Floats, rows: Mask) -> dict[str, float]:
    if rows.sum() < len(model.coefficients) + _SPARE_ROWS:
        return {}
    result = least_squares(
        lambda values: (model.predict(*values) - measured)[rows],
        list(model.coefficients.values()),
        bounds=model.bounds,
        x_scale="jac",
        ftol=1e-6,
    )
    return dict(zip(model.coefficients, result.x.tolist(), strict=True))
