"""A file's rows as every format's reader hands them over: in the file's order and units."""

from dataclasses import dataclass, field

from drivers.common.zones import Zone
from edge.core.series import Floats
from edge.core.site import Site
from edge.files.columns import Column
from edge.files.options import Stamp


@dataclass
class Table:
    format: str
    times: Floats  # UTC
    values: dict[Column, Floats]
    clock: str  # the time columns and their zone, in words
    stamp: Stamp | None  # where the file or its format says
    headers: list[str]  # of all its columns
    lengths: Floats | None = None  # of each record, in seconds, where the file says
    site: Site | None = None
    notes: list[str] = field(default_factory=list)
    given_zone: Zone | None = None  # where --timezone decided the times
