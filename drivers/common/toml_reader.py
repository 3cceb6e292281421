"""A TOML file as an editor saved it, and what is wrong with it if it cannot be read."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from drivers.common.errors import InputError

LARGEST_FILE_BYTES = 1 << 20

# What text pasted from a web page, a PDF or a word processor brings along.
_INVISIBLE = {
    "\u00a0\u2007\u202f": "a no-break space",
    "\u200b\u200c\u200d\u2060\ufeff\u00ad": "an invisible character",
    "\u2002\u2003\u2009\u200a\u3000": "a wide or narrow space",
}
# Read as Windows-1252, other encodings give rare signs, signs within words, or runs of accented letters.
_NOT_WESTERN = r"[^\0-\x7fÀ-ÿœ\xa0°²³µ€£®™©·±½ºª«»–—‘’“”]|[À-ÿ]{3}|[£®©·±½»³][^\W\d]|[^\W\d][£«“‘]"
_SAVE_AS_UTF_8 = "Save the file as UTF-8."


def read_toml(path: Path, guess_encoding: bool = True) -> dict[str, Any]:
    """What is not Unicode is read as Windows-1252: always, or without `guess_encoding` if it looks so."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > LARGEST_FILE_BYTES:
        raise InputError(f"{path}: over 1 MiB, too large for settings. Check that it is the right file.")
    text, is_unicode = decode_text(content)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. {_remedy(text, str(error), is_unicode)}"
        ) from None
    if not (is_unicode or guess_encoding) and (garbled := next(filter(_is_garbled, _texts(table)), None)):
        raise InputError(
            f'{path}: is in an encoding that cannot be told, and would give "{garbled}". {_SAVE_AS_UTF_8}'
        )
    return table


def decode_text(content: bytes) -> tuple[str, bool]:
    """The text, and whether it was Unicode."""
    try:
        return content.decode(_unicode_encoding(content)), True
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), False


def name_invisible(text: str) -> str | None:
    """The first character that looks like a space or like nothing, by name."""
    found = ((each, name) for each in text for characters, name in _INVISIBLE.items() if each in characters)
    return next((f"{name} (U+{ord(each):04X})" for each, name in found), None)


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # TOML begins with a plain character, so without a mark its zero byte shows UTF-16.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8-sig")


def _remedy(text: str, error: str, is_unicode: bool) -> str:
    place = re.search(r"line (\d+), column (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if place and (invisible := name_invisible(line[int(place[2]) - 1 :][:2])):
        return f"There is {invisible} there. Replace each with a plain space, or delete it."
    if not is_unicode and _is_garbled(line):
        return _SAVE_AS_UTF_8
    return "Text needs straight quotes, and decimals need a point."


def _texts(value: object) -> list[str]:
    if isinstance(value, dict | list):
        return [
            text for each in (value.values() if isinstance(value, dict) else value) for text in _texts(each)
        ]
    return [value] if isinstance(value, str) else []


def _is_garbled(text: str) -> bool:
    return re.search(_NOT_WESTERN, text) is not None
