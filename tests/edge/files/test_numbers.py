import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.files import listed, notes, read_series, table


def values(cells, channel="ghi", separator=","):
    content = table(f"time_utc,{channel}", cells).replace("Z,", "Z" + separator).replace(",", separator, 1)
    return listed(read_series(content).values[channel])


@given(
    st.lists(st.floats(-90, 5000), min_size=2, max_size=20), st.sampled_from(["r", ".0f", ".3f", ".12f", "e"])
)
def test_a_number_is_read_to_the_very_float_that_python_reads(numbers, style):
    cells = [repr(each) if style == "r" else format(each, style) for each in numbers]
    assert values(cells, "other") == [float(cell) for cell in cells]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "",
            " ",
            '""',
            "NAN",
            '"NAN"',
            "nan",
            "NA",
            "N/A",
            "null",
            "None",
            "-",
            "---",
            "INF",
            "-inf",
            "#N/A",
        ),
        *(
            "#DIV/0!",
            "-999",
            "-999.0",
            "-999.9",
            "-7999",
            "-6999",
            "-9999",
            "-9999.9",
            "-99.9",
            "-99999",
            "9999",
        ),
        *("-2147483648", "32767", "9.96921e+36", "-9.99e2", "1e999"),
    ],
)
def test_a_missing_value_is_missing_and_not_zero(cell):
    assert values(["1", cell, "3"]) == [1, None, 3]


@pytest.mark.parametrize(
    ("channel", "cell"),
    [("ghi", "999"), ("ghi", "999.9"), ("pressure", "999.9"), ("battery_current", "-99"), ("energy", "9999")],
)
def test_a_possible_reading_is_never_taken_for_a_code(channel, cell):
    assert values([cell, "1"], channel) == [float(cell), 1]


def test_a_spreadsheets_percent_sign_is_no_obstacle():
    assert values(["92%", "91.5 %"], "relative_humidity") == [92, 91.5]


def test_codes_are_counted_for_the_user():
    assert "taken as missing: 2" in notes(table("time_utc,ghi", ["-999", "5", "-7999"]))


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["0,125", "1,013"], ";", [0.125, 1.013]),
        (["12,5", "1.013"], ";", [12.5, 1013]),
        (["12.5", "1.013"], ";", [12.5, 1.013]),
        (["998", "1.013"], ";", [998, 1013]),
        (["998", "1.013"], ",", [998, 1.013]),
        (["998", '"1,013"'], ",", [998, 1013]),
        (["12.5", "1,013"], "\t", [12.5, 1013]),
        (["12,345", "12,346"], ";", [12.345, 12.346]),
        ([",5", "-,25", "1,5E2"], ";", [0.5, -0.25, 150]),
    ],
)
def test_the_other_numbers_tell_a_decimal_mark_from_one_of_thousands(cells, separator, expected):
    assert values(cells, separator=separator) == expected


def test_text_in_a_column_of_the_users_own_is_missing_and_reported():
    content = table("time_utc,ghi,wind_dir", ["1,180", "2,calm", "3,190"])
    assert listed(read_series(content).values["wind_dir"]) == [180, None, 190]
    assert 'Text in "wind_dir", taken as missing: 1, first on line 3' in notes(content)


@pytest.mark.parametrize("others", [("0", "12"), ("812,5", "1.013,5"), ("812.5", "0.5")])
def test_a_code_with_a_thousands_point_is_missing_in_a_file_with_semicolons(others):
    content = table("time_utc,ghi", ["A", "-9.999", "B"]).replace(",", ";")
    values = listed(read_series(content.replace("A", others[0]).replace("B", others[1])).values["ghi"])
    assert [each is None for each in values] == [False, True, False]


def test_among_numbers_with_three_decimals_the_same_text_is_a_reading():
    content = table("time_utc,temp_air", ["-10.002", "-9.999", "-0.987"]).replace(",", ";")
    assert listed(read_series(content).values["temp_air"]) == [-10.002, -9.999, -0.987]


@pytest.mark.parametrize("channel", ["ghi", "pressure", "battery_current"])
@pytest.mark.parametrize("code", ["7999", "2147483647", "-2.147484E+09", "-214748400", "-21474840", "-9990"])
def test_a_loggers_code_for_a_failed_reading_is_missing(channel, code):
    assert listed(read_series(table(f"time_utc,{channel}", [800, code])).values[channel]) == [800, None]
