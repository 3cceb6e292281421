"""Reading JSON that anyone may have sent, into values that both databases can hold."""

import json
import re
from typing import Any

from edge.core.times import from_iso, iso
from edge.mqtt.topics import parse_date, to_json

DEEPEST = 64
LONGEST_TEXT = 2000

# PostgreSQL holds no NUL, and UTF-8 no half of a surrogate pair.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_ESCAPED_UNSTORABLE = re.compile(r"\\u(?:0000|[dD][89a-fA-F])")


class JunkError(Exception):
    """The message cannot be used. The text says why."""


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


_STRICT = json.JSONDecoder(parse_constant=_refuse_constant)
# Python refuses whole numbers of thousands of digits, because converting them is slow.
_LENIENT = json.JSONDecoder(parse_int=lambda digits: int(digits) if len(digits) < 300 else None)


def read_object(payload: bytes | bytearray) -> tuple[dict[str, Any], str]:
    """The fields, and the text to keep: as sent, unless it needed mending to be valid, storable JSON."""
    try:
        text = payload.decode().removeprefix("\ufeff")
        fields, sound = _decode(text)
    except ValueError as error:
        raise JunkError(f"not JSON: {error}") from None
    except RecursionError:
        raise JunkError(f"nested more than {DEEPEST} deep") from None
    if not isinstance(fields, dict):
        raise JunkError("not a JSON object")
    if text.count("{") + text.count("[") > DEEPEST and _too_deep(fields):
        raise JunkError(f"nested more than {DEEPEST} deep")
    if sound and not ("\\" in text and _ESCAPED_UNSTORABLE.search(text)):
        return fields, text
    fields = _mended(fields)
    return fields, to_json(fields)


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def as_table(value: Any) -> dict[str, Any]:
    return value if type(value) is dict else {}


def as_number(value: Any) -> float | None:
    return float(value) if type(value) in (float, int) and -1e300 < value < 1e300 else None


def as_text(value: Any) -> str | None:
    return value[:LONGEST_TEXT] if type(value) is str else None


def as_time(value: Any) -> str | None:
    try:
        return iso(from_iso(value))
    except (TypeError, ValueError, OverflowError):
        return None


def as_date(value: Any) -> str | None:
    try:
        return parse_date(value).isoformat()
    except ValueError:
        return None


def _decode(text: str) -> tuple[Any, bool]:
    try:
        return _STRICT.decode(text), True
    except ValueError:
        return _LENIENT.decode(text), False


def _too_deep(fields: dict[str, Any]) -> bool:
    level: list[Any] = [fields]
    for _ in range(DEEPEST):
        inside = (each for parent in level for each in (parent.values() if type(parent) is dict else parent))
        level = [each for each in inside if type(each) in (dict, list)]
        if not level:
            return False
    return True


def _mended(value: Any) -> Any:
    if isinstance(value, dict):
        return {storable(key): _mended(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_mended(each) for each in value]
    return storable(value) if isinstance(value, str) else value
