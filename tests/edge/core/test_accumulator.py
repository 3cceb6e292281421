import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.core.accumulator import Accumulator

samples = st.lists(st.floats(-2000, 2000), min_size=1, max_size=40)


def statistics(values):
    accumulator = Accumulator()
    for value in values:
        accumulator.add(value)
    return accumulator.statistics()


def by_numpy(values):
    expected = [np.mean(values), min(values), max(values), np.std(values), len(values)]
    return pytest.approx(expected, rel=1e-4, abs=1e-3)


@given(samples)
def test_statistics_equal_numpys(values):
    assert statistics(values) == by_numpy(values)


@given(samples, samples)
def test_pooled_parts_equal_the_whole(first, second):
    assert Accumulator.pool(statistics(first), statistics(second)) == by_numpy(first + second)
