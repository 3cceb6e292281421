"""NOAA's SURFRAD and SOLRAD daily files: two lines about the site, then columns with no header."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.core.site import Site
from edge.files.cells import SPACES
from edge.files.delimited import read_table
from edge.files.dialects import Dialect
from edge.files.header import Layout, top_lines
from edge.files.names import Heading
from edge.files.options import ReadOptions
from edge.files.table import Table
from edge.files.text import Block, decode
from edge.files.time_columns import TimeColumns
from edge.solar.position import sun_position

_TOP = re.compile(
    rb"\A.*\n[ \t]*(?:-?\d+(?:\.\d*)?[ \t]+){2}-?\d+(?:\.\d*)? +(?:m\b|-?\d+ +version).*\n(?=\s*\d{4}\s)"
)

_TIMES = ("year", "", "month", "day", "hour", "minute", "", "zen")


def _flagged(names: str) -> tuple[str, ...]:
    """Each is followed by a flag. A value that NOAA found bad is -9999.9 as well, so the flags add little."""
    return tuple(each for name in names.split() for each in (name, ""))


_SURFRAD = _flagged(
    "dw_solar uw_solar direct_n diffuse dw_ir dw_casetemp dw_dometemp uw_ir uw_casetemp uw_dometemp uvb par "
    "netsolar netir totalnet temp rh windspd winddir pressure"
)
_SOLRAD = _flagged("dw_solar direct_n diffuse uvb uvb_temp")
_DEVIATIONS = ("dw_solar_std", "direct_n_std", "diffuse_std", "uvb_std")
_INFRARED = _flagged("dw_ir dw_casetemp dw_dometemp")  # at Madison alone
_FORMATS = {
    len(_TIMES + names): (format, _TIMES + names)
    for format, names in (
        ("SURFRAD", _SURFRAD),
        ("SOLRAD", _SOLRAD + _DEVIATIONS),
        ("SOLRAD", _SOLRAD + _INFRARED + _DEVIATIONS + ("dw_ir_std", "dw_casetemp_std", "dw_dometemp_std")),
    )
}
_MEANINGS = {
    "dw_solar": "ghi [W/m2]",
    "direct_n": "dni [W/m2]",
    "diffuse": "dhi [W/m2]",
    "temp": "temp_air [C]",
    "rh": "relative_humidity [%]",
    "windspd": "wind_speed [m/s]",
}
_TIME = TimeColumns({name: _TIMES.index(name) for name in ("year", "month", "day", "hour", "minute")})


def is_noaa(head: Block) -> bool:
    return _TOP.match(head.text) is not None


def read_noaa(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    name, position, first_row = (decode(line) for line in head.text.split(b"\n", 3)[:3])
    cells = first_row.split()
    if len(cells) not in _FORMATS:
        raise ValueError(
            f"line 3 has {len(cells)} columns, where SURFRAD has 48 and SOLRAD 22 or 31. "
            "Download the file again"
        )
    format, names = _FORMATS[len(cells)]
    headings = tuple(Heading(each, meaning=_MEANINGS.get(each)) for each in names)
    sample = (cells, *(line.split() for line in top_lines(head.text)[3:]))
    layout = Layout(SPACES, headings, _TIME, (name, position), 0, sample, len(names))
    table = read_table(layout, Dialect(format, zone="UTC", stamp="end"), head, rest, options)
    latitude, longitude, altitude = map(float, position.split()[:3])
    site = Site(latitude, longitude, altitude)
    return replace(table, format=format, clock="zone: UTC", site=_with_true_sign(site, table))


def _with_true_sign(site: Site, table: Table) -> Site:
    """Some files give a west longitude as positive. Their own column of zenith angles tells."""
    zenith = next((each[:1440] for column, each in table.values.items() if column.header == "zen"), None)
    if zenith is None:
        return site
    sides = site, replace(site, longitude=-site.longitude)
    best = min(
        sides, key=lambda each: np.nansum(np.abs(sun_position(each, table.times[:1440]).zenith - zenith))
    )
    if best is not site:
        table.notes.append(
            f"Its longitude of {site.longitude:g} is {best.longitude:g}, as its zenith angles show."
        )
    return best
