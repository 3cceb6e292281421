"""A damaged file gives records or a message, never a crash. For a long run add --hypothesis-profile long."""

import codecs
import gzip
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.common.errors import InputError
from edge.files.plausibility import doubts
from tests.support import fuzz
from tests.support.files import DESERT, read, table, zipped
from tests.support.publishers import CASES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLAIN = table("time_utc,ghi,ghi_max,dni,temp_air,record_seconds", ["900.5,950,800,20,60"] * 14)
FILES = [each if isinstance(each, bytes) else each.encode() for each, *_ in [(PLAIN,), *CASES]]
PIECES = [
    *(bytes([each]) for each in b'\n\r\t\0\xff ,;|"#-+.:/()[09eTZ'),
    *(b"NaN", b"inf", b"1e999", b"1e300", b"-9999", b"9" * 70, b"24:00", b"2024-02-30", b"1900"),
    *(b"2199", b" PM", b"MJ/m2", b"0 W/m2"),
    *(b"time", b"date", b"year", b"doy", b"hour", b"ghi", b"direct", b"_min", b"record_seconds"),
    *(b"lat ", b"Europe/Madrid", b"UTC+99", "²°℃−٣".encode(), codecs.BOM_UTF8),
]  # fmt: skip
HEADERS = st.sampled_from(["", "0", "1", "2", "3", "7", "time", "Date", "ghi", "²"])
OPTIONS = st.fixed_dictionaries(
    {"timezone": st.sampled_from(["UTC", "Europe/Madrid"])},
    optional={
        "skip_bad_lines": st.booleans(),
        "stamp": st.sampled_from(["start", "end"]),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "units": st.sampled_from([((None, "Wh/m2"),), (("temp_air", "F"),)]),
        "columns": st.lists(
            st.tuples(st.sampled_from(["time", "date", "ghi", "dni"]), HEADERS), max_size=2
        ).map(tuple),
    },
)


def damaged(files):
    return fuzz.damaged(files, PIECES)


def reads_or_refuses(content, **options):
    try:
        contents = read(content, **options)
    except InputError as error:
        assert re.search(r"data\.csv: .*\. [A-Z]", str(error)), "a message names the file, then a remedy"
    else:
        assert all(
            len(series) and (series.start[1:] > series.start[:-1]).all() for series in contents.records.series
        )
        doubts(DESERT, contents.records, contents.assumptions)


@given(damaged(FILES), OPTIONS)
def test_a_damaged_table(content, options):
    reads_or_refuses(content, **options)


@given(damaged([gzip.compress(FILES[0], mtime=0), zipped({"a.csv": PLAIN}), PLAIN.encode("utf-16")]))
def test_damaged_packing(content):
    reads_or_refuses(content)


@given(
    st.lists(st.sampled_from([*PIECES, b"2024-06-21 12:00", b"2024-06-21", b"12", b",", b"\n"]), max_size=40),
    OPTIONS,
)
def test_a_jumble(pieces, options):
    reads_or_refuses(b"".join(pieces), **options)
