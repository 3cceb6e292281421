"""Units as headers write them, and their conversion to the channels' own."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from drivers.common.channels import quantity_of

CONVERTED_DECIMALS = 6  # or 0.123 kW/m² would be exported as 123.00000000000001


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float = 1.0
    offset: float = 0.0  # added after the factor
    per_interval: bool = False  # energy: the factor gives J/m²

    @property
    def is_own(self) -> bool:
        return (self.factor, self.offset, self.per_interval) == (1, 0, False)

    def scale(self, seconds: float) -> float:
        """The factor for a record that is `seconds` long."""
        return self.factor / seconds if self.per_interval else self.factor

    def convert(self, value: float, seconds: float) -> float:
        """Into the channel's own unit."""
        if self.is_own:
            return value
        # Rounded as numpy rounds an array, so that a file gives the same numbers followed as imported.
        steps = 10**CONVERTED_DECIMALS
        return round((value * self.scale(seconds) + self.offset) * steps, 0) / float(steps)


# By quantity: patterns over the words of a header.
_DEGREES = r"(deg|degrees?|grad|o)? ?"
_UNITS = {
    "temperature": {
        rf"{_DEGREES}(c|celsius)": Unit("°C"),
        rf"{_DEGREES}(f|fahrenheit)": Unit("°F", 5 / 9, -160 / 9),
        rf"{_DEGREES}(k|kelvin)": Unit("K", offset=-273.15),
    },
    "humidity": {r"pct|percent": Unit("%"), r"fraction": Unit("fraction", 100)},
    "pressure": {
        r"h ?pa|m ?bar|m ?b|millibars?": Unit("hPa"),
        r"k ?pa": Unit("kPa", 10),
        r"pa": Unit("Pa", 0.01),
        r"in ?hg": Unit("inHg", 33.8639),
        r"mm ?hg": Unit("mmHg", 1.333224),
    },
    "speed": {
        r"m ?s(ec)?( 1)?|mps|meters second": Unit("m/s"),
        r"km ?h|kph": Unit("km/h", 1 / 3.6),
        r"mph|miles hour": Unit("mph", 0.44704),
        r"knots?|kts?|kn": Unit("knots", 1852 / 3600),
    },
    "voltage": {r"m ?v": Unit("mV", 0.001), r"v|vdc|volts?": Unit("V")},
    "current": {r"m ?a": Unit("mA", 0.001), r"a|adc|amps?|amperes?": Unit("A")},
    "power": {r"k ?w|kilowatts?": Unit("kW", 1000), r"w|watts?": Unit("W")},
}

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "m": 1e-3}
_JOULES = {"Wh": 3600.0, "J": 1.0, "cal": 4.184}
_PERIODS = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
_IRRADIANCE_UNIT = re.compile(
    r"(?<![a-zμ])(?:(?P<langley>ly|langleys?)|(?P<prefix>[km]?) ?(?P<base>w[ .-]?hr?|w|watts?|j|joules?|cal)"
    r"[ _.*·/]*(?:per|p)?[ _]*"
    r"(?:sq(?:uare)?[ ._]*(?P<square>c?m)(?:et[er]{2}s?)?|(?P<length>c?m)(?:et[er]{2}s?)?"
    r"(?:[ _]?(?:\^|\*\*)?[({]?-?2[)}]?| sq\.?|[?\ufffdq]|(?=[)\]]))))"
    rf"(?:[ ]?/ ?(?P<period>{'|'.join(_PERIODS)}))?(?![a-z0-9])"
)


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case and without accents: "AirTemp_2m [°C]" gives air, temp, 2, m and c."""
    text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text.replace("%", " pct "))
    return tuple(re.findall(r"[^\W\d_]+|\d+", text.lower()))


def unit_of(text: str, quantity: str) -> Unit | None:
    """The unit that the text names, and nothing else."""
    if quantity == "irradiance":
        unit, rest = take_irradiance_unit(f"({text})")
        return unit if re.fullmatch(r"((per )?(interval|\d+ min\w*))?", " ".join(words_of(rest))) else None
    unit, rest = take_unit(" ".join(words_of(text)), quantity)
    return None if rest else unit


def header_unit(channel: str, name: str, cells: Sequence[str] = ()) -> Unit | None:
    """The unit of a column that holds `channel`, from its name or else its cells in rows of units."""
    quantity = quantity_of(channel)
    if quantity is None:
        return None
    if quantity == "irradiance":
        unit = take_irradiance_unit(spell_out(name))[0]
    else:
        words = " ".join(words_of(name)[1:])
        unit = take_unit(re.sub(r" (avg|mean)$", "", words), quantity)[0]
    return unit or next(filter(None, (unit_of(cell, quantity) for cell in cells)), None)


def spell_out(name: str) -> str:
    """Campbell's program generator writes SlrW, SlrkW and SlrMJ, all per square metre."""
    return re.sub(r"(?i)^slr_?f?d?_?(k?w|[km]j)(?![a-z])", r"solar radiation (\1/m2)", name)


def unit_names(quantity: str) -> list[str]:
    if quantity == "irradiance":
        return ["W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "J/cm2", "kJ/m2", "MJ/m2"]
    return [unit.name.removeprefix("°") for unit in _UNITS[quantity].values()]


def take_irradiance_unit(text: str) -> tuple[Unit | None, str]:
    """The unit of irradiance or irradiation in a text, and the text without it."""
    # "Â²" is what a UTF-8 "²" becomes when a program reads it as Latin-1.
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).replace("−", "-")
    text = re.sub(r"(?<=[A-Za-z]{3})(?=k?Wh?_?m2|[kM]J_?m2)(?<!k)", " ", text)
    match = _IRRADIANCE_UNIT.search(text.lower())
    if match is None or len(text.lower()) != len(text):
        return None, text
    unit, start = _irradiance_unit(match), match.start()
    if scale := re.search(r"(?:^|[(\[]|\bin )(0[.,]0*1|10+) ?[x*×]? ?$", text[:start]):
        factor = unit.factor * float(scale[1].replace(",", "."))
        unit, start = Unit(f"{scale[1]} {unit.name}", factor, per_interval=unit.per_interval), scale.start(1)
    return unit, f"{text[:start]} {text[match.end() :]}"


def take_unit(words: str, quantity: str) -> tuple[Unit | None, str]:
    """The last unit of a quantity among a header's words, and the words without it."""
    for pattern, unit in _UNITS[quantity].items():
        if match := re.search(rf"(?:^| )(?:{pattern})(?=( \d+)*$)", words):
            return unit, (words[: match.start()] + words[match.end() :]).strip()
    return None, words


def _irradiance_unit(match: re.Match[str]) -> Unit:
    if match["langley"]:
        name, factor, is_energy = "Ly", 41_840.0, True
    else:
        base = {"j": "J", "c": "cal"}.get(match["base"][0], "Wh" if "h" in match["base"] else "W")
        # Headers are careless of case, and nobody measures megawatts or millijoules per square metre.
        prefix = "M" if match["prefix"] == "m" and base == "J" else match["prefix"]
        length = match["square"] or match["length"]
        name, is_energy = f"{prefix}{base}/{length}²", base != "W"
        factor = _PREFIXES[prefix] * _JOULES.get(base, 1.0) * (1e4 if length == "cm" else 1)
    if is_energy and match["period"]:
        return Unit(f"{name}/{match['period']}", factor / _PERIODS[match["period"]])
    return Unit(name, factor, per_interval=is_energy)
