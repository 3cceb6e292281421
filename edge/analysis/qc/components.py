"""Whether GHI, DNI and DHI tell one story, slot by slot. The sky trusts the beam only where they do."""

from dataclasses import dataclass

import numpy as np

from edge.analysis.qc.flags import closure_failed, looks_untracked
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.series import Floats, Mask

# Bright thin cloud looks like a stopped tracker too, but only for minutes.
_TRACKER_OFF_SECONDS = 2700
_FEWEST_RECORDS = 2
_BEAM = 50.0  # W/m²; with this much DNI the tracker is on the sun


@dataclass(frozen=True)
class Agreement:
    total: Floats  # beam plus diffuse
    closure_failed: Mask
    untracked: Mask  # bright, with no beam; empty unless that lasted long enough to blame the tracker
    tracker_off: Mask  # those slots, and the time around them in which no beam was seen
    trusted: Mask


def compare_components(screened: ScreenedDay) -> Agreement:
    total = screened.dni * screened.grid.sun.cos_zenith + screened.dhi
    failed = closure_failed(screened.grid.sun, screened.ghi, total)
    untracked = tracker_off = np.zeros(len(total), dtype=bool)
    if screened.readings.keys() & {"dni", "dhi"}:
        suspect = looks_untracked(
            screened.grid.sun, screened.grid.clear.ghi, screened.ghi, screened.dni, screened.dhi
        )
        if screened.grid.duration(suspect) >= max(
            _TRACKER_OFF_SECONDS, _FEWEST_RECORDS * screened.grid.seconds
        ):
            untracked, tracker_off = suspect, _until_tracking(screened, suspect)
    return Agreement(total, failed, untracked, tracker_off, ~failed & ~tracker_off)


def _until_tracking(screened: ScreenedDay, untracked: Mask) -> Mask:
    """Cloud hides a stopped tracker, which is taken to stay stopped until it is seen to work."""
    tracking = (screened.dni > _BEAM) | ((screened.ghi - screened.dhi > 2 * _BEAM) & np.isnan(screened.dni))
    spell = np.cumsum(tracking)
    suspect_seconds = np.bincount(spell, untracked) * screened.grid.seconds
    return untracked | (~tracking & (suspect_seconds[spell] >= _TRACKER_OFF_SECONDS / 3))
