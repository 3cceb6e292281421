"""What the lines above a header say about the site, the zone and the units."""

import itertools
import re
from collections.abc import Sequence

from drivers.common.units import Unit, take_irradiance_unit
from drivers.common.zones import Zone, fixed_zone, parse_zone, zone_in
from edge.core.site import Site
from edge.files.header import split_line
from edge.files.numbers import is_number, read_number

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_BETWEEN = r"(?: ?[(\[][^)\]]*[)\]])?[\s:=,;\"]+"  # such as ' (decimal degrees):\t'
_ANGLE = (
    rf"(?P<before>[nsew] ?)?(?P<degrees>{_NUMBER})(?: ?(?:°|º|deg\w*\.?))?"
    rf"(?: ?(?P<minutes>{_NUMBER}) ?['′](?: ?(?P<seconds>{_NUMBER}) ?(?:\"|″|''))?)?"
    r"(?: ?(?P<after>north|south|east|west|[nsew])\b)?"
)
_LATITUDE = re.compile(rf"(?<![a-z/])lat(?:itude?)?\.?(?P<key>{_BETWEEN}){_ANGLE}")
_LONGITUDE = re.compile(rf"(?<![a-z/])lon(?:g|gitude?)?\.?(?P<key>{_BETWEEN}){_ANGLE}")
_ALTITUDE = re.compile(
    rf"(?:(?<![a-z])(?:alt(?:itude?)?|elev(?:ation)?)\.?(?P<key>{_BETWEEN})|region = )"
    rf"(?P<height>{_NUMBER})(?P<feet> ?(?:ft|feet))?"
)
_ZONE = re.compile(
    rf"(?i)(?<!local )\b(?P<name>time[ _]?zone|tz|utc[ _]offset(?:_seconds)?|time (?:reference|standard))"
    rf"{_BETWEEN}(?P<zone>[^\n;\"]+)"
)
_TMY3 = re.compile(r"\A\d{6},.*,\w*,(-?[\d.]+),(-?[\d.]+),(-?[\d.]+),(-?[\d.]+),*$", re.MULTILINE)
_KNMI = re.compile(r"LON\(east\) +LAT\(north\) +ALT\(m\).*\n# +\d+:? +(-?[\d.]+) +(-?[\d.]+) +(-?[\d.]+)")
_FOOT = 0.3048


def as_statements(lines: Sequence[str], separator: str) -> str:
    """The lines as text in which every key stands before its value, also where it stood above it."""
    text = "\n".join(line[:2000] for line in lines)
    if match := _TMY3.search(text):
        return "time zone: {}\nlatitude: {}\nlongitude: {}\naltitude: {}".format(*match.groups())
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
    latitude, longitude = _angle(_LATITUDE.search(text)), _angle(_LONGITUDE.search(text))
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        return None
    altitude = 0.0
    if match := _ALTITUDE.search(text):
        in_feet = match["feet"] or re.search("ft|feet", match["key"] or "")
        altitude = _number(match["height"]) * (_FOOT if in_feet else 1)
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
        if re.search(r"(?i)\b(times?|dates?)\b[^\n]* in UTC(?! ?[-+])", statements)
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


def _angle(match: re.Match[str] | None) -> float | None:
    if match is None:
        return None
    size = abs(_number(match["degrees"])) + _number(match["minutes"]) / 60 + _number(match["seconds"]) / 3600
    side = match["before"] or match["after"] or ""
    negative = match["degrees"].startswith("-")
    if re.search(
        r"positive (west|south)|(west|south) positive|[(\[](°|deg\w* )?(w|s|west|south)[)\]]", match["key"]
    ):
        negative = not negative
    return -size if negative or side.startswith(("s", "w")) else size


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))
