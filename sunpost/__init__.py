"""Sunpost in a notebook: the commands' results, with pandas in and out. See docs/python.md.

Bad input raises `InputError`. What the commands only warn of comes as a `UserWarning`.
"""

import dataclasses
import datetime
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

try:
    import pandas as pd
except ModuleNotFoundError:
    raise ModuleNotFoundError(
        "import sunpost needs pandas. Run: pip install '.[science]'", name="pandas"
    ) from None

from drivers.common.errors import InputError
from edge.collector.archive import open_holdings
from edge.collector.database import DatabaseError
from edge.config.station import Config, load_config, with_position
from edge.core.series import Records
from edge.core.site import POSITION
from edge.files import frames
from edge.files.holdings import CorrectedHoldings
from edge.files.options import DateOrder, ReadOptions, Stamp
from edge.files.plausibility import doubts
from edge.files.read import read_files
from edge.summary.many_days import summarize_all

__all__ = ["InputError", "analyze", "flags", "read", "records"]

FilePath = str | os.PathLike[str]
Time = str | datetime.date


def read(
    path: FilePath | Iterable[FilePath],
    *,
    timezone: str | None = None,
    stamp: Stamp | None = None,
    date_order: DateOrder | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    skip_bad_lines: bool = False,
    statistics: bool = False,
) -> pd.DataFrame:
    """One or more files, indexed by the UTC start of each record, with a column for each channel.

    `columns` gives a channel its header and `units` its unit. `attrs` has the site, where a file states it,
    and under "notes" what was understood.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    chosen, stated = tuple((columns or {}).items()), tuple((units or {}).items())
    options = ReadOptions(stamp, timezone, date_order, chosen, stated, skip_bad_lines)
    contents = read_files([Path(each) for each in paths], options)
    frame = frames.frame_of(contents.records, statistics)
    frame.attrs = {key: getattr(contents.site, key) for key in POSITION if contents.site}
    frame.attrs["notes"] = "\n".join(contents.notes)
    return frame


def analyze(
    frame: pd.DataFrame,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    config: FilePath | None = None,
    stamp: Stamp = "start",
    timezone: str | None = None,
) -> pd.DataFrame:
    """A row for each station day, with the columns of `export --summaries`, such as "sky.verdict".

    The site comes from the arguments, else from `config`, else from the frame's `attrs`. `stamp` is the
    part of its interval that a time names. `timezone` is for an index that has none.
    """
    found, settings = _prepared(frame, (latitude, longitude, altitude), config, ReadOptions(stamp, timezone))
    return frames.summaries_frame(list(summarize_all(found, settings)))


def flags(
    frame: pd.DataFrame,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    config: FilePath | None = None,
    stamp: Stamp = "start",
    timezone: str | None = None,
) -> pd.DataFrame:
    """On the frame's own index: "ghi_flag", "dni_flag" and "dhi_flag" as `export --flags` gives them, and
    "clear", which is true within a summary's clear periods. The arguments are those of `analyze`.
    """
    options = ReadOptions(stamp, timezone)
    found, settings = _prepared(frame, (latitude, longitude, altitude), config, options)
    return frames.flags_frame(frame, options, settings.station, found, list(summarize_all(found, settings)))


def records(
    database: FilePath,
    *,
    station: str | None = None,
    start: Time | None = None,
    end: Time | None = None,
    corrected: bool = False,
    statistics: bool = False,
) -> pd.DataFrame:
    """The records of a station's database or the server's, shaped as `read` gives them.

    They run from `start` until before `end`, in UTC unless those name a zone. `station` is needed only
    where the database holds several. `corrected` applies the logbook's calibrations and masks.
    """
    span = frames.seconds_of(start, -math.inf), frames.seconds_of(end, math.inf)
    try:
        with open_holdings(os.fspath(database), station) as holdings:
            found = (CorrectedHoldings(holdings) if corrected else holdings).arrays(*span)
            frame, site = frames.frame_of(found, statistics), holdings.site()
    except DatabaseError as error:
        raise InputError(str(error)) from None
    frame.attrs = {key: getattr(site, key) for key in POSITION if site}
    return frame


def _prepared(
    frame: pd.DataFrame, position: tuple[float | None, ...], path: FilePath | None, options: ReadOptions
) -> tuple[Records, Config]:
    config = load_config(Path(path)) if path else None
    if config:
        options = dataclasses.replace(options, record_seconds=config.station.record_seconds)
    found = frames.records_of(frame, options)
    given = {key: value for key, value in zip(POSITION, position, strict=True) if value is not None}
    stated = {} if config else {key: frame.attrs[key] for key in POSITION if key in frame.attrs}
    config = with_position(config, stated | given)
    for doubt in doubts(config.station, found):
        warnings.warn(doubt, stacklevel=3)
    return found, config
