"""Time zones as people and headers name them, and wall-clock times as UTC."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np

from drivers.common.errors import InputError
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.core.times import iso

# Hours ahead of UTC. Names that several zones share, such as IST, BST and AST, are left out.
ABBREVIATIONS = {
    **{"utc": 0, "gmt": 0, "ut": 0, "z": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8},
    **{"hst": -10, "brt": -3, "sast": 2, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5},
    **{"acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
SHARED_ABBREVIATIONS = ("cst", "ist", "bst", "ast", "lst")

_OFFSET = r"([+-]) ?(\d\d?)(?::?(\d\d)(?::00)?|([.,]\d+))? ?h?"
_REGION = re.compile(r"\b[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_-]+){1,2}")
_HOUR = 3600
_A_JANUARY = 1_705_000_000


@dataclass(frozen=True)
class Zone:
    name: str
    rules: datetime.tzinfo
    is_abbreviation: bool = False

    def may_stand_for(self, region: "Zone") -> bool:
        """People write CET or EST also for a clock that is an hour ahead of it in summer."""
        seasons = (_A_JANUARY, _A_JANUARY + 182 * DAY_SECONDS)
        return self.is_abbreviation and self.offset_at(0) in map(region.offset_at, seasons)

    def offset_at(self, time: float) -> float:
        moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=time)
        return (moment.astimezone(self.rules).utcoffset() or datetime.timedelta()).total_seconds()


def fixed_zone(hours: float) -> Zone | None:
    if not -12 <= hours <= 14:
        return None
    rules = datetime.timezone(datetime.timedelta(minutes=round(hours * 60)))
    return Zone(str(rules), rules)


def parse_zone(text: str) -> Zone | None:
    """UTC-7, +05:30, -7, MST or America/Denver. UTC-7 is west of Greenwich, unlike in POSIX."""
    text = text.strip().replace("−", "-")
    if text.lower() in ABBREVIATIONS:
        rules = datetime.timezone(datetime.timedelta(hours=ABBREVIATIONS[text.lower()]))
        return Zone(str(rules), rules, is_abbreviation=ABBREVIATIONS[text.lower()] != 0)
    signed = "+" + text if text[:1].isdigit() else text.lower()
    if match := re.fullmatch(rf"(?:utc|gmt|ut)? ?{_OFFSET}", signed):
        sign, hours, minutes, fraction = match.groups("0")
        size = int(hours) + int(minutes) / 60 + float(fraction.replace(",", "."))
        return fixed_zone(-size if sign == "-" else size) if int(minutes) < 60 else None
    try:
        return Zone(text, zoneinfo.ZoneInfo(text))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_from_flag(text: str) -> Zone:
    # The zone database gives CET and EET summer time, which their names deny.
    zone = None if text.strip().lower() in ("cet", "eet", "met", "wet") else parse_zone(text)
    if zone is None:
        raise InputError(
            f'--timezone: "{text}" is unknown or ambiguous. Give an offset, such as UTC-7 or UTC+5:30, '
            "or for a clock that follows summer time a region, such as Europe/Madrid."
        )
    return zone


def zone_in(text: str) -> Zone | None:
    """The zone that a header mentions, as in "Date Time, GMT-07:00" or "Datetime_UTC"."""
    if (region := _REGION.search(text)) and (zone := parse_zone(region[0])):
        return zone
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("−", "-")
    if offset := re.search(rf"(?:utc|gmt)[ _]?({_OFFSET})", text) or re.search(r"([+-]\d\d:\d\d)", text):
        return parse_zone(offset[1])
    if re.search(r"(utc|gmt)[ _]?(\d|plus|minus)", text):
        return None  # an offset that has lost its sign
    names = [word for word in re.findall(r"[a-z]{2,}", text) if word in ABBREVIATIONS]
    # "CET/CEST" names a clock with summer time, and so no single offset.
    return parse_zone(names[0]) if len({ABBREVIATIONS[name] for name in names}) == 1 else None


def to_utc(times: Floats, zone: Zone) -> list[str]:
    """Turns wall-clock times, in the file's order, into UTC in place. Returns what a user should know."""
    if isinstance(zone.rules, datetime.timezone):
        times -= zone.offset_at(0)
        return []
    first, last = times.min() - DAY_SECONDS, times.max() + DAY_SECONDS
    changes = _changes(zone, first, last)
    offsets = np.array([zone.offset_at(first), *(after for _, _, after in changes)], dtype=np.float32)
    shifts = offsets[np.searchsorted([time + before for time, before, _ in changes], times, side="right")]
    notes = []
    for time, before, after in changes:
        low, high = sorted((time + before, time + after))
        rows = np.flatnonzero((times >= low) & (times < high))
        if not len(rows):
            continue
        if after > before:
            _refuse_skipped(times[rows], low, bool((times == high).any()), zone, before)
            shifts[rows] = before
        elif (second := _second_pass(times[rows], backwards=bool(times[0] > times[-1]))).any():
            shifts[rows[second]] = after
        else:
            notes.append(
                f"The hour from {_wall(low)} came twice but is here once. It was taken as the first."
            )
    times -= shifts
    return notes


def _changes(zone: Zone, first: float, last: float) -> list[tuple[float, float, float]]:
    """When the offset changes, from what and to what."""
    changes = []
    for day in range(int(first), int(last), DAY_SECONDS):
        low, high = day, day + DAY_SECONDS
        before, after = zone.offset_at(low), zone.offset_at(high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if zone.offset_at(middle) == before else (low, middle)
            changes.append((float(high), before, after))
    return changes


def _refuse_skipped(
    times: Floats, skipped_from: float, end_is_there: bool, zone: Zone, offset: float
) -> None:
    # A logger may stamp the last interval before the change with the very moment of the change.
    if end_is_there or times.max() > skipped_from:
        raise ValueError(
            f"{_wall(times.max())} never came in {zone.name}, so this clock does not follow summer time. "
            f"Give its fixed offset, such as --timezone UTC{offset / _HOUR:+g}"
        )


def _second_pass(times: Floats, backwards: bool) -> np.ndarray:
    """Which rows of a repeated hour belong to its second pass."""
    if backwards:
        return _second_pass(times[::-1], backwards=False)[::-1]
    setbacks = np.flatnonzero(np.diff(times) < 0)
    if len(setbacks) == 1:
        return np.arange(len(times)) > setbacks[0]
    second = np.ones(len(times), bool)
    second[np.unique(times, return_index=True)[1]] = False
    return second


def _wall(time: float) -> str:
    return iso(time)[:16].replace("T", " ")
