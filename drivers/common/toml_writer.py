"""TOML as a person would write it: a heading, then one key a line, with tables inside it inline."""

import dataclasses
import datetime
import json
import re
from collections.abc import Mapping
from typing import Any


def toml_table(heading: str, keys: Mapping[str, Any]) -> str:
    """`heading` comes with its brackets. A key whose value is None is left out."""
    return "\n".join([heading, *_pairs(keys)])


def toml_value(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        value = given_fields(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float):
        return str(value).lower()
    # JSON and TOML quote text alike, except that TOML wants DEL escaped.
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def given_fields(table: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    values = ((field, getattr(table, field.name)) for field in dataclasses.fields(table) if field.init)
    return {field.name: value for field, value in values if value not in (field.default, {})}


def _pairs(keys: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in keys.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
