"""What a table's header and preamble say about the clock behind its times: zone, stamp and date order."""

import re
from dataclasses import dataclass

from drivers.common.units import words_of
from drivers.common.zones import Zone, parse_zone, zone_in
from edge.files.columns import TIME_HEADER
from edge.files.datetime_formats import shape_of
from edge.files.dialects import CSV, Dialect
from edge.files.header import Layout
from edge.files.options import DateOrder, Stamp, zone_from_flag
from edge.files.preamble import stated_stamp, stated_zone
from edge.files.text import excerpt

_STAMP_WORDS: dict[Stamp, set[str]] = {
    "start": {"start", "begin", "beginning", "starting"},
    "end": {"end", "ending"},
}
_LAST_HOUR = r"(radiation|strahlung) (last hour|letzte stunde)"
_ORDER_HINTS: dict[DateOrder, str] = {
    "dmy": r"(dd?|tt|jj)\Wmm?\W[yja]{2}",
    "mdy": r"mm?\Wdd?\Wyy",
    "ymd": r"yy\Wmm\Wdd",
}


@dataclass(frozen=True)
class TimeHints:
    layout: Layout
    dialect: Dialect
    statements: str  # the preamble

    @property
    def columns(self) -> str:
        """The time columns, named for the user."""
        names = {index: self.layout.headings[index].name for index in sorted(self.layout.time.roles.values())}
        return " + ".join(excerpt(name) if name else f"column {index + 1}" for index, name in names.items())

    @property
    def stated_order(self) -> DateOrder | None:
        label = " ".join(self._labels).lower()
        hinted = (order for order, hint in _ORDER_HINTS.items() if re.search(hint, label))
        return next(hinted, self.dialect.date_order)

    @property
    def usual_order(self) -> DateOrder | None:
        """Nobody writes the month first with points."""
        return "dmy" if any(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in self._first_time) else None

    def stamp(self, has_hour_24: bool) -> Stamp | None:
        if stated := stated_stamp(self.statements) or self.dialect.stamp:
            return stated
        shape = shape_of(self._first_time[0])
        if self._labels == [TIME_HEADER] or (shape and "interval" in shape.words):
            return "start"
        words = set(words_of(" ".join(self._labels)))
        said = next((stamp for stamp, own in _STAMP_WORDS.items() if words & own), None)
        looks_back = any(
            re.search(_LAST_HOUR, " ".join(words_of(each.name))) for each in self.layout.headings
        )
        return said or ("end" if has_hour_24 or looks_back else None)

    def zone(self, flag: str | None) -> tuple[Zone, bool]:
        """The zone of times that have none, and whether it is the flag's. Raises ValueError if nothing says.

        What a file says stands, because the flag may be meant for another file of the same call.
        """
        stated, given = self._stated_zone(), zone_from_flag(flag) if flag else None
        if given and (stated is None or (self.dialect.name == CSV.name and stated.may_stand_for(given))):
            return given, True
        if stated:
            return stated, False
        raise ValueError(
            f"times such as {excerpt(' '.join(self._first_time))} name no zone. Give that of the clock: "
            "--timezone UTC, an offset such as --timezone UTC-7, or if it follows summer time a region "
            "such as --timezone Europe/Madrid"
        )

    def _stated_zone(self) -> Zone | None:
        words = words_of(" ".join(self._labels))
        own_names = [*(self.dialect.zone_names.get(word) for word in words), self.dialect.zone]
        zones = [*map(zone_in, self._labels), *(parse_zone(name) for name in own_names if name)]
        return next(filter(None, zones), None) or stated_zone(self.statements)

    @property
    def _labels(self) -> list[str]:
        """All that the header says of the time columns."""
        headings = [self.layout.headings[index] for index in self.layout.time.roles.values()]
        return [" ".join([each.name, *each.labels]) for each in headings]

    @property
    def _first_time(self) -> list[str]:
        row = next(filter(self.layout.time.fits, self.layout.sample), self.layout.sample[0])
        return [row[index] for index in self.layout.time.roles.values()]
