"""A file as blocks of whole lines, whatever its packing, encoding and line ends.

Blocks stay bytes, because numbers and times are ASCII in every encoding but UTF-16 and UTF-32, which
become UTF-8 here. Only headers and odd cells are ever decoded.
"""

import codecs
import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from drivers.common.errors import InputError

LONGEST_LINE_BYTES = 256 << 10
LARGEST_UNPACKED_BYTES = 4 << 30  # ten one-minute years of seven columns take 280 MB
HIGHEST_PACKING_RATIO = 200  # measurements pack about tenfold

# Small enough for a block's arrays to stay in the processor's cache.
_BLOCK_BYTES = 1 << 20
_RATIO_JUDGED_FROM_BYTES = 16 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"BZh9": "packed with bzip2. Unpack it; only gzip is read directly",
    b"\xfd7zXZ": "packed with xz. Unpack it; only gzip is read directly",
    b"\x1f\x8b": "gzipped twice. Unpack it once",
    b"SQLite format": "a database. Name its station.toml with --config, or export it as CSV",
    b'"TOB': "a binary Campbell table. Convert it to TOA5 with CardConvert",
}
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
        return text.decode("cp1252", errors="replace")


def excerpt(text: str) -> str:
    """A piece of a file, fit to be quoted in a message."""
    shown = "".join(each if each.isprintable() else " " for each in text[:200]).strip()
    return f'"{shown[:70]}..."' if len(shown) > 73 else f'"{shown}"'


def read_blocks(path: Path, advance: Callable[[int], object]) -> Generator[Block, None, None]:
    """`advance` hears of the file's bytes as they are read."""
    line, held = 1, b""
    pieces = itertools.chain(_as_utf8(path, _unpacked(path, advance)), [None])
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
    for magic, advice in _OTHER_FORMATS.items():
        if first.startswith(magic):
            raise InputError(f"{path}: this is {advice}.")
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


def _unpacked(path: Path, advance: Callable[[int], object]) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            yield from _within_limits(path, file, gzip.GzipFile(fileobj=file) if packed else file, advance)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data are cut off or damaged. Copy the file again.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Name the files in it, such as {path / '*.csv'}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def _within_limits(
    path: Path, file: IO[bytes], stream: io.BufferedIOBase, advance: Callable[[int], object]
) -> Iterator[bytes]:
    size, unpacked, used = os.fstat(file.fileno()).st_size, 0, 0
    while piece := stream.read(_BLOCK_BYTES):
        unpacked += len(piece)
        before, used = used, file.tell() if file.seekable() else unpacked
        ratio = unpacked / used if unpacked > _RATIO_JUDGED_FROM_BYTES else 1
        if ratio > HIGHEST_PACKING_RATIO:
            raise InputError(
                f"{path}: unpacks to over {HIGHEST_PACKING_RATIO} times its size, which is the limit. "
                "If it does hold measurements, unpack it first."
            )
        if max(unpacked, size * ratio) > LARGEST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: over the limit of {LARGEST_UNPACKED_BYTES >> 30} GiB unpacked. Split it by year."
            )
        advance(used - before)
        yield piece
