"""What a column's header says it holds.

Irradiance is named in endless ways, with the sensor's model or place, so it is known by a key word
and the absence of words that make it something else. The other channels are known only if every word
is accounted for: a logger's own temperature taken for the air's would do more harm than none.
"""

import functools
import re
from dataclasses import dataclass

from drivers.common.channels import OWN_UNITS, quantity_of
from drivers.common.units import (
    Unit,
    header_unit,
    spell_out,
    take_irradiance_unit,
    take_unit,
    unit_of,
    words_of,
)

_STATISTICS = {
    "min": "min minimum minima lo low",
    "max": "max maximum maxima hi high peak",
    "std": "std stdev stddev stdv sd sdev sigma dev deviation",
    "count": "count cnt samples",
}
_STATISTIC_OF = {word: statistic for statistic, words in _STATISTICS.items() for word in words.split()}
_MEAN_WORDS = {"avg", "average", "ave", "av", "mean", "smp", "wvc", "tot", "standard", "media", "mittel"}

_RADIATION = (
    r"irradiance|irradiation|irradiancia|irradiacao|irradians|irrad|irr|radiation|radiacao|radiacion|rad|insolation"
    r"|rg|日射量|全天日射量|solar|rayonnement|\w*strahlung|straling|radiazione|irraggiamento"
)
# The first pattern that fits decides. A strength of 0 marks a name that says no more than "sunlight".
_IRRADIANCE_NAMES = (
    (
        "poa",
        1,
        r"poa|gti|gpoa|plane of (the )?array|in ?plane|tilted|inclined|(global|irradiance) tilt|\d+ south"
        r"|glob inc",
    ),
    (
        "dni",
        1,
        r"dni|bni|(direct|beam|dir) (\w+ )?(normal|norm|n)|normal (direct|incidence)|pyrheliometer|nip",
    ),
    ("dhi", 1, r"dhi|diff? ?(rad|hor)|dif|diffus(e|ed|a)?|difusa|diffusstrahlung"),
    ("dni", 0, r"direct|beam|dir ?rad|direta|directa|directe|diretta|direkte|direktstrahlung"),
    ("ghi", 1, r"ghi|global|globale|c?glob?|glorad|globalstrahlung|swdr?|dw solar"),
    (
        "ghi",
        1,
        r"(sw|short ?wave)( radiation)? (in|down\w*|dn)",
    ),
    ("ghi", 1, r"(incoming|down\w*) (short ?wave|sw|solar)"),
    ("ghi", 0, rf"{_RADIATION}|sol rad|srad|solrad|pyranometer|pyrano?|short ?wave|sw upper"),
)
_NOT_MEASURED_IRRADIANCE = re.compile(
    r"\b(clear\w*|cs|clr\w*|model\w*|pvlib|sim|simulated|forecast|predicted|expected|theoretical|potential"
    r"|pot|variance|(glo|dir|dif) mod"
    r"|extra\w*|toa|etr|top|accum\w*|cum\w*|daily|today|flags?|qc|qa|qf|quality|status|source|uncert\w*|error"
    r"|temp\w*|humidity|rh|volt\w*|v|mv|uv\w*|raw|signal|sensitivity|current|fan|heater|active|reactive|ac|dc"
    r"|net|reflected|refl|uw|up|upwelling|out|outgoing|albedo|rear|back|long ?wave|lw\w*|ir|infrared"
    r"|thermal|par|ppfd|illum\w*|lux|lx|angle|zenith|azimuth|elevation|altitude|time|duration"
    r"|(?<!last )hours?|stunden"
    r"|index|ratio|fraction|pct|percent|deg|degrees|wind|gni|global normal|bhi"
    r"|(direct|beam) (\w+ )?hor(iz\w*)?|tilt [xy]|id)\b"
)
_FOREIGN_UNIT = re.compile(r"[\w)] ?/ ?\w|\^|^(m?v|uv|μv|m?a|lux|lx|w|kw|k?wh|%|°?[cfk]|deg.*|counts?|psi)$")

