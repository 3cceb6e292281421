"""Each made-up file in ../shared/data/awkward has a trait of a public one. Its README gives the results."""

import numpy as np
import pytest

from drivers.common.channels import CHANNELS
from edge.core.site import Site
from tests.support.files import read, refusal, starts

# The first record's start on 2024-03-20, the count of records, and each known channel's highest value.
RESULTS = {
    "direct_horizontal.csv": ("00:00", 24, {"ghi": 930, "temp_air": 20}),
    "units_above_names.csv": ("00:00", 24, {"ghi": 930, "wind_speed": 5}),
    "davis_spaces.txt": ("12:00", 5, {"ghi": 950, "relative_humidity": 40}),
    "end_of_period.csv": ("12:00", 6, {"ghi": 930}),
    "tmy3_short.csv": ("00:00", 24, {"ghi": 930, "temp_air": 20}),
    "unnamed_time_last.csv": ("12:00", 6, {"pv_current": 2, "pv_voltage": 18, "battery_voltage": 13.05}),
    "tiny.epw": ("00:00", 24, {"ghi": 930, "dni": 800, "dhi": 93, "temp_air": 20, "relative_humidity": 50,
                               "pressure": 1013, "wind_speed": 2}),
    "solrad.dat": ("11:59", 5, {"ghi": 904, "dni": 850, "dhi": 90}),  # NOAA stamps a minute's end
    "decimal_hour.txt": ("11:00", 6, {"ghi": 905}),
    "date_as_header.csv": ("00:00", 24, {"ghi": 930.6}),
    "group_rows.csv": ("00:00", 24, {"poa": 930}),
    "meteo_france_layout.csv": ("00:00", 24, {"ghi": 930.6, "dni": 833.3, "dhi": 233.3, "temp_air": 20}),
    "jma_layout.csv": ("00:00", 23, {"ghi": 930.6, "temp_air": 20}),
}  # fmt: skip


@pytest.mark.parametrize("name", RESULTS)
def test_the_file_gives_its_right_result(data, name):
    start, count, highest = RESULTS[name]
    (series,) = read((data / "awkward" / name).read_bytes(), timezone="UTC").records.series
    assert (starts(series)[0], len(series)) == (f"2024-03-20T{start}:00Z", count)
    known = {channel: np.max(values) for channel, values in series.values.items() if channel in CHANNELS}
    assert known == pytest.approx(highest, abs=0.05)


@pytest.mark.parametrize("name", ["end_of_period.csv", "tmy3_short.csv", "tiny.epw", "solrad.dat"])
def test_the_file_gives_its_own_site_and_zone(data, name):
    assert read((data / "awkward" / name).read_bytes()).site == Site(0, 0, 10)


@pytest.mark.parametrize("name", ["daily_totals.csv", "daily_totals_as_advised.csv"])
def test_daily_totals_are_refused_at_once(data, name):
    message = refusal((data / "awkward" / name).read_bytes())
    assert "daily or longer rows cannot be used" in message
    assert "record_seconds" not in message


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("unnamed_time_last.csv", {"time": "7"}),
        ("date_as_header.csv", {"date": "1", "time": "2"}),
        ("decimal_hour.txt", {"time": "Hour"}),
        ("meteo_france_layout.csv", {"time": "AAAAMMJJHH"}),
        ("davis_spaces.txt", {"ghi": "5"}),
    ],
)
def test_naming_a_column_that_was_found_anyway_changes_nothing(data, name, columns):
    content = (data / "awkward" / name).read_bytes()
    (named,) = read(content, timezone="UTC", columns=tuple(columns.items())).records.series
    (found,) = read(content, timezone="UTC").records.series
    assert starts(named) == starts(found)
    np.testing.assert_equal(named.values, found.values)
