"""Giving a time to the records of boots that no time source reached. It runs in the child process.

Boots follow one another, so the trusted ones bound those between them. The sun gives an era's time of day,
which leaves one possible offset in every 24 hours. Where the bounds admit only one, the era is placed. Where
they admit several, a resumed clock moves to the earliest, which is still only a lower bound and is marked so.
"""

import logging
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge.analysis.qc.sun_time import ERROR_SECONDS, correction_by_sun
from edge.core.site import DAY_SECONDS, Site
from edge.core.trust import UNVERIFIED, Trust
from edge.store import eras, records
from edge.store.database import transaction
from edge.store.eras import Era

log = logging.getLogger(__name__)

PATIENCE_SECONDS = DAY_SECONDS  # of running in doubt, before records go out with no time source

_LOOK_BACK_SECONDS = 60 * DAY_SECONDS  # what was published before that is left to a person
_SUN_SECONDS = 10 * DAY_SECONDS  # of an era's last records, in which to look for a sunny day
# The sun's error must never decide the date, so an offset this far out of bounds still counts as possible.
_SLACK_SECONDS = 3 * ERROR_SECONDS


@dataclass(frozen=True)
class _Run:
    """An era in the order of boots."""

    era: Era
    ended: float  # monotonic
    movable: bool
    by_sun: float | None = None  # an offset that gives the right time of day

    def earliest(self, offset: float) -> float:
        """The first offset from this one on that agrees with the sun."""
        if self.by_sun is None or math.isinf(offset):
            return offset
        return self.by_sun + math.ceil((offset - _SLACK_SECONDS - self.by_sun) / DAY_SECONDS) * DAY_SECONDS

    def latest(self, offset: float) -> float:
        if self.by_sun is None or math.isinf(offset):
            return offset
        return self.by_sun + math.floor((offset + _SLACK_SECONDS - self.by_sun) / DAY_SECONDS) * DAY_SECONDS


def place_eras(db: sqlite3.Connection, site: Site, earliest_time: float) -> None:
    """`earliest_time` is a time before which any clock is wrong."""
    runs = _load(db)
    limits = _bounds(runs)
    runs = [_with_sun(db, site, run, *limit) for run, limit in zip(runs, limits, strict=True)]
    placed = list(_place(runs, limits, _may_resume(runs, eras.ever_confirmed(db)), earliest_time))
    with transaction(db):
        if any(eras.get(db, run.era.id) != run.era for run in runs):
            return  # the time was learnt meanwhile, and the next attempt starts from that
        for run, era in zip(runs, placed, strict=True):
            if era != run.era:
                eras.save(db, site, era)
                shift = era.utc_offset - run.era.utc_offset
                log.warning("clock: era %d is now %s, and moved by %+.0f s", era.id, era.trust, shift)


def _load(db: sqlite3.Connection) -> list[_Run]:
    since = (records.latest_sampled(db) or 0) - _LOOK_BACK_SECONDS
    extents = {each.era.id: each for each in eras.extents(db, since)}
    runs = []
    for era in eras.in_order(db, keep=extents):
        last = extents[era.id].last - era.utc_offset if era.id in extents else era.began
        runs.append(_Run(era, max(last, era.began), era.id in extents and era.trust in UNVERIFIED))
    return runs


def _bounds(runs: list[_Run]) -> list[tuple[float, float]]:
    """The least and the greatest offset that each era can have, given the trusted ones."""
    least, most = [], []
    time = -math.inf
    for run in runs:
        unverified = run.era.trust in UNVERIFIED
        least.append(run.earliest(time - run.era.began) if unverified else run.era.utc_offset)
        time = least[-1] + run.ended
    time = math.inf
    for run in reversed(runs):
        unverified = run.era.trust in UNVERIFIED
        most.append(run.latest(time - run.ended) if unverified else run.era.utc_offset)
        time = most[-1] + run.era.began
    return list(zip(least, reversed(most), strict=True))


def _with_sun(db: sqlite3.Connection, site: Site, run: _Run, least: float, most: float) -> _Run:
    era = run.era
    if era.trust == "undated":
        return replace(run, by_sun=era.utc_offset)
    if not run.movable or (era.trust == "assumed" and math.isinf(most - least)):
        return run
    end = run.ended + era.utc_offset
    times, ghi = np.array(eras.minute_means(db, era, "ghi", end - _SUN_SECONDS), float).reshape(-1, 2).T
    guess = min(max(era.utc_offset, least), most)  # near enough for the season
    correction = correction_by_sun(site, times - era.utc_offset + guess, ghi)
    return run if correction is None else replace(run, by_sun=guess + correction)


def _may_resume(runs: list[_Run], expects_source: bool) -> set[int]:
    """The eras whose clock is only a lower bound: the published ones, and the latest if they may go out."""
    waiting: list[_Run] = []
    for run in runs:
        waiting = [*waiting, run] if run.era.trust == "doubtful" else []
    waited = sum(run.ended - run.era.began for run in waiting) >= PATIENCE_SECONDS
    sunny = not expects_source and any(run.by_sun is not None for run in waiting)
    published = [run for run in runs if run.movable and run.era.trust in ("resumed", "undated")]
    return {run.era.id for run in published + (waiting if waited or sunny else [])}


def _place(
    runs: list[_Run], limits: list[tuple[float, float]], resumable: set[int], earliest_time: float
) -> Iterator[Era]:
    previous_end = -math.inf
    confirmed_boots = {run.era.boot: run.era.utc_offset for run in runs if run.era.trust == "confirmed"}
    for run, (least, most), (first, last) in zip(runs, limits, _bounds(runs), strict=True):
        era = run.era
        lower_bound = max(era.utc_offset, previous_end - era.began)
        if era.trust == "doubtful" and era.boot in confirmed_boots:  # they share one monotonic clock
            shift = round(confirmed_boots[era.boot] - era.utc_offset)
            era = replace(era, utc_offset=era.utc_offset + shift, trust="confirmed")
        elif run.movable and run.by_sun is not None and abs(last - first) < DAY_SECONDS / 2:
            era = _moved(era, min(max(first, least), most), "sun", unless_within=ERROR_SECONDS / 2)
        elif era.id in resumable and earliest_time - era.began <= lower_bound <= most:
            era = _resumed(run, lower_bound, most)
        if era.trust != "doubtful":
            previous_end = era.utc_offset + run.ended
        yield era


def _resumed(run: _Run, lower_bound: float, most: float) -> Era:
    by_sun = run.earliest(lower_bound)
    if run.by_sun is not None and lower_bound - ERROR_SECONDS <= by_sun <= most:
        return _moved(run.era, max(by_sun, lower_bound), "undated", unless_within=ERROR_SECONDS / 2)
    return _moved(run.era, lower_bound, "resumed", unless_within=1)


def _moved(era: Era, offset: float, trust: Trust, unless_within: float) -> Era:
    """By whole minutes, so that records keep round times."""
    shift = offset - era.utc_offset
    minutes = 0 if abs(shift) < unless_within else math.ceil(shift / 60)
    return replace(era, utc_offset=era.utc_offset + 60 * minutes, trust=trust)
