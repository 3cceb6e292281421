"""Strict reading of TOML into frozen dataclasses, for configuration, profiles and scenarios.

A dataclass is the whole specification: its fields are the keys, their annotations the types, and
`Annotated[float, Range(0, 90)]` a bound. A rule that spans fields raises ValueError in `__post_init__`.
"""

import dataclasses
import datetime
import functools
import math
import types
import typing
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from drivers.common.errors import InputError
from drivers.common.toml_reader import name_invisible, read_toml

T = TypeVar("T")

_TYPE_NAMES = {
    float: "a number, without quotes",
    int: "a whole number, without quotes",
    str: "text in quotes",
    bool: "true or false",
    Path: "a path in quotes",
    datetime.date: "a date such as 2026-06-21, without quotes",
    datetime.datetime: "a time such as 2026-06-21T12:00:00Z, without quotes",
}
# Working them out for each of a profile's quantities would cost the resident process memory.
_hints: Callable[[type], dict[str, Any]] = functools.cache(
    functools.partial(typing.get_type_hints, include_extras=True)
)


@dataclasses.dataclass(frozen=True)
class Range:
    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{self.low:g} or more"
        return f"from {self.low:g} to {self.high:g}"


def load(cls: type[T], path: Path, guess_encoding: bool = True) -> T:
    """Read a TOML file as `cls`. Paths in it are relative to the file."""
    return build(cls, read_toml(path, guess_encoding), str(path), path.absolute().parent)


def build(cls: type[T], table: object, where: str, folder: Path = Path()) -> T:
    """Make the dataclass `cls` from a table. `where` opens every message."""
    if not isinstance(table, dict):
        raise InputError(f"{where}: must be a table of keys and values.")
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    for key in table:
        if key not in fields:
            raise InputError(f'{where}: unknown key "{key}". {suggest(key, fields)}')
    hints = _hints(cls)
    values = {}
    for name, field in fields.items():
        if name in table:
            values[name] = _convert(hints[name], table[name], f"{where}: {name}", folder)
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise InputError(f'{where}: "{name}" is missing. Add it.')
        elif isinstance(field.default, Path):
            values[name] = folder / field.default
    try:
        return cls(**values)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    import difflib  # Only mistakes need it, and the resident process counts its memory.

    if invisible := name_invisible(word):
        return f"It holds {invisible}. Type it again."
    names = {name.lower(): name for name in choices}
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    return f'Did you mean "{names[nearest[0]]}"?' if nearest else f"Use one of: {', '.join(names.values())}."


def _convert(hint: Any, value: Any, where: str, folder: Path) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        number, bounds = _convert(arguments[0], value, where, folder), arguments[1]
        if not bounds.low <= number <= bounds.high:
            raise InputError(f"{where}: {value} is out of range. Use a value {bounds}.")
        return number
    if origin in (typing.Union, types.UnionType):
        return _convert_any([each for each in arguments if each is not type(None)], value, where, folder)
    if origin is Literal:
        if not any(value == choice and type(value) is type(choice) for choice in arguments):
            raise InputError(f'{where}: "{value}" is not known. {suggest(str(value), map(str, arguments))}')
        return value
    if origin is tuple:
        return _convert_list(arguments[0], value, where, folder)
    if origin is dict:
        if not isinstance(value, dict):
            raise InputError(f"{where}: must be a table, such as {{ key = value }}.")
        return {key: _convert(arguments[1], each, f"{where}: {key}", folder) for key, each in value.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return build(hint, value, where, folder)
    return _convert_plain(hint, value, where, folder)


def _convert_any(hints: list[Any], value: Any, where: str, folder: Path) -> Any:
    """The first alternative that fits. The last one's complaint stands when none does."""
    for hint in hints[:-1]:
        try:
            return _convert(hint, value, where, folder)
        except InputError:
            continue
    return _convert(hints[-1], value, where, folder)


def _convert_list(hint: Any, items: Any, where: str, folder: Path) -> tuple[Any, ...]:
    if not isinstance(items, list):
        remedy = "Write its heading in double brackets" if isinstance(items, dict) else "Put it in brackets"
        raise InputError(f"{where}: must be a list. {remedy}.")
    converted = []
    for position, item in enumerate(items, start=1):
        label = f'"{item["name"]}"' if isinstance(item, dict) and "name" in item else position
        converted.append(_convert(hint, item, f"{where} {label}", folder))
    return tuple(converted)


def _convert_plain(hint: Any, value: Any, where: str, folder: Path) -> Any:
    if hint is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if hint is Path and isinstance(value, str) and value and "\0" not in value:
        return folder / Path(value).expanduser()
    if hint is not float and type(value) is hint:
        return value
    # The value is left out of the message because it may be a secret.
    raise InputError(f"{where}: must be {_TYPE_NAMES[hint]}.")
