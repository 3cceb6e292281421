"""Time zones as people and headers name them."""

import datetime
import re
from dataclasses import dataclass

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
# In the zone database these are regions with summer time, which their names deny.
REGIONS_NAMED_AS_OFFSETS = ("CET", "EET", "MET", "WET")
_A_JANUARY = 1_705_000_000


@dataclass(frozen=True)
class Zone:
    name: str
    rules: datetime.tzinfo
    is_abbreviation: bool = False

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.rules, datetime.timezone)

    def may_stand_for(self, region: "Zone") -> bool:
        """People write CET or EST also for a clock that is an hour ahead of it in summer."""
        seasons = (_A_JANUARY, _A_JANUARY + 182 * 86_400)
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
    return _region(text)


def _region(text: str) -> Zone | None:
    import zoneinfo  # Few stations need it, and the resident process counts its memory.

    try:
        return Zone(text, zoneinfo.ZoneInfo(text))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def time_zone(name: str) -> datetime.tzinfo:
    """A device's `timezone`. Raises ValueError."""
    zone = _region(name) if name in REGIONS_NAMED_AS_OFFSETS else parse_zone(name)
    if zone is None:
        raise ValueError(
            f'timezone: "{name}" is not known. Write "UTC", an offset such as "+01:00", '
            'or a name such as "Europe/Copenhagen" if the logger follows summer time.'
        )
    return zone.rules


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
