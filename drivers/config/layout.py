"""The layout of a line of text, such as "$SUN,{ghi},{},{temp_air}*{checksum}"."""

import math
import re
from functools import reduce
from operator import xor

_FIELD = re.compile(r"\{([^{}]*)\}")
_NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_NO_VALUE = r"(?i:[-+]?nan|[-+]?inf|n/a|null)|-{2,}+|/{2,}+"


class Layout:
    """`{name}` is a number, `{}` is a field to skip, and `{checksum}` is NMEA's. The rest must match."""

    def __init__(self, text: str) -> None:
        parts = _FIELD.split(text.strip())
        literals, fields = parts[::2], parts[1::2]
        self._fields = [name for name in fields if name]
        self.names = [name for name in self._fields if name != "checksum"]
        if not self.names:
            raise ValueError('layout: names no value. Put each in braces, such as "{ghi},{temp_air}".')
        if len(set(self._fields)) < len(self._fields):
            raise ValueError("layout: a name occurs twice. Give each value a name of its own.")
        if not all(literals[1:-1]):
            raise ValueError("layout: two fields touch. Put the text that separates them in between.")
        if "checksum" in fields and not text.strip().endswith("*{checksum}"):
            raise ValueError('layout: a checksum ends the line. Write it as "*{checksum}".')
        pattern = _literal(literals[0], between=False)
        for position, (name, after) in enumerate(zip(fields, literals[1:], strict=True), start=1):
            pattern += _field(name, after) + _literal(after, between=position < len(fields))
        self._pattern = re.compile(pattern, re.ASCII)

    def read(self, line: str) -> dict[str, float] | None:
        """The line's numbers, less those it leaves blank. None if it does not fit."""
        line = line.strip(" \t\0\x02\x03")
        match = self._pattern.fullmatch(line)
        if not match:
            return None
        texts = dict(zip(self._fields, match.groups(), strict=True))
        if "checksum" in texts and int(texts.pop("checksum"), 16) != _nmea_checksum(line):
            return None
        return {name: float(text) for name, text in texts.items() if text and math.isfinite(float(text))}


def _field(name: str, after: str) -> str:
    if name == "checksum":
        return "([0-9A-Fa-f]{2})"
    if name:
        # Between spaces a blank field cannot be told from an absent one, which shifts the rest.
        return f" *+(?:({_NUMBER})|{_NO_VALUE})" + ("" if after.isspace() else "?")
    if not after:
        return ".*+"
    return r"\S++" if after[0] == " " else f"[^{re.escape(after[0])}]*+"


def _literal(text: str, between: bool) -> str:
    if not text.strip(" "):
        return r"[ \t]++" if between else ""
    return " *+" + " *+".join(re.escape(word) for word in text.split(" ") if word) + " *+"


def _nmea_checksum(line: str) -> int:
    return reduce(xor, map(ord, line[: line.rindex("*")].lstrip("$!")), 0)
