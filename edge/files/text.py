"""A file as blocks of whole lines, whatever its encoding and line ends.

Blocks stay bytes, because numbers and times are ASCII in every encoding but UTF-16 and UTF-32, which
become UTF-8 here. Only headers and odd cells are ever decoded.
"""

import codecs
import contextlib
import itertools
import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path

from drivers.common.errors import InputError
from edge.files.packing import unpacked

LONGEST_LINE_BYTES = 256 << 10

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Lines that are not UTF-8 are taken as Windows-1252, unless they have bytes that no Western text has.
_EASTERN_ENCODINGS = (
    (re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){2}|\x81\x8e"), "cp932"),  # two Japanese characters, or ℃
    (re.compile(rb"\xa1\xe6"), "gbk"),  # ℃, as Chinese controllers' programs write it
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class Block:
    text: bytes  # every line ends in "\n", but for a file's last if it was left open
    first_line: int

    def from_line(self, index: int) -> "Block":
        return Block(b"".join(self.text.split(b"\n", index)[index:]), self.first_line + index)


def decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        for sign, encoding in _EASTERN_ENCODINGS:
            if sign.search(text):
                with contextlib.suppress(UnicodeDecodeError):
                    return text.decode(encoding)
        return text.decode("cp1252", errors="replace")


def excerpt(text: str) -> str:
    """A piece of a file, fit to be quoted in a message."""
    shown = "".join(each if each.isprintable() else " " for each in text[:200]).strip()
    return f'"{shown[:70]}..."' if len(shown) > 73 else f'"{shown}"'


def read_blocks(path: Path, advance: Callable[[int], object]) -> Generator[Block, None, None]:
    """`advance` hears of the file's bytes as they are read."""
    line, held = 1, b""
    pieces = itertools.chain(_as_utf8(path, unpacked(path, advance)), [None])
    for piece, following in itertools.pairwise(pieces):
        text = held + (piece or b"")
        # A "\r" at the very end may be half of a line end.
        end = len(text) if following is None else max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        text, held = _tidy(text[:end]), text[end:]
        _check_lengths(path, text + held, line)
        if text:
            yield Block(text, line)
            line += text.count(b"\n")


def _tidy(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A power cut leaves NULs, DOS ends a file with Ctrl-Z, and joined files keep their marks.
    for stray in (b"\0", b"\x1a", codecs.BOM_UTF8):
        if stray[:1] in text:
            text = text.replace(stray, b"")
    return text


def _check_lengths(path: Path, text: bytes, first_line: int) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE_BYTES:
        end = text.rfind(b"\n", start, start + LONGEST_LINE_BYTES + 1)
        if end < 0:
            line = first_line + text.count(b"\n", 0, start)
            raise InputError(
                f"{path}: line {line} is over the limit of {LONGEST_LINE_BYTES >> 10} KiB. "
                "Check that this is a table with one record on each line."
            )
        start = end + 1


def _as_utf8(path: Path, pieces: Iterator[bytes]) -> Iterator[bytes]:
    first = next(pieces, b"")
    if encoding := _wide_encoding(first):
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        yield decoder.decode(first).encode()
        yield from (decoder.decode(piece).encode() for piece in pieces)
        return
    if len(_CONTROL.findall(first[:4096])) > len(first[:4096]) / 20:
        raise InputError(f"{path}: this is not text. Export the data as CSV.")
    yield first
    yield from pieces


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None
