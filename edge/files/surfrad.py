"""NOAA's SURFRAD daily files: two lines about the site, then 48 columns with no header."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.core.site import Site
from edge.files.cells import SPACES
from edge.files.delimited import read_table
from edge.files.dialects import Dialect
from edge.files.header import Layout
from edge.files.names import Heading
from edge.files.options import ReadOptions
from edge.files.table import Table
from edge.files.text import Block, decode
from edge.files.time_columns import TimeColumns
from edge.solar.position import sun_position

_TOP = re.compile(rb"\A.*\n[ \t]*(-?[\d.]+)\s+(-?[\d.]+)\s+(-?[\d.]+) +m\b.*\n(?=\s*\d{4}\s)")

# Each is followed by a flag. A value that NOAA found bad is -9999.9 as well, so the flags add little.
_MEASURED = (
    *("dw_solar", "uw_solar", "direct_n", "diffuse", "dw_ir", "dw_casetemp", "dw_dometemp", "uw_ir"),
    *("uw_casetemp", "uw_dometemp", "uvb", "par", "netsolar", "netir", "totalnet", "temp", "rh", "windspd"),
    *("winddir", "pressure"),
)
_NAMES = (
    "year",
    "",
    "month",
    "day",
    "hour",
    "minute",
    "",
    "zen",
    *(name for each in _MEASURED for name in (each, "")),
)
_MEANINGS = {
    "dw_solar": "ghi [W/m2]",
    "direct_n": "dni [W/m2]",
    "diffuse": "dhi [W/m2]",
    "temp": "temp_air [C]",
    "rh": "relative_humidity [%]",
    "windspd": "wind_speed [m/s]",
}
_TIME = TimeColumns({name: _NAMES.index(name) for name in ("year", "month", "day", "hour", "minute")})
_DIALECT = Dialect("SURFRAD", zone="UTC", stamp="end")


def is_surfrad(head: Block) -> bool:
    return _TOP.match(head.text) is not None


def read_surfrad(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    name, position, first_row = (decode(line) for line in head.text.split(b"\n", 3)[:3])
    if len(first_row.split()) != len(_NAMES):
        raise ValueError(
            f"line 3 has {len(first_row.split())} columns, where SURFRAD has {len(_NAMES)}. Save it as CSV"
        )
    headings = tuple(Heading(each, meaning=_MEANINGS.get(each)) for each in _NAMES)
    layout = Layout(SPACES, headings, _TIME, (name, position), 0, (first_row.split(),), len(_NAMES))
    table = read_table(layout, _DIALECT, head, rest, options)
    site = Site(*map(float, position.split()[:3]))
    return replace(table, format=_DIALECT.name, clock="zone: UTC", site=_with_true_sign(site, table))


def _with_true_sign(site: Site, table: Table) -> Site:
    """Some files give a west longitude as positive. Their own column of zenith angles tells."""
    zenith = next(values for column, values in table.values.items() if column.header == "zen")[:1440]
    sides = site, replace(site, longitude=-site.longitude)
    best = min(
        sides, key=lambda each: np.nansum(np.abs(sun_position(each, table.times[:1440]).zenith - zenith))
    )
    if best is not site:
        table.notes.append(
            f"Its longitude of {site.longitude:g} is {best.longitude:g}, as its zenith angles show."
        )
    return best
