"""Files laid out as their publishers lay them out. The numbers are made up."""

import numpy as np
import pytest

from drivers.common.channels import CHANNELS
from edge.core.site import Site
from tests.support.files import listed, read, refusal, starts, table
from tests.support.publishers import CAMS, CASES, EPW, NSRDB, SOLRAD, TOA5, WITHOUT_ZONE


@pytest.mark.parametrize(
    ("content", "format", "site", "start", "first"), CASES, ids=[each[1] for each in CASES]
)
def test_a_publishers_file_is_read_as_it_comes(content, format, site, start, first):
    contents = read(content, timezone="UTC" if content in WITHOUT_ZONE else None)
    (series,) = contents.records.series
    assert f"data.csv: {format}," in contents.notes[0]
    assert contents.site == site
    assert starts(series)[0][11:16] == start
    assert {name: values[0] for name, values in series.values.items() if name in CHANNELS} == first


def test_toa5_is_known_below_a_line_that_a_spreadsheet_added():
    assert "Campbell TOA5" in read("sep=,\n" + TOA5, timezone="UTC").notes[0]


def test_files_from_two_sites_are_refused():
    assert "one station's files at a time" in refusal(NSRDB, CAMS)


def test_a_position_may_be_repeated_in_every_row():
    assert read(table("time_utc,lat,lon,ghi", ["32.4,-3.8,900"] * 2)).site == Site(32.4, -3.8)


def test_an_epw_files_codes_are_missing_values():
    (series,) = read(EPW.format(1, 0, 14, 0)).records.series
    assert len(series.values) == 7
    assert all(np.isnan(values[1]) for values in series.values.values())


def test_a_code_that_the_file_states_is_missing_unless_it_could_be_a_reading():
    content = "# GHI in W/m2, no data value -9\n# Missing values: 5\n" + table(
        "time_utc,ghi,temp_air", ["-9,-9", "5,5"]
    )
    (series,) = read(content).records.series
    assert (listed(series.values["ghi"]), listed(series.values["temp_air"])) == ([None, 5], [-9, 5])


def test_units_above_the_names_count_in_any_order_of_columns():
    content = (
        "km/h;W/m2;Unit;when\nWind speed;GHI;Time (UTC);Date\n18;900;12:00;21.06.24\n18;900;12:10;21.06.24\n"
    )
    assert listed(read(content).records.series[0].values["wind_speed"]) == [5, 5]


def test_a_damaged_first_row_of_a_file_with_no_header_can_be_left_out():
    content = SOLRAD.format("", "").replace(" 6 21", " x6 21", 1)
    assert len(read(content, skip_bad_lines=True).records.series[0]) == 1


def test_a_file_whose_one_channel_is_never_filled_is_refused_plainly():
    content = "time_utc,,ghi\n2024-06-21T12:00Z,5\n2024-06-21T12:01Z,5\ntime_utc,,ghi\n"
    assert "no column beside the time holds numbers" in refusal(content)


def test_a_solrad_file_with_no_zenith_angles_keeps_its_stated_site():
    assert read(SOLRAD.format("", "").replace("19.60", "x")).site == Site(43.0725, -89.41133, 271)
