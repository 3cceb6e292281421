"""Latitudes and longitudes as people write them: -1.33, 1,33 W or 1°19'48"W."""

import re

from edge.files.numbers import read_number

_PART = r"\d+(?:[.,]\d+)?"
_DEGREES, _MINUTES, _SECONDS = r" ?(?:[°º]|deg\w*\.?)", r" ?['′]", r" ?(?:[\"″]|'')"
_SIDE = r"north|south|east|west|[nsew]"

# Among other words, where only a number with its mark can be told for minutes or seconds. In lower case.
ANGLE_IN_TEXT = (
    rf"(?:[nsew] ?)?[-+]?{_PART}(?:{_DEGREES})?(?: ?{_PART}{_MINUTES}(?: ?{_PART}{_SECONDS})?)?"
    rf"(?: ?(?:{_SIDE})\b)?"
)
_ANGLE = re.compile(
    rf"([nsew]?) ?([-+]?)({_PART})(?:{_DEGREES})?"
    rf"(?: ?(?<=\D)({_PART})(?:{_MINUTES})?(?: ?(?<=\D)({_PART})(?:{_SECONDS})?)?)? ?({_SIDE}|)"
)


def read_angle(text: str, sides: str, label: str = "") -> float | None:
    """Degrees north or east, for `sides` "ns" or "ew". A `label` such as "Lon (°W)" turns a bare number."""
    match = _ANGLE.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    if match is None:
        return read_number(text)
    before, sign, *parts, after = match.groups("0")
    degrees, minutes, seconds = (read_number(part) or 0.0 for part in parts)
    side = before + after[:1]
    if len(side) > 1 or side not in sides or max(minutes, seconds) >= 60:
        return None
    if side and sign:  # they may contradict each other, or both mean the same
        return None
    size = degrees + minutes / 60 + seconds / 3600
    if side:
        return -size if side == sides[1] else size
    return -size if (sign == "-") != _counts_backwards(label, sides) else size


def _counts_backwards(label: str, sides: str) -> bool:
    """Whether the label makes south or west positive."""
    label = label.lower()
    named = {word[0] for word in re.findall(r"[a-z]+", label) if re.fullmatch(_SIDE, word)}
    if re.search(r"positive (west|south)|(west|south) positive", label):
        return True
    return named == {sides[1]} and not re.search(r"negative|(?<!\w)-|-(?!\w)", label)