_TEMPERATURE = r"(t|tc|temp|tmp|temperature?|temperatura)"
_AIR = r"(air|ambient|amb|ambiente|outdoor|outside|out|dry ?bulb|dry|(do )?ar|(del )?aire|bulbo seco|tower)"
_MODULE = r"(module?|mod|cell|modulo|pv( module| panel)?|panel|back of module|bom)"
_BATTERY = r"(battery|batt|bat)"
_ARRAY = r"(pv|dc|array|pv array|solar|panel)"
_GENERATOR = r"(pv|dc|array|pv array|solar|panel|(pv|array|inverter) [ad]c)"
_VOLTAGE, _CURRENT, _POWER = r"(voltage|volts?|v|u)", r"(current|amps?|i)", r"(power|p)"


def _either_order(first: str, second: str) -> str:
    return f"{first} ?{second}|{second} ?{first}"


_OTHER_NAMES = {
    "temp_air": rf"({_AIR} ?)*{_TEMPERATURE}( ?{_AIR})*|{_AIR} ?t|ta|lufttemperatur|dry ?bulb|気温",
    "temp_module": _either_order(_TEMPERATURE, _MODULE),
    "temp_battery": _either_order(_TEMPERATURE, _BATTERY),
    "relative_humidity": rf"({_AIR} )?(r ?h|rhum|(relative|rel)? ?(humidity|humid|hum)"
    rf"|(umidade|humedad) relativa|relative feuchte|相対湿度)( {_AIR})?",
    "pressure": r"((air|station|surface|absolute|barometric|baro|atmospheric|atm) ?)?(pressure|press|pres)"
    r"|bp|luftdruck|pressao atmosferica ao nivel da estacao|現地気圧",
    "wind_speed": r"wind ?(speed|spd|velocity)?|ws|wspd|vento velocidade|windgeschwindigkeit|風速",
    "pv_voltage": _either_order(_ARRAY, _VOLTAGE),
    "pv_current": _either_order(_ARRAY, _CURRENT),
    "pv_power": rf"{_either_order(_GENERATOR, _POWER)}|{_GENERATOR} (output|production|generation)",
    "battery_voltage": _either_order(_BATTERY, _VOLTAGE),
    "battery_current": _either_order(_BATTERY, _CURRENT),
    "load_current": _either_order("load", _CURRENT),
}
_STRING = re.compile(r"(?:pv|string) (?:(\d\d?) (voltage|current)|(voltage|current) (\d\d?))")
# A height, a database's column number or a serial number: they tell sensors apart, not what they measure.
_QUALIFIER = re.compile(
    r"\b(at )?\d+( \d+)?( ?(m|ft|cm)\b)?|\b(horaria|hourly|weather|set(?= \d)|lgr s n|sen s n)\b"
)


@dataclass(frozen=True)
class Heading:
    name: str
    labels: tuple[str, ...] = ()  # its cells in rows of units or processing
    meaning: str | None = None  # a plain header in place of a code that the file's publisher defines
    group: str = ""  # the cell above it, which may name the instrument


@dataclass(frozen=True)
class Guess:
    channel: str
    statistic: str | None
    unit: Unit | None
    strength: int  # 2 for the channel's own name
    sensor: str  # the words that tell it from others of its channel
    foreign_unit: str | None = None


@functools.lru_cache(maxsize=4096)
def guess_channel(heading: Heading) -> Guess | None:
    name = spell_out((heading.meaning or heading.name)[:200].replace("Â", ""))
    name = re.sub(r"(?i)(?<![\d_])\d+[ -]?min(ute)?s?(?![a-z])|\(lgr s/n.*", " ", name)
    unit, name = take_irradiance_unit(name)
    words = words_of(name)
    said = [*words, *(cell.lower() for cell in heading.labels)]
    statistic = next((_STATISTIC_OF[word] for word in said if word in _STATISTIC_OF), None)
    text = " ".join(word for word in words if word not in _STATISTIC_OF and word not in _MEAN_WORDS)
    if guess := _irradiance(text, statistic, unit, name, heading) or _sunlight(
        text, statistic, unit, heading
    ):
        return guess
    return None if unit else _other(text, statistic, heading)


