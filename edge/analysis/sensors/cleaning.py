"""How much light a cleaning won back.

Under a steady sun it is the step across the visit. Failing that, it is the change of a day's ratio, from the
last day that gave one to the next.
"""

import math

import numpy as np

from edge.analysis.qc.flags import COMPONENTS
from edge.analysis.qc.screened_day import ScreenedDay
from edge.core.baselines import Baseline
from edge.core.findings import Check, Fault
from edge.core.logbook import Entry
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.core.times import iso

_EITHER_SIDE = 2400  # s of readings before and after the visit
_FEWEST_SLOTS = 3  # on each side
_STEADY = 0.01  # scatter about the fitted step; a clear sky keeps well within it
_SUNNY = 0.5  # of the clear sky's GHI
_STALE = 3 * DAY_SECONDS  # further from the visit, rain and new dirt have had their say
# The ratios that show each instrument's sensitivity, best first, and by how much.
_SHOWN_BY = {"ghi": {"sunny": 1.0, "clear_sky": 1.0}, "dni": {"sunny": -0.8}, "dhi": {"overcast": -1.0}}


def cleaned(screened: ScreenedDay, baseline: Baseline) -> Check:
    """The baseline has each ratio's latest value and time, and the cleanings yet to be measured."""
    day, grid, notices = screened.day, screened.grid, []
    ratios = {name: value for name, value in screened.sensitivity.today.items() if value > 0}
    first, last = grid.span(grid.high_sun) if grid.high_sun.any() else (day.start, day.end)
    earlier, waiting = baseline.get("ratios", {}), dict(baseline.get("waiting", {}))
    latest = earlier | {name: [round(value, 4), last] for name, value in ratios.items()}
    for entry in day.records.logbook:
        if entry.kind != "cleaned" or not day.start - _STALE <= entry.start < day.end:
            continue
        for subject, channel in _parts(screened, entry).items():
            key, gain = f"{entry.id} {subject}", math.nan
            if entry.start >= day.start:
                gain = _step(screened, entry, channel)
                before = latest if entry.start >= last else earlier
                waiting[key] = {
                    name: each[0] for name, each in before.items() if entry.start - each[1] < _STALE
                }
            if math.isnan(gain) and key in waiting and entry.span[1] <= first:
                gain = _change(entry, channel, waiting[key], ratios)
            if not math.isnan(gain):
                del waiting[key]
                notices.append(_won_back(entry, subject, gain))
    recent = {entry.id for entry in day.records.logbook if entry.start >= day.start - _STALE}
    waiting = {key: each for key, each in waiting.items() if key.partition(" ")[0] in recent}
    learnt = {name: each for name, each in (("ratios", latest), ("waiting", waiting)) if each}
    return Check(baseline=learnt, findings=tuple(notices))


def _parts(screened: ScreenedDay, entry: Entry) -> dict[str, str]:
    """What was cleaned, and the channel that shows its light."""
    parts = {each: each for each in screened.readings if each in entry.channels}
    output = [each for each in entry.channels if each.startswith(("pv_current", "pv_power"))]
    return parts | ({entry.subject: output[0]} if output and screened.day.records.has(output[0]) else {})


def _step(screened: ScreenedDay, entry: Entry, channel: str) -> float:
    """From a line with a step, fitted to the logarithm of the reading over the clear sky's."""
    grid, (start, end) = screened.grid, entry.span
    series = screened.day.records.select([channel])  # a dirty sensor's own, not those worked out for it
    values: Floats | float = grid.means(series)[channel] if series else math.nan
    # The clear sky's shape is only a guide: the line takes up what differs, as for a tilted plane.
    clear = getattr(grid.clear, channel if channel in COMPONENTS else "ghi")
    near = np.abs(grid.times - (start + end) / 2) <= (end - start) / 2 + max(_EITHER_SIDE, 4 * grid.seconds)
    usable = near & ~entry.covers(grid.times - grid.seconds / 2, grid.seconds) & grid.high_sun & (values > 0)
    usable &= ~(screened.ghi < _SUNNY * grid.clear.ghi)
    after = grid.times[usable] > start
    if min(np.count_nonzero(after), np.count_nonzero(~after)) < _FEWEST_SLOTS:
        return math.nan
    index = np.log((values / np.maximum(clear, 1))[usable])
    hours = (grid.times[usable] - (start + end) / 2) / 3600
    terms = np.column_stack([after, np.ones(len(hours)), hours, hours**2])
    fit = np.linalg.lstsq(terms, index, rcond=None)[0]
    return math.expm1(fit[0]) if np.std(index - terms @ fit) < _STEADY else math.nan


def _change(entry: Entry, channel: str, before: dict[str, float], after: dict[str, float]) -> float:
    """Instruments that were cleaned together cannot be compared with each other."""
    is_alone = len(set(COMPONENTS) & set(entry.channels)) == 1
    for name, weight in _SHOWN_BY.get(channel, {}).items():
        if name in before and name in after and (is_alone or name == "clear_sky"):
            return math.expm1(math.log(after[name] / before[name]) / weight)
    return math.nan


def _won_back(entry: Entry, subject: str, gain: float) -> Fault:
    percent = round(100 * gain, 1) + 0.0
    return Fault(
        kind="cleaned",
        subject=subject,
        start=entry.start,
        end=entry.end or entry.start,
        severity="notice",
        message=f"The cleaning of {subject} on {iso(entry.start)[:10]} "
        + (f"won back about {percent:.1f}% of light." if percent > 0 else "won back no light."),
        evidence={"gain_percent": percent, "entry": entry.id},
        action="None.",
    )
