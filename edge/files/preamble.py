"""What the lines above a header say about the site, the zone, the units and missing values."""

import itertools
import re
from collections.abc import Sequence

from drivers.common.units import Unit, take_irradiance_unit
from drivers.common.zones import Zone, fixed_zone, parse_zone, zone_in
from edge.core.site import Site
from edge.files.angles import ANGLE_IN_TEXT, read_angle
from edge.files.header import split_line
from edge.files.numbers import is_number, read_number
from edge.files.options import Stamp

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_BETWEEN = r"(?:[ _]?[(\[][^)\]]*[)\]])?[\s:=,;\"]+"  # such as ' (decimal degrees):\t'
_LATITUDE = re.compile(rf"(?<![a-z/])lat(?:itude?)?\.?(?P<key>{_BETWEEN})(?P<angle>{ANGLE_IN_TEXT})")
_LONGITUDE = re.compile(rf"(?<![a-z/])lon(?:g|gitude?)?\.?(?P<key>{_BETWEEN})(?P<angle>{ANGLE_IN_TEXT})")
_ALTITUDE = re.compile(
    rf"(?:(?<![a-z])(?:alt(?:i|itude?)?|elev(?:ation)?)\.?(?P<key>{_BETWEEN})|region = )"
    rf"(?P<height>{_NUMBER})(?P<feet> ?(?:ft|feet))?"
)
_ZONE = re.compile(
    rf"(?i)(?<!local )\b(?P<name>time[ _]?zone|tz|utc[ _]offset(?:_seconds)?|time (?:reference|standard))"
    rf"{_BETWEEN}(?P<zone>[^\n;\"]+)"
)
# A station's number, name and state, then its zone and position, as TMY3 has them and others after it.
TMY3_LINE = (
    r'(?<![^\n])[" ]*\d+[" ]*([,;\t])(?:(?!\1).)*[^\W\d].*?\1[" ]*[A-Za-z-]*[" ]*'
    + r'\1[" ]*([-+]?\d+(?:(?!\1)[.,]\d*)?)[" ]*' * 4
    + r"(?:\1|\n|$)"
)
_STAMP_WORDS: tuple[tuple[Stamp, str, str], ...] = (
    ("start", "start|beginning", "starting|beginning"),
    ("middle", "middle|cent(er|re)", "cent(er|r)ed"),
    ("end", "end", "ending"),
)
_PERIOD = r"(averaging |integration |time )?(period|interval|hour|step)"
_STAMPS: dict[Stamp, str] = {
    # Not "End of period: 2024-12-31", which is the file's own.
    stamp: rf"\b(({words}) of (the |each )?{_PERIOD}|{_PERIOD}[ -]({verbs}))\b(?!\W*\d)"
    for stamp, words, verbs in _STAMP_WORDS
}
_KNMI = re.compile(r"LON\(east\) +LAT\(north\) +ALT\(m\).*\n# +\d+:? +(-?[\d.]+) +(-?[\d.]+) +(-?[\d.]+)")
_MISSING = re.compile(
    r"(?i)\b(?:no[ _]?data|missing|fill)(?:[ _](?:data|values?|code|flag))*"
    r"(?: (?:is|are|as|by|marked|coded|with))*[\s:=,;\"']+(-\d+(?:\.\d+)?|9{4,}(?:\.\d+)?)(?![\d-])"
)
_FOOT = 0.3048


def as_statements(lines: Sequence[str], separator: str) -> str:
    """The lines as text in which every key stands before its value, also where it stood above it."""
    text = "\n".join(line[:2000] for line in lines)
    if match := re.search(TMY3_LINE, text):
        return "time zone: {}\nlatitude: {}\nlongitude: {}\naltitude: {}\n{}".format(
            *match.groups()[1:], text
        )
    if match := _KNMI.search(text):
        return "longitude: {}\nlatitude: {}\naltitude: {}".format(*match.groups())
    rows = [split_line(line.lstrip("# "), separator) for line in text.split("\n")]
    for keys, values in itertools.pairwise(rows):
        if any(key.lower().startswith("lat") for key in keys) and not re.search(r"\d", "".join(keys[:7])):
            pairs = [f"{key}: {value}" for key, value in zip(keys, values, strict=False)]
            return "\n".join([*pairs, text])
    # Where commas separate cells they are not decimal, as they would seem in "Latitude,45,8".
    return text.replace(",", ", ") if separator == "," else text


def stated_site(statements: str) -> Site | None:
    text = statements.lower().replace("−", "-")
    latitude, longitude = _angle(_LATITUDE.search(text), "ns"), _angle(_LONGITUDE.search(text), "ew")
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        return None
    altitude = 0.0
    if match := _ALTITUDE.search(text):
        in_feet = match["feet"] or re.search("ft|feet", match["key"] or "")
        altitude = (read_number(match["height"]) or 0.0) * (_FOOT if in_feet else 1)
    return Site(latitude, longitude - 360 * (longitude > 180), altitude if -500 <= altitude <= 9000 else 0.0)


def stated_zone(statements: str) -> Zone | None:
    for match in _ZONE.finditer(statements):
        said = match["zone"].strip(" ,\t")
        if match["name"].endswith("seconds") and is_number(said):
            return fixed_zone((read_number(said) or 0) / 3600)
        # "(UTC+01:00) Amsterdam, Berlin" is how Windows names a zone that does follow summer time.
        if not re.match(r"\((UTC|GMT)[^)]*\) *\w", said) and (zone := parse_zone(said) or zone_in(said)):
            return zone
    return (
        parse_zone("UTC")
        if re.search(r"(?i)\b(times?|dates?)\b([^\n]* in UTC(?! ?[-+])| \(UTC\))", statements)
        else None
    )


def stated_unit(statements: str, header: str) -> Unit | None:
    """A column's unit of irradiance, from a legend line that names it or one that speaks of all units."""
    lines = statements.split("\n")
    own = re.compile(rf"^[\W\d]*{re.escape(header)}(?!\w)", re.IGNORECASE)
    for about in (own, re.compile(r"(?i)^\W*(irradiance |radiation )?units?\b")):
        units = {take_irradiance_unit(line)[0] for line in lines if about.search(line)} - {None}
        if len(units) == 1:
            return units.pop()
    return None


def stated_codes(statements: str) -> list[float]:
    """From words such as "no data value -9". A positive number after "missing" is more often a count."""
    return [float(each) for each in _MISSING.findall(statements)]


def stated_stamp(statements: str) -> Stamp | None:
    """From words such as "Averaging Method: End of Period" or "hour ending"."""
    said = {stamp for stamp, pattern in _STAMPS.items() if re.search(pattern, statements, re.IGNORECASE)}
    return said.pop() if len(said) == 1 else None


def _angle(match: re.Match[str] | None, sides: str) -> float | None:
    if match is None:
        return None
    # Programs print the side that is positive after a number of either sign, as in -105.2 °E.
    signed = re.match(r"(-.*?)(north|south|east|west|[nsew])$", match["angle"])
    return (
        read_angle(signed[1], sides)
        if signed
        else read_angle(match["angle"].lstrip("+"), sides, match["key"])
    )
