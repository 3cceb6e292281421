import tomllib

from hypothesis import given
from hypothesis import strategies as st

from drivers.common.toml_writer import toml_table

PLAIN = st.text() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.dates()
VALUES = st.recursive(PLAIN, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=6)


@given(st.dictionaries(st.text(), VALUES, max_size=4))
def test_what_is_written_reads_back_the_same(keys):
    assert tomllib.loads(toml_table("[t]", keys)) == {"t": keys}


def test_a_key_without_a_value_is_left_out():
    assert toml_table("[t]", {"a": None, "b": {"c": "\x7f"}}) == '[t]\nb = { c = "\\u007f" }'
