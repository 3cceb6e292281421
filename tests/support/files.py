"""Writing a small file and reading it back."""

import datetime
import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from drivers.common.errors import InputError
from edge.core.site import Site
from edge.core.times import from_iso, iso
from edge.files.options import ReadOptions
from edge.files.read import read_files
from edge.solar.position import sun_position

DESERT = Site(32.38, 3.81, 450)
NOON = from_iso("2024-06-21T12:00:00Z")


def read(*contents, **options):
    """What `read_files` makes of files with these contents, given as text or bytes."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"data{number or ''}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files(paths, ReadOptions(**options))


def read_series(*contents, **options):
    (series,) = read(*contents, **options).records.series
    return series


def notes(*contents, **options):
    return "\n".join(read(*contents, **options).notes)


def refusal(*contents, **options):
    with pytest.raises(InputError) as error:
        read(*contents, **options)
    return str(error.value)


def starts(series):
    return [iso(each) for each in series.start]


def listed(values):
    return [None if np.isnan(each) else each for each in values.tolist()]


def table(header, cells, first=NOON, step=60):
    """Plain times beside the cells, one row for each."""
    return header + "\n" + "".join(f"{iso(first + row * step)},{each}\n" for row, each in enumerate(cells))


def sunny_days(site=DESERT, first="2024-06-20T00:00:00Z", days=2, step=300):
    """The starts of some records, and a GHI that follows the sun."""
    times = from_iso(first) + np.arange(0, days * 86_400, step)
    return times, np.round(1050 * sun_position(site, times + step / 2).cos_zenith ** 1.15, 1)


def as_csv(times, values, header="time_utc,ghi", write_time=iso):
    rows = (f"{write_time(time)},{value}\n" for time, value in zip(times, values, strict=True))
    return header + "\n" + "".join(rows)


def wall_clock(pattern, zone=datetime.UTC):
    return lambda time: datetime.datetime.fromtimestamp(time, zone).strftime(pattern)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
