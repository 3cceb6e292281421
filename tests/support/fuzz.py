"""Damage for the fuzzers. For a long run of any of them, add: --hypothesis-profile long --timeout 0"""

import re

from hypothesis import strategies as st


@st.composite
def damaged(draw, files, pieces):
    """Bytes, cells or lines are lost, replaced or repeated."""
    content = draw(st.sampled_from(files))
    for _ in range(draw(st.integers(1, 4))):
        parts = re.findall(draw(st.sampled_from([rb"(?s).", rb"[^,;\s]+|[,;\s]", rb".*\n|.+"])), content)
        place = draw(st.integers(0, len(parts)))
        new = draw(st.sampled_from(pieces) | st.binary(max_size=3) | st.sampled_from(parts or [b""]))
        parts[place : place + draw(st.sampled_from([0, 1, 1, 3, 10_000]))] = [new]
        content = b"".join(parts)
    return content
