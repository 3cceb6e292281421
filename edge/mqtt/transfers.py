"""A day's records or events as they travel whole: lines of JSON, compressed, and cut into pieces.

A line holds a block of records by column, since like figures side by side compress best.
"""

import base64
import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from edge.store.records import Record, encode

# As text it takes 25 s at 200 bytes a second. A broker drops a client whose packet outlasts its keep-alive.
PIECE_BYTES = 4000
MOST_PIECES = 20_000  # several times a day of one-second records

_LONGEST_LINE_BYTES = 8 << 20
_MOST_UNPACKED_BYTES = 1 << 30


def block_line(block: Sequence[Record], withdrawn: bool) -> str:
    times = [round(record.start * 1000) for record in block]
    names = dict.fromkeys(name for record in block for name in record.channels)
    return encode(
        {
            "withdrawn": withdrawn,
            "steps": [after - before for before, after in itertools.pairwise([0, *times])],
            "seconds": [record.seconds for record in block],
            "channels": {
                name: list(itertools.zip_longest(*(record.channels.get(name, ()) for record in block)))
                for name in names
            },
        }
    )


def block_records(line: dict[str, Any]) -> list[Record]:
    """Raises ValueError if it is not what `block_line` writes. The figures are not checked."""
    try:
        times = zip(itertools.accumulate(line["steps"]), line["seconds"], strict=True)
        block = [Record(time / 1000, seconds, {}) for time, seconds in times]
        for name, columns in line["channels"].items():
            for record, *cell in zip(block, *columns, strict=True):
                if any(each is not None for each in cell):
                    record.channels[name] = cell
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise ValueError("not a block of records") from None
    return block


def pack(lines: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Each piece, and whether it is the last. Lines are taken only as they are needed."""
    compressor, waiting = zlib.compressobj(9), b""
    for line in itertools.chain(lines, [None]):
        waiting += compressor.flush() if line is None else compressor.compress(line.encode() + b"\n")
        while len(waiting) > PIECE_BYTES:
            yield base64.b85encode(waiting[:PIECE_BYTES]).decode(), False
            waiting = waiting[PIECE_BYTES:]
    yield base64.b85encode(waiting).decode(), True


def unpack(pieces: Iterable[str]) -> Iterator[bytes]:
    """The lines. Raises ValueError, at the latest after the last one, if anything is spoilt or missing."""
    decompressor, rest, size = zlib.decompressobj(), b"", 0
    for piece in pieces:
        try:
            text = decompressor.decompress(base64.b85decode(piece), _LONGEST_LINE_BYTES)
        except zlib.error as error:
            raise ValueError(f"it cannot be decompressed: {error}") from None
        *lines, rest = (rest + text).split(b"\n")
        size += len(text)
        if decompressor.unconsumed_tail or len(rest) > _LONGEST_LINE_BYTES or size > _MOST_UNPACKED_BYTES:
            raise ValueError("it unpacks to more than any day holds")
        yield from lines
    if rest or not decompressor.eof:
        raise ValueError("its end is missing")
