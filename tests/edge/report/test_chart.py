import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.report.chart import HEIGHT, WIDTH, Axis, Chart, line, spans, value_axis


def path_of(mark):
    return Chart("", "", Axis(0, WIDTH, []), Axis(0, HEIGHT, []), [mark]).path(mark)


def strokes(x, y):
    pieces = path_of(line("ghi", None, np.array(x, float), np.array(y, float))).split("M")[1:]
    steps = [np.array(re.findall(r"-?\d+", piece), int).reshape(-1, 2) for piece in pieces]
    return [[(across, HEIGHT - down) for across, down in each.cumsum(axis=0).tolist()] for each in steps]


def test_a_line_goes_through_its_points():
    assert strokes([0, 10, 20], [5, 300, 100]) == [[(0, 5), (10, 300), (20, 100)]]


def test_the_pen_lifts_over_missing_values_and_absent_rows():
    assert len(strokes(range(8), [1, 1, np.nan, np.nan, np.nan, 1, 1, 1])) == 2
    assert len(strokes([0, 1, 2, 50, 51, 52], [1] * 6)) == 2
    assert strokes([0, 1], [np.nan, np.nan]) == []


def test_one_second_records_keep_their_spikes_in_a_small_path():
    values = np.full(86_400, 100.0)
    values[40_000], values[50_000] = 590, 3
    (points,) = strokes(np.arange(86_400) / 60, values)
    assert len(points) < 3 * WIDTH
    assert {height for _, height in points} == {3, 100, 590}


def test_a_span_is_shaded_from_top_to_bottom_and_cut_at_the_edge():
    assert path_of(spans("clear", "Clear", [(-50, 200)])) == f"M0 {HEIGHT}V0H200V{HEIGHT}z"


@given(st.floats(-1e9, 1e9), st.floats(0, 1e9))
def test_an_axis_holds_its_values_in_a_few_distinct_ticks(low, span):
    axis = value_axis(low, low + span)
    slack = 1e-6 * (axis.high - axis.low)
    assert axis.low - slack <= low <= low + span <= axis.high + slack
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 7