def _irradiance(
    text: str, statistic: str | None, unit: Unit | None, name: str, heading: Heading
) -> Guess | None:
    unit = unit or next(filter(None, (unit_of(cell, "irradiance") for cell in heading.labels)), None)
    if unit and text == "dir":
        text = "direct"
    found = (
        (channel, strength)
        for channel, strength, key in _IRRADIANCE_NAMES
        if re.search(rf"\b({key})\b", text)
    )
    channel, strength = next(found, (None, 0))
    if channel is None:
        return None
    foreign = None if unit else _foreign_unit(*re.findall(r"[(\[]([^)\]]*)", name), *heading.labels)
    # In the name of an irradiance, "kJ" can only mean per square metre.
    if not unit and (bare := re.search(r"\b(k ?(w|wh|j)|wh|mj)$", text)) and (strength or "j" in bare[0]):
        unit, foreign = unit_of(f"{bare[0]}/m2", "irradiance"), None
        text = text[: bare.start()].strip()
    if foreign and words_of(re.sub(r"[(\[].*", "", name)) == (channel,):
        return Guess(channel, statistic, None, 2, "", foreign)
    is_part_of_poa = channel == "poa" and re.search(r"\b(direct|beam|diffuse|sky|ground)\b", text)
    # A bare "solar" is as often an array's power.
    is_power = (
        not unit and re.search(r"\b(power|energy|yield|k ?wh?|wh?)\b|^solar( \d+)?$", text) and not strength
    )
    if foreign or is_part_of_poa or is_power or _NOT_MEASURED_IRRADIANCE.search(text):
        return None
    sensor = re.sub(rf"\b({channel}|global|direct|diffuse|normal|horiz\w*|{_RADIATION})\b", "", text)
    return Guess(channel, statistic, unit, 2 if text == channel else strength, " ".join(sensor.split()))


def _sunlight(text: str, statistic: str | None, unit: Unit | None, heading: Heading) -> Guess | None:
    """A column named "Sun" is an irradiance where the instrument above it says which."""
    group = guess_channel(Heading(heading.group)) if heading.group and re.search(r"\bsun$", text) else None
    if group and group.strength and quantity_of(group.channel) == "irradiance":
        return Guess(
            group.channel, statistic, unit or header_unit(group.channel, "", heading.labels), 0, text
        )
    return None


def _other(text: str, statistic: str | None, heading: Heading) -> Guess | None:
    for channel in (*_OTHER_NAMES, *_string_channel(text)):
        quantity = str(quantity_of(channel))
        labelled = next(filter(None, (unit_of(cell, quantity) for cell in heading.labels)), None)
        if labelled is None and _foreign_unit(*heading.labels):
            continue
        for unit, rest in (take_unit(text, quantity), (None, text)):
            own = rest == channel.replace("_", " ")
            if own or _names(channel, rest):
                sensor = (
                    " ".join(each[0] for each in _QUALIFIER.finditer(rest)) if channel in _OTHER_NAMES else ""
                )
                # The air's temperature is the one at screen height.
                strength = 2 if own else int(sensor in ("", "2 m"))
                return Guess(channel, statistic, unit or labelled, strength, sensor)
    return None


def _names(channel: str, text: str) -> bool:
    if channel not in _OTHER_NAMES:
        return text.split()[-1] in ("voltage", "current") or text[-1].isdigit()
    if channel.startswith("pv_") and re.search(r"\b\d\d?\b", text):
        return False  # one string's or one inverter's, not the whole array's
    bare = " ".join(_QUALIFIER.sub("", text).split())
    return (
        text != "t"
        and not re.fullmatch(r"t \d+", text)
        and re.fullmatch(_OTHER_NAMES[channel], bare) is not None
    )


def _string_channel(text: str) -> list[str]:
    match = _STRING.match(text)
    if match is None or take_unit(text, match[2] or match[3])[1] != match[0]:
        return []
    return [f"pv_{match[2] or match[3]}_{int(match[1] or match[4])}"]


def is_unit(text: str) -> bool:
    return bool(_foreign_unit(text)) or any(unit_of(text, quantity) for quantity in OWN_UNITS)


def _foreign_unit(*texts: str) -> str | None:
    """The first text that looks like a unit. Callers have found it to be none that they can convert."""
    looks_like_unit = (text for text in texts if _FOREIGN_UNIT.search(text.strip("()[] ").lower()))
    # MIDC marks ventilated and corrected sensors with "(vent/cor)".
    return next(
        (text for text in looks_like_unit if not re.fullmatch(r"[A-Za-z]{3,}/[A-Za-z]{3,}|n/a", text)), None
    )
