"""A file's bytes, unpacked if it is gzipped or a zip archive, and the names of formats that are not read."""

import contextlib
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from drivers.common.errors import InputError

LARGEST_UNPACKED_BYTES = 4 << 30  # ten one-minute years of seven columns take 280 MB
HIGHEST_PACKING_RATIO = 200  # measurements pack about tenfold

# Small enough for a block's arrays to stay in the processor's cache.
_BLOCK_BYTES = 1 << 20
_RATIO_JUDGED_FROM_BYTES = 16 << 20

_MOST_LISTED = 8

_Stream = IO[bytes] | gzip.GzipFile

# By their first bytes.
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a zip archive or a workbook, packed again or in a pipe. Unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"BZh[1-9]1AY": "packed with bzip2. Unpack it; only gzip and zip are read directly",
    rb"\xfd7zXZ": "packed with xz. Unpack it; only gzip and zip are read directly",
    rb"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it; only gzip and zip are read directly",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "a 7z, RAR or tar archive. Unpack it",
    rb"\x1f\x8b": "packed twice. Unpack it once",
    rb"SQLite format": "an SQLite database. Export its records as CSV",
    rb'"TOB': "a binary Campbell table. Convert it to TOA5 with CardConvert",
    rb"CDF[\x01\x02\x05]|\x89HDF": "NetCDF or HDF5, which is not read. Export the series as CSV",
    rb"GRIB(?s:...)[\x01\x02]": "GRIB, which is not read. Export the series as CSV",
    rb"PAR1\x15": "Parquet, which is not read. Export it as CSV",
    rb"%PDF-": "a PDF document, which is not read. Export the data as CSV",
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}  # of Excel's and LibreOffice's
_DESKTOP_LITTER = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$|$)")


def unpacked(path: Path, advance: Callable[[int], object]) -> Iterator[bytes]:
    """`advance` hears of the file's bytes as they are read."""
    try:
        with path.open("rb") as file, _opened(path, file, file.peek(4)[:4]) as stream:
            pieces = _within_limits(path, file, stream, advance)
            first = next(pieces, b"")
            for magic, advice in _OTHER_FORMATS.items():
                if re.match(magic, first):
                    raise InputError(f"{path}: this is {advice}.")
            yield first
            yield from pieces
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the packed data are cut off or damaged. Copy the file again.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Name the files in it, such as {path / '*.csv'}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def _opened(path: Path, file: IO[bytes], magic: bytes) -> contextlib.AbstractContextManager[_Stream]:
    if magic == b"PK\x03\x04" and file.seekable():
        return _only_member(path, file)
    return gzip.GzipFile(fileobj=file) if magic.startswith(b"\x1f\x8b") else contextlib.nullcontext(file)


@contextlib.contextmanager
def _only_member(path: Path, file: IO[bytes]) -> Iterator[IO[bytes]]:
    import zipfile  # Few files need it, and it takes a while to import.

    try:
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if not _DESKTOP_LITTER.search(name)]
        if _WORKBOOK_PARTS.intersection(names):
            raise InputError(f"{path}: this is a workbook. Save the sheet as CSV.")
        if len(names) != 1:
            raise InputError(
                f"{path}: this zip archive holds {len(names)} files, not one. "
                f"Unpack it, and name those with the measurements: {str(names[:_MOST_LISTED])[1:-1]}."
            )
        if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError  # zipfile unpacks the others with no bound on memory
        with archive.open(names[0]) as member:
            yield member
    except RuntimeError:
        raise InputError(f"{path}: this zip archive has a password or a rare packing. Unpack it.") from None
    except (zipfile.BadZipFile, ValueError, OverflowError):
        raise InputError(f"{path}: this zip archive is cut off or damaged. Copy the file again.") from None


def _within_limits(
    path: Path, file: IO[bytes], stream: _Stream, advance: Callable[[int], object]
) -> Iterator[bytes]:
    size, total, used = os.fstat(file.fileno()).st_size, 0, 0
    while piece := stream.read(_BLOCK_BYTES):
        total += len(piece)
        before, used = used, file.tell() if file.seekable() else total
        ratio = total / used if total > _RATIO_JUDGED_FROM_BYTES else 1
        if ratio > HIGHEST_PACKING_RATIO:
            raise InputError(
                f"{path}: unpacks to over {HIGHEST_PACKING_RATIO} times its size, which is the limit. "
                "If it does hold measurements, unpack it first."
            )
        if max(total, size * ratio) > LARGEST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: over the limit of {LARGEST_UNPACKED_BYTES >> 30} GiB unpacked. Split it by year."
            )
        advance(used - before)
        yield piece
