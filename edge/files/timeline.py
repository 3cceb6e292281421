"""The times of a file's rows, gathered block by block.

Whether 01/02/2024 is in January may show only weeks into the file. So times are kept under each order
that is still possible, and an order is dropped at the first date that it cannot explain.
"""

from dataclasses import dataclass, field

import numpy as np

from drivers.common.zones import Zone
from edge.core.series import Floats, Mask
from edge.core.site import DAY_SECONDS
from edge.core.times import iso
from edge.files.column_buffer import ColumnBuffer
from edge.files.datetime_formats import Fields, full_year
from edge.files.options import DateOrder
from edge.files.wall_clock import to_utc

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_FIRST_YEAR, _END_YEAR = 1900, 2200
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_END_YEAR}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(float)
)
_PLACES = {
    "dmy": ("third", "second", "first"),
    "mdy": ("third", "first", "second"),
    "ymd": ("first", "second", "third"),
}


def days_since_1970(year: Floats, month: Floats, day: Floats, months: int = 1) -> Floats:
    """NaN for a date that no calendar has. With `months=12` and month 1, `day` is the day of the year."""
    index = (year - _FIRST_YEAR) * 12 + month - 1
    known = (year >= _FIRST_YEAR) & (year < _END_YEAR) & (month >= 1) & (month <= 12)
    known &= (np.floor(index) == index) & (np.floor(day) == day)
    place = np.where(known, index, 0).astype(np.intp)
    days = _MONTH_STARTS[place] + day - 1
    return np.where(known & (day >= 1) & (days < _MONTH_STARTS[place + months]), days, np.nan)


@dataclass
class Timeline:
    orders: tuple[DateOrder, ...]
    has_unordered_dates: bool = False
    has_hour_24: bool = False
    _times: dict[DateOrder, ColumnBuffer] = field(default_factory=dict)
    _zoned: list[Mask] = field(default_factory=list)

    @property
    def needs_zone(self) -> bool:
        return not all(each.all() for each in self._zoned)

    def times_of(self, fields: Fields, readable: Mask) -> tuple[dict[DateOrder, Floats], Mask]:
        """The rows' times under the orders that explain most of them, and which rows those are."""
        self.has_unordered_dates |= "first" in fields
        if "first" in fields:
            times = {order: _wall_times(fields, order, len(readable)) for order in self.orders}
        else:
            times = dict.fromkeys(self.orders, _wall_times(fields, None, len(readable)))
        valid = {order: readable & np.isfinite(each) for order, each in times.items()}
        best = max(valid.values(), key=np.count_nonzero)
        return {order: times[order] for order in times if np.array_equal(valid[order], best)}, best

    def add(self, times: dict[DateOrder, Floats], fields: Fields, rows: Mask) -> None:
        self.orders = tuple(times)
        if not self.has_unordered_dates:  # then one order stands for all
            times = {self.orders[0]: times[self.orders[0]]}
        so_far = next(iter(self._times.values()), ColumnBuffer())
        self._times = {order: self._times.get(order) or so_far.copy() for order in times}
        offset = fields["offset"][rows] if "offset" in fields else np.full(np.count_nonzero(rows), np.nan)
        self._zoned.append(np.isfinite(offset))
        offset[~self._zoned[-1]] = 0
        for order, each in times.items():
            self._times[order].extend(each[rows] - offset)
        self.has_hour_24 |= "seconds" in fields and bool((fields["seconds"][rows] == DAY_SECONDS).any())

    def settle_order(self, usual: DateOrder | None) -> DateOrder:
        """Raises ValueError if the dates read more than one way and no order is `usual` for them."""
        times = {order: each.array() for order, each in self._times.items()}
        spans = {order: np.ptp(each) for order, each in times.items()}
        # Nearly any 01/02/24 could be in 2001, so that reading counts only if it fits better than the rest.
        if (
            len(times) > 1
            and "ymd" in times
            and spans["ymd"] >= min(spans[each] for each in times if each != "ymd")
        ):
            del times["ymd"]
        first, *others = times
        if all(np.array_equal(times[first], times[order]) for order in others):
            return first
        if usual in times and "ymd" not in times:
            return usual
        readings = [
            f"--date-order {order} for {iso(times[order].min())[:10]} to {iso(times[order].max())[:10]}"
            for order in sorted(times, key=spans.__getitem__)
        ]
        raise ValueError(f"its dates read both ways. Give {', or '.join(readings)}")

    def finish(self, order: DateOrder, zone: Zone | None, is_given: bool) -> tuple[Floats, list[str]]:
        """The times in UTC, and what a user should know about them."""
        times = self._times[order].array()
        self._times.clear()
        if zone is None:
            return times, []
        naive = ~np.concatenate(self._zoned)
        if naive.all():
            return times, to_utc(times, zone, is_given)
        wall = times[naive]
        notes = to_utc(wall, zone, is_given)
        times[naive] = wall
        return times, notes


def _wall_times(fields: Fields, order: DateOrder | None, count: int) -> Floats:
    if "since_1970" in fields:
        times = fields["since_1970"]
        return np.where((times >= 0) & (times < _MONTH_STARTS[-1] * DAY_SECONDS), times, np.nan)
    readings = []
    if "month" in fields:
        readings.append(days_since_1970(fields["year"], fields["month"], fields["day"]))
    if "day_of_year" in fields:
        readings.append(days_since_1970(fields["year"], np.ones(count), fields["day_of_year"], months=12))
    if order:
        year, month, day = (fields[place] for place in _PLACES[order])
        readings.append(days_since_1970(full_year(year), month, day))
    if not readings or "seconds" not in fields:
        return np.full(count, np.nan)
    return np.fmax.reduce(readings) * DAY_SECONDS + fields["seconds"]
