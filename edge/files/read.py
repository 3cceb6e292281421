"""Data files in, records out."""

import csv
import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from edge.files.options import ReadOptions
from edge.series import Records, Series
from edge.site import Site
from edge.times import from_iso


@dataclass(frozen=True)
class Contents:
    records: Records
    site: Site | None  # where a file names one


def read_files(paths: Sequence[Path], options: ReadOptions = ReadOptions()) -> Contents:  # noqa: B008
    """Files of one step are merged. Other steps are kept side by side."""
    return Contents(Records(tuple(_read(Path(path), options) for path in paths)), None)


def _read(path: Path, options: ReadOptions) -> Series:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        header, *rows = csv.reader(file)
    if header[0] != "time_utc":
        raise InputError(f"{path}: the first column must be time_utc.")
    times, first = np.unique([from_iso(row[0]) for row in rows], return_index=True)
    seconds = float(np.median(np.diff(times)))
    share = {"start": 0, "middle": 0.5, "end": 1}[options.stamp or "start"]
    values = {
        name: np.array([float(row[index] or "nan") for row in rows])[first]
        for index, name in enumerate(header)
        if index
    }
    return Series(times - share * seconds, seconds, values)
