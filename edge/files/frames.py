"""Records and summaries as pandas DataFrames, and back. A frame is read by the rules for a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drivers.common.channels import is_analysed
from drivers.common.errors import InputError
from drivers.common.units import unit_of
from edge.analysis.qc.flags import flag_name, flag_records
from edge.core.series import STATISTICS, Floats, Records, Series
from edge.core.site import Site
from edge.core.times import from_iso
from edge.files.columns import FLAG_SUFFIX, LENGTH_HEADER, TIME_HEADER, Column, assign_columns, check_units
from edge.files.export import flat_summary, summary_columns
from edge.files.intervals import STAMP_SHARES, to_series
from edge.files.names import Heading
from edge.files.numbers import is_code
from edge.files.options import ReadOptions, zone_from_flag
from edge.files.steps import split_by_step, usual_step
from edge.files.table import Table
from edge.files.wall_clock import to_utc

_PVLIB_NAMES = {"poa_global": "poa"}  # its other names are the channels' own
_LOWEST_PASCALS = 20_000  # pvlib's models take pressure in Pa, and most of its readers give hPa


def frame_of(records: Records, statistics: bool = False) -> pd.DataFrame:
    """A row for each record, at its start. `record_seconds` is there if the times do not show it."""
    with_length = len(records.series) > 1 or not all(map(_shows_its_length, records.series))
    frames = [pd.DataFrame(index=_index(np.empty(0)))] if not records.series else []
    for series in records.series:
        columns: dict[str, Floats] = {}
        for channel, values in series.values.items():
            keys = [
                key for each in STATISTICS if statistics and (key := (channel, each)) in series.statistics
            ]
            columns |= {channel: values} | {"_".join(key): series.statistics[key] for key in keys}
        frame = pd.DataFrame(columns, index=_index(series.start))
        frames.append(frame.assign(**{LENGTH_HEADER: float(series.seconds)}) if with_length else frame)
    return pd.concat(frames).sort_index(kind="stable")


def records_of(frame: pd.DataFrame, options: ReadOptions) -> Records:
    check_units(options)
    try:
        return Records(tuple(to_series(_table(frame, options), options)))
    except ValueError as error:
        raise InputError(f"The frame: {error}.") from None


def seconds_of(time: object, default: float) -> float:
    """Anything that pandas takes for a time, as seconds since 1970."""
    try:
        return default if time is None else pd.Timestamp(time).timestamp()
    except (TypeError, ValueError):
        raise InputError(
            f'{time!r} is not a time. Write it as "2026-06-21" or "2026-06-21T12:00Z".'
        ) from None


def summaries_frame(summaries: Sequence[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(map(flat_summary, summaries), columns=summary_columns(summaries))
    return frame.set_index(pd.DatetimeIndex(frame.pop("date")))


def flags_frame(
    frame: pd.DataFrame,
    options: ReadOptions,
    site: Site,
    records: Records,
    summaries: Sequence[dict[str, Any]],
) -> pd.DataFrame:
    """A row for each of the frame's own, which gave `records`."""
    edges = [from_iso(time) for day in summaries for period in day["sky"]["clear_periods"] for time in period]
    times, parts = _times(frame, options), []
    lengths = frame[LENGTH_HEADER].to_numpy(float) if LENGTH_HEADER in frame else None
    for series in records.series:
        stamps = series.start + STAMP_SHARES[options.stamp or "start"] * series.seconds
        nearest = np.searchsorted((stamps[1:] + stamps[:-1]) / 2, times)
        is_own = np.abs(stamps[nearest] - times) < 0.001
        rows = np.flatnonzero(is_own if lengths is None else is_own & (lengths == series.seconds))
        columns = {
            channel + FLAG_SUFFIX: list(map(flag_name, bits[nearest[rows]].tolist()))
            for channel, bits in flag_records(site, series).items()
        }
        clear = np.searchsorted(edges, series.middle[nearest[rows]]) % 2 == 1
        parts.append(pd.DataFrame(columns | {"clear": clear}, index=rows))
    return pd.concat(parts).sort_index().set_axis(frame.index)


def _index(times: Floats) -> pd.DatetimeIndex:
    moments = np.round(times * 1000).astype(np.int64).astype("datetime64[ms]").astype("datetime64[us]")
    return pd.DatetimeIndex(moments, tz="UTC", name=TIME_HEADER)


def _shows_its_length(series: Series) -> bool:
    step = usual_step(series.start)
    return step == series.seconds and list(split_by_step(series.start, series.seconds)) == [step]


def _times(frame: pd.DataFrame, options: ReadOptions) -> Floats:
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not len(index):
        raise ValueError("its index does not give each row a time. Make it a DatetimeIndex with no NaT")
    if not 1900 <= index.min().year <= index.max().year < 2200:
        raise ValueError(f"its times run from {index.min()} to {index.max()}. Check the index's unit")
    times = index.as_unit("ms").asi8 / 1000
    if index.tz is None:
        if options.timezone is None:
            raise ValueError('its index has no zone. Give one, as in timezone="UTC-7" or "Europe/Madrid"')
        to_utc(times, zone_from_flag(options.timezone), is_given=True)
    return times


def _table(frame: pd.DataFrame, options: ReadOptions) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f'is a {type(frame).__name__}, not a DataFrame. For a Series, use .to_frame("ghi")')
    times, names = _times(frame, options), list(map(str, frame.columns))
    headings = [Heading(name, meaning=_PVLIB_NAMES.get(name)) for name in names]
    columns, _ = assign_columns(headings, range(len(names)), options)
    values = {}
    for column in columns:
        if is_analysed(column.channel) and not column.statistic:
            numbers = _numbers(frame, column)
            if column.channel == "pressure" and not column.unit and (numbers > _LOWEST_PASCALS).any():
                column = replace(column, unit=unit_of("Pa", "pressure"))
            numbers[is_code(numbers, column.channel, column.unit)] = np.nan
            values[column] = numbers
    if not values:
        raise ValueError(
            f"none of its columns is a channel that Sunpost knows, such as ghi: {names[:20]}. Rename them"
        )
    lengths = frame[LENGTH_HEADER].to_numpy(float, copy=True) if LENGTH_HEADER in names else None
    return Table("DataFrame", times, values, "", None, [TIME_HEADER, *names], lengths)


def _numbers(frame: pd.DataFrame, column: Column) -> Floats:
    try:
        return pd.to_numeric(frame.iloc[:, column.index]).to_numpy(float, copy=True, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f'the column "{column.header}" is not all numbers ({error}). Correct it') from None
