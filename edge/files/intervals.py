"""A file's rows as records: in order, with their step, their start and the channels' own units."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS, quantity_of
from drivers.common.units import CONVERTED_DECIMALS
from drivers.common.zones import Zone
from edge.core.series import Floats, Series
from edge.core.times import iso
from edge.files.columns import TIME_HEADER, Column
from edge.files.merge import Repeats, as_series, put_in_order
from edge.files.options import ReadOptions
from edge.files.steps import LONGEST_STEP, own_step, split_by_step, usual_step
from edge.files.table import Table

_Part = tuple[float, Floats, dict[Column, Floats]]  # step, times and values

STAMP_SHARES = {"start": 0.0, "middle": 0.5, "end": 1.0}

# Beyond this, rows that disagree are not a logger's hiccup: the file holds more than one series.
_MOST_CONFLICTS = 10
_LARGEST_CONFLICTING_SHARE = 0.3


def to_series(table: Table, options: ReadOptions) -> list[Series]:
    """Uses up the table's arrays, and adds to its notes. Raises ValueError where no records can be made."""
    share = STAMP_SHARES[options.stamp or table.stamp or "start"]
    for column in [each for each in table.values if each.statistic and np.isnan(table.values[each]).all()]:
        del table.values[column]
    series = []
    for step, times, values in (
        _by_stated_length(table) if table.lengths is not None else _by_gaps(table, options)
    ):
        for column, each in values.items():
            _convert(each, column, step)
        times -= share * step
        series.append(
            as_series(times, step, {(key.channel, key.statistic): each for key, each in values.items()})
        )
    table.values.clear()
    return series


def too_long(seconds: float, columns: Iterable[Column]) -> str:
    """Why rows that lie this far apart are refused."""
    rows = "daily or longer rows" if seconds >= 23 * 3600 else f"rows that are {seconds / 3600:g} hours apart"
    fault = f"{rows} cannot be used, since a record is one hour long at most. Export hourly or finer data"
    # Irradiance in such rows is a total or a mean, whereas a voltage may be one moment's.
    quantities = {quantity_of(each.channel) for each in columns}
    if "irradiance" in quantities or "voltage" not in quantities:
        return fault
    return f"{fault}. If each row is one moment's reading, add a column record_seconds that holds 60"


def _convert(values: Floats, column: Column, seconds: float) -> None:
    """`Unit.convert` for a whole column, in place."""
    if column.unit and not column.unit.is_own and column.statistic != "count":
        values *= column.unit.scale(seconds)
        values += 0 if column.statistic == "std" else column.unit.offset
        np.round(values, CONVERTED_DECIMALS, out=values)


def _by_stated_length(table: Table) -> Iterator[_Part]:
    assert table.lengths is not None
    steps = np.unique(table.lengths)
    if steps[0] > LONGEST_STEP:
        raise ValueError(too_long(steps[0], ()))
    if not (steps[0] >= 0.001 and steps[-1] <= LONGEST_STEP and len(steps) <= LONGEST_STEP):
        raise ValueError(
            f"record_seconds must be over 0 and at most {LONGEST_STEP} in every row. Correct the column"
        )
    for step in steps.tolist():
        rows = table.lengths == step if len(steps) > 1 else slice(None)
        values = {column: each[rows] for column, each in table.values.items()}
        times, repeats = put_in_order(table.times[rows], values)
        table.notes += _judge_repeats(repeats, len(times), table.given_zone)
        yield step, times, values


def _by_gaps(table: Table, options: ReadOptions) -> Iterator[_Part]:
    times, repeats = put_in_order(table.times, table.values)
    table.notes += _judge_repeats(repeats, len(times), table.given_zone)
    step = usual_step(times)
    if step is None:
        if any(column.unit and column.unit.per_interval for column in table.values):
            if len(times) > 1:
                raise ValueError(too_long(np.diff(times).min(), ()))
            raise ValueError(
                "one row does not show the interval of its energy. "
                f"Add a column record_seconds, if that is {LONGEST_STEP} or less"
            )
        table.notes.append(
            "Too few rows to show a step. Add a column record_seconds if the one assumed is wrong."
        )
        yield options.record_seconds, times, table.values
        return
    if step > LONGEST_STEP:
        raise ValueError(too_long(step, table.values))
    for own, rows in split_by_step(times, step, are_ends=(options.stamp or table.stamp) == "end").items():
        part = own, times[rows], {column: each[rows] for column, each in table.values.items()}
        yield from [part] if TIME_HEADER in table.headers else _by_channel(*part)


def _by_channel(step: float, times: Floats, values: dict[Column, Floats]) -> Iterator[_Part]:
    """Sets apart, say, hourly irradiance that was pasted beside a one-minute log."""
    for mean in [each for each in values if each.channel in IRRADIANCE_CHANNELS and not each.statistic]:
        if (own := own_step(times, values[mean], step)) != step:
            rows = np.isfinite(values[mean])
            yield (
                own,
                times[rows],
                {each: values.pop(each)[rows] for each in list(values) if each.channel == mean.channel},
            )
    if values:
        yield step, times, values


def _judge_repeats(repeats: Repeats, rows: int, given_zone: Zone | None) -> list[str]:
    if repeats.conflicts > max(_MOST_CONFLICTS, _LARGEST_CONFLICTING_SHARE * rows):
        raise ValueError(
            f"{repeats.conflicts:,} times, from {iso(repeats.first_conflict)}, come again with other "
            "values. Keep one station or sensor in a file, and check that its times have not lost their "
            "seconds, or their AM and PM"
        )
    notes = [f"Rows that repeat a time, merged: {repeats.rows:,}."] if repeats.rows else []
    if repeats.conflicts:
        notes.append(
            f"Repeated times with other values: {repeats.conflicts:,}, from {iso(repeats.first_conflict)}. "
            "The first value was kept."
            + (
                " If the clock follows summer time, give --timezone a region."
                if given_zone and given_zone.is_fixed
                else ""
            )
        )
    return notes
