"""Strings that give nothing, or next to nothing. That can be told even on a dull day."""

import numpy as np

from edge.analysis.pv import thresholds as limit
from edge.analysis.pv.array_day import ArrayDay, StringDay
from edge.analysis.pv.controller import DRAWING
from edge.analysis.pv.finding import Finding
from edge.core.series import Mask


def outage(day: ArrayDay) -> Mask:
    """No current from any string. Off grid that may be a full battery, but not from dawn to dusk."""
    inputs, dead = day.inputs, np.all([string.is_dead for string in day.strings], axis=0)
    whole_day = (day.sunny and inputs.from_dawn) or inputs.hours(dead) >= limit.ALL_DAY_HOURS
    if whole_day and np.average(dead, weights=inputs.irradiance) > limit.NEARLY_ALL:
        return np.ones(len(dead), dtype=bool)
    dead &= not day.whole.rough  # a satellite may miss a storm
    if day.controller == "grid":
        return inputs.spells(dead, limit.STOP_HOURS)
    collapsed = np.all([string.points.voltage < limit.COLLAPSED for string in day.strings], axis=0)
    stops = inputs.spells(dead & collapsed, limit.STOP_HOURS)
    return stops & day.bright[stops].any()


def open_string(string: StringDay, among: Mask) -> Finding | None:
    """No current from one string while another gives plenty."""
    inputs, others = string.day.inputs, [other for other in string.day.strings if other is not string]
    dead = string.is_dead & among
    if not others or not dead.any():
        return None
    giving = np.any([other.amps > limit.GIVING * other.rated_amps for other in others], axis=0)
    if dead[among].mean() < limit.NEARLY_ALL:
        # Near open circuit, the weakest of several healthy strings also stops.
        working = [other.residuals.is_working & (other.points.current > DRAWING) for other in others]
        giving &= np.any(working, axis=0) | (string.points.voltage < limit.COLLAPSED)
    rows = inputs.spells(dead, limit.STOP_HOURS)
    if inputs.hours(rows & giving) < limit.STOP_HOURS:
        return None
    wanted = np.any([~other.curtailed for other in others], axis=0)
    return Finding("open_string", string, rows, rows & wanted, {"strings_open": 1})


def covered(day: ArrayDay) -> Finding | None:
    """Snow comes with dull days. It takes far more current than any model's error in dim light."""
    whole, inputs = day.whole, day.inputs
    rows = (whole.points.current < limit.COVERED) & ~whole.curtailed & ~whole.is_dead
    lasting = rows.mean() > limit.MOST_OF_THE_DAY and inputs.hours(rows) >= limit.COVERED_HOURS
    # Dim light cannot tell snow from open strings, so yesterday's name stands.
    if lasting and inputs.irradiance_from == "poa" and whole.yesterday.kind in ("", "pv_soiling", "shading"):
        return Finding("pv_soiling", whole, rows, rows)
    return None
