"""Columns whose values show that they are not what their headers suggested."""

from collections.abc import Sequence

import numpy as np

from edge.core.series import Floats
from edge.files.columns import Column, column_flag, under_own_name
from edge.files.names import Heading, guess_channel
from edge.files.options import ReadOptions
from edge.files.text import excerpt

_REAL_BEAM = 0.05  # of the highest GHI
_TOLERANCE = 1.02  # for rounding, and two instruments' calibrations
_SPIKES = 0.005  # the share of rows that may say otherwise
_FEWEST_ROWS = 5


def second_look(values: dict[Column, Floats], headings: Sequence[Heading], options: ReadOptions) -> list[str]:
    """Gives such columns in `values` their own headers as names. Returns notes for the user."""
    notes = []
    means = {each.channel: each for each in values if not each.statistic}
    ghi, dni = means.get("ghi"), means.get("dni")
    wrong = [
        each
        for each in values
        if each.channel == "battery_voltage"
        and each.statistic in ("min", "max")
        and each.header != f"{each.channel}_{each.statistic}"
        and _is_running_extreme(values[each], values[means[each.channel]])
    ]
    if ghi and dni and "dni" not in dict(options.columns):
        guess = guess_channel(headings[dni.index])
        comparable = not (ghi.unit and dni.unit) or ghi.unit == dni.unit
        if guess and not guess.strength and comparable and _is_level_beam(values[dni], values[ghi]):
            wrong += [each for each in values if each.channel == "dni"]
            flag = column_flag("dni", [each.name for each in headings], dni.index)
            notes.append(
                f"{excerpt(dni.header)} never exceeds ghi, so it is taken as the beam on a level surface, "
                f"not as dni. If it does face the sun, give {flag}"
            )
    for column in wrong:
        values[under_own_name(column, list(values))] = values.pop(column)
    return notes


def _is_level_beam(direct: Floats, ghi: Floats) -> bool:
    """The beam on a level surface is a part of GHI, whereas DNI exceeds GHI under a low sun."""
    highest = np.fmax.reduce(ghi)
    rows = (direct > _REAL_BEAM * highest) & np.isfinite(ghi)
    if np.count_nonzero(rows) < _FEWEST_ROWS:
        return False
    direct, ghi = direct[rows], ghi[rows]
    has_low_sun = ((ghi < ghi.max() / 3) & (direct > ghi / 2)).any()
    return bool(has_low_sun and (direct > ghi * _TOLERANCE).mean() <= _SPIKES)


def _is_running_extreme(extreme: Floats, mean: Floats) -> bool:
    """A charge controller logs the day's extremes so far, which stand still as the mean moves."""
    changes = np.diff(extreme)[np.abs(np.diff(mean)) > 0]
    return len(changes) >= _FEWEST_ROWS and bool((changes == 0).mean() > 0.8)
