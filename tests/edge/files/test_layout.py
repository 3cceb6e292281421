import codecs
import gzip

import pytest

from edge.files import packing
from tests.support.files import listed, notes, read_series, refusal, starts, table, zipped

ROWS = [
    "2024-06-21T12:00:00Z,998.5,21.25",
    "2024-06-21T12:01:00Z,1013.25,",
    "2024-06-21T12:02:00Z,-1.5,21.5",
]
HEADER = "time_utc,ghi [W/m²],temp_air [°C]"
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


def with_lines(*lines):
    return "\n".join(lines) + "\n"


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"data.csv": CLEAN}),
    "zip from a Mac": zipped({"log/": "", "log/data.csv": CLEAN, "__MACOSX/log/._data.csv": "x"}),
    "two gzip members": gzip.compress(CLEAN[:50].encode()) + gzip.compress(CLEAN[50:].encode()),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "latin-1": CLEAN.encode("latin-1"),
    "utf-8 taken for latin-1": CLEAN.encode().decode("latin-1"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16, gzipped": gzip.compress(CLEAN.encode("utf-16")),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cr lf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN[:-1],
    "ctrl-z": CLEAN + "\x1a",
    "nuls from a power cut": with_lines(HEADER, ROWS[0], "\0" * 512 + ROWS[1], ROWS[2]),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "thousands commas": CLEAN.replace("1013.25", '"1,013.25"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1013", "1.013"),
    "thousands spaces": CLEAN.replace(",", ";").replace(".", ",").replace("1013", "1\xa0013"),
    "typographic minus": CLEAN.replace("-1.5", "−1.5"),
    "exponents and signs": CLEAN.replace("998.5", "+9.985E+02"),
    "padding": CLEAN.replace(",", " ,  "),
    "padding around quotes": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "trailing separator": each_line(lambda line: line + ","),
    "trailing separator on rows only": with_lines(HEADER, *(row + "," for row in ROWS)),
    "empty last cells left out": CLEAN.replace(",\n", "\n"),
    "row numbers": with_lines("," + HEADER, *(f"{number},{row}" for number, row in enumerate(ROWS))),
    "columns reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "title": "Roof station, June\n\n" + CLEAN,
    "metadata": "Start,2024-06-21 12:00\nEnd,2024-06-21 12:02\nSerial,1234\nRows,3\n" + CLEAN,
    "metadata as a table": "Date,Time,Operator,Runs\n2024-07-01,09:00,none,2\n\n" + CLEAN,
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": with_lines("# made by a script", "# " + HEADER, ROWS[0], "# cleaned", *ROWS[1:]),
    "group names above": ",Sun,Air\n" + CLEAN,
    "units row": with_lines("time_utc,ghi,temp_air", "ISO 8601,W/m2,degC", *ROWS),
    "header with line breaks": with_lines('time_utc,"ghi\n[W/m²]","temp_air\n[°C]"', *ROWS),
    "empty rows": with_lines("", HEADER, "", ROWS[0], ",,", "  ", *ROWS[1:], "", ",,"),
    "joined files": with_lines(HEADER, ROWS[0], "\ufeff" + HEADER, *ROWS[1:]),
    "totals": CLEAN + "Total,2010.25,42.75\n",
    "legend": CLEAN + "\nghi: global irradiance (W/m2)\nMade in 2024\n",
    "code fence": "```csv\n" + CLEAN + "```\n",
    "remarks": with_lines(HEADER + ",note", ROWS[0] + ',"wet, then\ndry"', ROWS[1] + ',a 5" stone', ROWS[2]),
    "a note beside the table": with_lines(
        HEADER + ",,", ROWS[0] + ",,cleaned", ROWS[1] + ",,", ROWS[2] + ",,"
    ),
    "unsorted": with_lines(HEADER, *reversed(ROWS)),
    "repeated": with_lines(HEADER, *ROWS, *ROWS[:2]),
    "cut off in the time": CLEAN + "2024-06-21T12:0",
    "cut off in a value": CLEAN + "2024-06-21T12:03:00Z,99",
    "cut off at a sign": CLEAN + "2024-06-21T12:03:00Z,990,-e",
    "cut off in quotes": CLEAN + '"2024-06-21T12:03:00Z","990","2',
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_file_gives_the_same_records_however_it_was_saved(name):
    series = read_series(SAVED_AS[name])
    assert starts(series) == [row[:20] for row in ROWS]
    assert {channel: listed(values) for channel, values in series.values.items()} == {
        "ghi": [998.5, 1013.25, -1.5],
        "temp_air": [21.25, None, 21.5],
    }


def test_columns_may_be_separated_by_runs_of_spaces():
    content = "  date       time    ghi\n  2024-06-21 12:00  998.5 \n  2024-06-21 12:01   13.0\n"
    assert listed(read_series(content, timezone="UTC").values["ghi"]) == [998.5, 13]


def test_a_row_that_lacks_a_cell_between_spaces_is_refused_since_the_rest_would_shift():
    rows = ["2024-06-21T12:00Z 900 800", "2024-06-21T12:01Z     801", "2024-06-21T12:02Z 902 802"]
    assert "line 3" in refusal(with_lines("time ghi dni", *rows))


def test_a_last_number_that_has_lost_its_decimals_is_left_out():
    content = table("time_utc,ghi", ["998.50", "997.25", "996.00"])[:-5]
    assert listed(read_series(content).values["ghi"]) == [998.5, 997.25]
    assert "line, 4, is cut off" in notes(content)


@pytest.mark.parametrize("size", [64, 97, 1000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_where_blocks_end_changes_nothing(monkeypatch, size, encoding):
    monkeypatch.setattr(packing, "_BLOCK_BYTES", size * 4)
    content = table("time_utc,ghi", [f"{row}.5" for row in range(200)]).replace("\n", "\r\n")
    assert listed(read_series(content.encode(encoding)).values["ghi"]) == [row + 0.5 for row in range(200)]
    assert "line 152:" in refusal(content.replace("150.5", "oops").encode(encoding))


BAD_LINES = {
    "2024-06-21T12:01:00Z,about 5,20": '"about 5" under "ghi [W/m²]" is not a number',
    "2024-06-21T12:01:00Z,1.2.3,20": "is not a number",
    "2024-06-31T12:01:00Z,5,20": '"2024-06-31T12:01:00Z" is not a date and time',
    "2024-06-21T25:01:00Z,5,20": "is not a date and time",
    "yesterday,5,20": "is not a date and time",
    "2024-06-21T12:01:00Z,5,5,20,5": "5 cells stand under 3 headers",
}


@pytest.mark.parametrize("line", BAD_LINES)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_bad_line_is_named_with_its_file_and_its_fault(line, place):
    message = refusal(with_lines(HEADER, *ROWS[:place], line, *ROWS[place:]))
    assert f"data.csv: line {place + 2}: " in message
    assert BAD_LINES[line] in message


def test_bad_lines_are_left_out_and_counted_on_request():
    content = with_lines(HEADER, ROWS[0], *BAD_LINES, *ROWS[1:])
    assert listed(read_series(content, skip_bad_lines=True).values["ghi"]) == [998.5, 1013.25, -1.5]
    assert "left out: 6, first on line 3" in notes(content, skip_bad_lines=True)


def test_a_second_header_with_other_columns_is_refused():
    assert "line 3" in refusal(with_lines(HEADER, ROWS[0], "time_utc,temp_air,ghi", *ROWS[1:]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "nothing in it"),
        (HEADER, "no rows of data"),
        (with_lines(*ROWS), "no header"),
        ("a,b\n1,2\n3,4\n", "no column with a date and a time of day"),
        ('{"ghi": [1, 2]}', "JSON"),
        (b"PK\x03\x04" + bytes(100), "zip archive is cut off or damaged"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "a workbook"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files, not one"),
        (b"CDF\x01" + bytes(100), "NetCDF"),
        (b"PAR1\x15" + bytes(100), "Parquet"),
        (" 12345 NOWHERE    XX  -5 N 25 48 W  80 16     2\n 620101010000000000?0\n", "TMY2"),
        (
            "12345 20240101 1610 20240101 0910 3 -111.17 32.24 4.0 0.0 296 0\n" * 3,
            "Climate Reference Network",
        ),
        ("12345\t2024\t1000\t0\t2010\t0\n1\t1\t0\t12\t0\t12\n1\t2\t0\t12\t0\t12\n", "SRML"),
        ("Roof 2\n" + "2024 80 1200 900 850 90\n" * 3, "line 2 holds data, and no header"),
        ("Year,Month,Day,GHI\n2024,3,1,5.2\n2024,3,2,5.5\n", "daily or longer rows cannot be used"),
        (bytes(range(256)) * 8, "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut off or damaged"),
        (table("time_utc,remark", ["wet", "dry"]), "holds numbers"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: CLEAN + "9" * 300_000, "line 5 is over the limit of 256 KiB"),
        (lambda: gzip.compress(bytes(30 << 20), 1), "over the limit of 256 KiB"),
        (lambda: gzip.compress(CLEAN.encode() + (b" " * 9999 + b"\n") * 1800), "200 times its size"),
        (lambda: zipped({"a": CLEAN + (" " * 9999 + "\n") * 1800}), "200 times its size"),
        (lambda: table("time_utc" + ",x" * 2001, ["1"]), "limit of 2000 columns"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(make, limit):
    assert limit in refusal(make())


def test_a_file_over_the_largest_size_is_refused(monkeypatch):
    monkeypatch.setattr(packing, "LARGEST_UNPACKED_BYTES", 100)
    assert "GiB unpacked" in refusal(CLEAN)
