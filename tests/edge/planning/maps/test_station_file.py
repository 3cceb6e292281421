import gzip
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from drivers.common.errors import InputError
from edge.files.angles import read_angle
from edge.planning.maps.quantities import IRRADIATION, SUNSHINE_FRACTION, mean_day
from edge.planning.maps.sheet import read_month
from edge.planning.maps.station_file import read_station_file

CLEAN = "station,latitude,longitude,Jan,Feb\nBéni,35.25,-1.5,6.5,7.5\nSud,22.75,5.25,9.25,10\n"
LONG = (
    "Name,Lon,Lat,Altitude,Month,Sunshine (h)\nBéni,-1.5,35.25,70,2023-01,6\nBéni,-1.5,35.25,70,2024-01,7\n"
    "Béni,-1.5,35.25,70,2024-02,7.5\nSud,5.25,22.75,1400,2024-01,9.25\nSud,5.25,22.75,1400,2024-02,10\n"
)
SAVED_AS = {
    "byte-order mark and CR LF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Latin-1 with decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "a title, units and empty rows": (
        "Sunshine by latitude, longitude\n\n"
        + CLEAN.replace("Feb\n", "Feb\n,deg,deg,h,h\n,,,,\n")
        + "Source: us\n"
    ).encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "hemispheres": CLEAN.replace("-1.5", "1.5 W").replace("35.25", "35°15'N").encode(),
    "French": CLEAN.replace("Jan,Feb", "janv.,Février").encode(),
    "numbered months": CLEAN.replace("Jan,Feb", "1,2").encode(),
    "west positive": CLEAN.replace("longitude", "Longitude (°W)")
    .replace("-1.5", "1.5")
    .replace(",5.25", ",-5.25")
    .encode(),
    "a row of means": (CLEAN + "Mean,29,1.9,7.9,8.8\n").encode(),
    "a row for each month": LONG.encode(),
    "months saved again, day first": re.sub(r"(\d{4})-(\d\d)", r"01.\2.\1", LONG).encode(),
    "months saved again, month first": re.sub(r"(\d{4})-0(\d)", r"\2/1/\1", LONG).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, quantity=None, column=None):
        path = tmp_path / "stations.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_station_file(path, quantity, column)

    return read


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, way):
    january, february = read(SAVED_AS[way]).layers
    assert (january.month, february.month) == (1, 2)
    assert january.names == ('"Béni"', '"Sud"')
    assert january.points.tolist() == [[35.25, -1.5], [22.75, 5.25]]
    assert [*january.values, *february.values] == [6.5, 9.25, 7.5, 10]


@pytest.mark.parametrize("missing", ["", "NaN", "-999", "n/a"])
def test_a_missing_value_leaves_the_station_out_of_that_month_only(read, missing):
    january, february = read(CLEAN.replace("6.5", missing)).layers
    assert (len(january.values), len(february.values)) == (1, 2)


def test_monthly_totals_become_daily_means_and_the_user_is_told(read):
    survey = read("lat,lon,Jan,Feb\n30,3,310,280\n")
    assert [layer.values[0] for layer in survey.layers] == [10, 10]
    assert "totals" in survey.notes[-1]


@pytest.mark.parametrize(
    ("header", "value"), [("Mar", 6), ("Mar", 0.5), ("sunshine_hours", 6), ("sunshine fraction (%)", 50)]
)
def test_fractions_come_from_hours_fractions_or_per_cent(read, header, value):
    (layer,) = read(f"lat,lon,{header}\n0,3,{value}\n", SUNSHINE_FRACTION).layers
    assert layer.values == pytest.approx([0.5])


@pytest.mark.parametrize(
    "text", ['lat,lon,GHI (Wh/m2)\n30.5,3,"5,432"\n', "lat;lon;GHI (Wh/m2)\n30,5;3;5.432\n"]
)
def test_irradiation_is_known_by_its_header_and_keeps_its_thousands(read, text):
    survey = read(text)
    assert (survey.quantity.name, survey.quantity.unit) == ("irradiation", "Wh/m²")
    assert survey.layers[0].values.tolist() == [5432]


def test_the_quantity_or_a_named_column_chooses_among_several(read):
    text = "lat,lon,sunshine,ghi,other\n30,3,9,5000,2\n"
    chosen = [read(text), read(text, IRRADIATION), read(text, column="Other")]
    assert [survey.layers[0].values[0] for survey in chosen] == [9, 5000, 2]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no table with the columns latitude and longitude"),
        (CLEAN.replace("35.25", "135.25"), 'line 2: "135.25" is not a latitude'),
        (CLEAN.replace(",5.25", ","), 'line 3: "" is not a longitude'),
        (CLEAN.replace("6.5", "six"), 'line 2: "six" is not a number'),
        (CLEAN.replace("6.5", "65"), "line 2: .* more sunshine than a day can hold"),
        (CLEAN.replace("6.5", "6,5"), "line 2 has 6 cells under 5 headers"),
        (CLEAN.replace("Jan,Feb", "a,b"), 'any of "a", "b". Choose one with --column'),
        (CLEAN.replace("Feb", "Jan_std"), 'only one of the columns "Jan" and "Jan_std"'),
        (LONG.replace("2023-01", "2023-13"), 'line 2: "2023-13" is not a month'),
        ("station,lat,lon\nA,1,2\n", "no column of values"),
    ],
)
def test_a_mistake_is_named_with_its_place(read, text, said):
    with pytest.raises(InputError, match="stations.csv: .*" + said):
        read(text)


def test_angles_are_read_in_the_ways_people_write_them():
    texts = ["-1.5", "1,5 W", "W1.5", "1°30'W", "1° 29' 60.0\" W", "-1°30'", "1 30 0 w", "1.5 N", "-1.5 W"]
    assert [read_angle(text, "ew") for text in texts] == [-1.5] * 4 + [None, -1.5, -1.5, None, None]


def test_months_are_read_in_the_ways_people_write_them():
    texts = ["7", "07", "Jul", "JULY", "juil.", "2024-07", "2024-07-15", "07/2024", "13", "jui", "altitude"]
    assert list(map(read_month, texts)) == [7] * 8 + [None] * 3


@pytest.mark.parametrize("values", ["6.1,11.2", "190,345"])
def test_hours_of_sunshine_are_not_relabelled_as_irradiation(read, values):
    with pytest.raises(InputError, match="hours of sunshine"):
        read(f"lat,lon,Jan,Jul\n32,3,{values}\n", IRRADIATION)
    assert read(f"lat,lon,Jan MJ/m2,Jul MJ/m2\n32,3,{values}\n", IRRADIATION).quantity.unit == "MJ/m²"


@pytest.mark.parametrize("values", ["3.9,7.8", "14,28", "3900,7800", "121,242"])
def test_irradiation_in_any_usual_unit_needs_no_header(read, values):
    assert read(f"lat,lon,Jan,Jul\n32,3,{values}\n", IRRADIATION).quantity.name == "irradiation"


def test_the_mean_day_above_the_atmosphere_is_pvlibs():
    times = pd.date_range("2001-07-01", "2001-08-01", freq="10min", tz="UTC", inclusive="left")
    height = np.cos(np.radians(pvlib.solarposition.get_solarposition(times, 32, 0).zenith)).clip(lower=0)
    above = 24 * (height * pvlib.irradiance.get_extra_radiation(times)).mean() / 1000
    assert np.ravel(mean_day(np.array([32.0]), 7)) == pytest.approx(
        [24 * (height > 0).mean(), above], rel=0.01
    )
