"""A place in a logger's file, recognised by the bytes before it, whatever the file is called by now."""

import datetime
import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import BinaryIO

from drivers.toa5.table import Header, TableError, read_header, read_lines

_WITNESS_BYTES = 4096


@dataclass(frozen=True)
class Bookmark:
    offset: int
    witness: int  # the CRC of the bytes before the offset
    header: int  # the offset of the header in force
    time: float  # the stamp of the last row delivered, in UTC
    step: float

    def bookmark(self) -> str:
        return json.dumps(asdict(self))

    def is_in(self, path: Path) -> bool:
        try:
            with path.open("rb") as file:
                return witness(file, self.offset) == self.witness
        except OSError:
            return False


def from_bookmark(bookmark: str | None) -> Bookmark | None:
    """None also for a damaged one. The file is then read again, which loses nothing."""
    try:
        saved = json.loads(bookmark or "")
        offset, check, header = (abs(int(saved[key])) for key in ("offset", "witness", "header"))
        return Bookmark(offset, check, header, float(saved["time"]), float(saved["step"]))
    except (ValueError, TypeError, KeyError):
        return None


def witness(file: BinaryIO, offset: int) -> int:
    start = file.seek(max(offset - _WITNESS_BYTES, 0))
    return zlib.crc32(file.read(offset - start))


def rotated_files(path: Path) -> list[Path]:
    """Such as Table.dat.backup, Table.dat.1 and Table_2026_06_21.dat, beside Table.dat."""
    return [
        each for each in path.parent.iterdir() if path.stem in each.name and each != path and each.is_file()
    ]


def opening_of(path: Path) -> tuple[tuple[str, ...], datetime.datetime] | None:
    """Whose table it is, and its first stamp. None if it has no row or is no table."""
    try:
        with path.open("rb") as file:
            header = read_header(file, 0)
            stamp = next(stamps(header, read_lines(file, header.end)), None) if header else None
    except (OSError, TableError):
        return None
    return (header.source, stamp) if header and stamp else None


def stamps(header: Header, lines: list[tuple[str, int]]) -> Iterator[datetime.datetime]:
    for line, _ in lines:
        if (cells := header.cells(line)) and (stamp := header.stamp(cells)):
            yield stamp
