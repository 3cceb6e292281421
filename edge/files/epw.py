"""EnergyPlus weather files: eight lines about the site, then up to 35 columns with no header.

The layout is that of the EnergyPlus manual "Auxiliary Programs", chapter "Weather Converter Program".
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from edge.files.delimited import read_table
from edge.files.dialects import Dialect
from edge.files.header import Layout, split_line, top_lines
from edge.files.names import Heading
from edge.files.numbers import is_number, read_number
from edge.files.options import ReadOptions
from edge.files.preamble import stated_site
from edge.files.table import Table
from edge.files.text import Block
from edge.files.time_columns import TimeColumns

_TOP = re.compile(rb'(?i)\A[\s"]*LOCATION"?([,;\t])(?:.*\n){1,20}?[ "]*DATA PERIODS')
# The other columns each have a missing-value code of their own, and no check reads them.
# Radiation is given in Wh/m² over an hour, which is the mean in W/m².
_CHANNELS = {
    6: ("temp_air", "C"),
    8: ("relative_humidity", "%"),
    9: ("pressure", "Pa"),
    13: ("ghi", "W/m2"),
    14: ("dni", "W/m2"),
    15: ("dhi", "W/m2"),
    21: ("wind_speed", "m/s"),
}
_COLUMNS = 35
_TIME = {"year": 0, "month": 1, "day": 2, "hour_ending": 3}


def is_epw(head: Block) -> bool:
    return _TOP.match(head.text) is not None


def read_epw(head: Block, rest: Iterator[Block], options: ReadOptions) -> Table:
    top = _TOP.match(head.text)
    assert top is not None
    separator, lines, last = top[1].decode(), top_lines(head.text), top[0].count(b"\n")
    location = [cell for cell in split_line(next(filter(str.strip, lines)), separator) if cell][-4:]
    if len(location) < 4 or not all(map(is_number, location)):
        raise ValueError("its LOCATION does not end in latitude, longitude, zone and altitude. Correct it")
    latitude, longitude, zone, altitude = map(read_number, location)
    # An hourly file may have minute 0 or minute 60.
    is_hourly = split_line(lines[last], separator)[2:3] == ["1"]
    time = TimeColumns(_TIME if is_hourly else _TIME | {"minute": 4})
    sample = tuple(row for line in lines[last + 1 :] if time.fits(row := split_line(line, separator)))
    if not sample:
        raise ValueError("no rows of data follow DATA PERIODS. Download the file again")
    headings = [Heading("")] * _COLUMNS
    for index, (channel, unit) in _CHANNELS.items():
        headings[index] = Heading(channel, (unit,))
    layout = Layout(separator, tuple(headings), time, tuple(lines[: last + 1]), 0, sample, _COLUMNS)
    table = read_table(layout, Dialect("EPW", zone=f"{zone:+g}", stamp="end"), head, rest, options)
    site = stated_site(f"latitude: {latitude:f}\nlongitude: {longitude:f}\naltitude: {altitude:f}")
    return replace(table, clock=table.clock.partition("; ")[2], site=site)
