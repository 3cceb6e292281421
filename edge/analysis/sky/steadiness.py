"""How closely each record keeps to the hour around it.

This sees what the wavelet and the filter miss: small clouds that a cell's median removes, and veils that
take half an hour to pass. With DNI or DHI it also sees thin cloud that only moves light from the beam to
the sky, and so leaves GHI as it was.
"""

import numpy as np

from edge.analysis.qc.light import HIGH_SUN, Light
from edge.analysis.sky.arc import Arc
from edge.analysis.sky.opinion import JUDGED_SHARE, Opinion
from edge.analysis.sky.totals import SUNSHINE
from edge.core.arrays import bridge, running_median
from edge.core.series import Floats, Mask

# In per cent of the irradiance, by the length of a record: a longer mean smooths more of the cloud away.
_RECORD_SECONDS, _TOLERANCE = (60, 300, 600, 900), (0.85, 0.60, 0.42, 0.32)
_LARGEST_DEPARTURE = 0.1  # so that the length of a dip counts, more than its depth
# A steady component is within this share of its hour's median, or within so many W/m².
_STEADY_DNI = (0.04, 20.0)
_STEADY_DHI = (0.10, 10.0)
_SHADED = 0.8  # of the fitted curve
_MOST_SHADE = 7.0  # per cent; the 5 that a clear day may have, and a cell or two
_LEAST_TRUSTED = 0.8  # of the arc


def judge_steadiness(light: Light, arc: Arc) -> Opinion:
    """The mean departure of GHI from its hour's median, in per cent."""
    usual = running_median(arc.ghi / arc.fitted, _half_hour(arc)) * arc.fitted
    times = light.times[arc.slots]
    expected = np.interp(times, arc.times, usual / arc.clear) * light.clear.ghi[arc.slots]
    # Where a record fills a cell, the cell has had the dip of a wiped dome mended.
    records = light.ghi[arc.slots] if arc.size > 1 else np.where(arc.known, arc.ghi, np.nan)
    departure = np.abs(records - expected) / np.repeat(arc.scale, arc.size)
    departure = np.minimum(departure[np.isfinite(departure)], _LARGEST_DEPARTURE)
    return Opinion(
        100 * float(departure.mean()), float(np.interp(light.seconds, _RECORD_SECONDS, _TOLERANCE))
    )


def judge_shade(arc: Arc) -> Opinion:
    """The per cent of the arc far under the fitted curve. A long, even cloud is steady but for its edges."""
    return Opinion(100 * float(np.mean((arc.ghi < _SHADED * arc.fitted)[arc.known])), _MOST_SHADE)


def judge_beam(light: Light, arc: Arc, trusted: Mask) -> Opinion:
    """The per cent of records in which DNI or DHI is unsteady. It cannot judge without a `trusted` one."""
    unsteady, seen = np.zeros((2, arc.slots.stop - arc.slots.start), dtype=bool)
    high = light.sun.elevation[arc.slots] > HIGH_SUN
    for values, limits in ((light.dni, _STEADY_DNI), (light.dhi, _STEADY_DHI)):
        known = high & trusted[arc.slots] & np.isfinite(values[arc.slots])
        if known.sum() >= _LEAST_TRUSTED * np.isfinite(light.ghi[arc.slots][high]).sum():
            seen |= known
            unsteady |= known & _departs(light, arc, values, *limits)
            if values is light.dni:
                unsteady |= known & (values[arc.slots] <= SUNSHINE)
    return Opinion(100 * unsteady.sum() / seen.sum(), 100 * (1 - JUDGED_SHARE)) if seen.any() else Opinion()


def _departs(light: Light, arc: Arc, values: Floats, share: float, least: float) -> Mask:
    usual = running_median(bridge(arc.cells(values)), _half_hour(arc))
    expected = np.interp(light.times[arc.slots], arc.times, usual)
    return np.abs(values[arc.slots] - expected) > np.maximum(share * expected, least)


def _half_hour(arc: Arc) -> int:
    return round(1800 / arc.seconds)
