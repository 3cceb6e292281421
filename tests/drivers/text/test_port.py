import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.config.layout import Layout
from drivers.contract import Sample
from drivers.transport.line_splitter import LONGEST_LINE_BYTES, LineSplitter
from sim.rigs.bus import Fake, Poller, in_pieces


@pytest.mark.parametrize(
    ("layout", "line", "expected"),
    [
        ("{a},{},{b}", "1.5, any text ,-2e1", {"a": 1.5, "b": -20}),
        ("{a},{b},{c}", "1,,NaN", {"a": 1}),
        ("G={a} W/m2 T={b}", "G=  812.3 W/m2   T=+21", {"a": 812.3, "b": 21}),
        ("{} {a} {b}", "12:00:01   5\t6", {"a": 5, "b": 6}),
        ("{a}\t{b}", "5\t6", {"a": 5, "b": 6}),
        ("{a};{}", "5;anything;at all", {"a": 5}),
        ("$GPGLL,{a},N,{},W,{},A,*{checksum}", "$GPGLL,4916.45,N,12311.12,W,225444,A,*1D", {"a": 4916.45}),
        ("$GPGLL,{a},N,{},W,{},A,*{checksum}", "$GPGLL,4917.45,N,12311.12,W,225444,A,*1D", None),
        ("{a},{b}", "1,2,3", None),
        ("{a},{b}", "1", None),
        ("{a} {b}", "1", None),
        ("{a},{b}", "8?2.3,2", None),
        ("{a}", "812.3812.3", None),
        ("{a}", "1e999", {}),
    ],
)
def test_a_line_must_fit_its_layout_exactly(layout, line, expected):
    assert Layout(layout).read(line) == expected


@given(st.lists(st.sampled_from([b"\r", b"\n", b"x" * 700]) | st.binary()), st.lists(st.integers(0, 9999)))
def test_any_split_reads_the_same_and_nothing_piles_up(parts, cuts):
    stream, lines = b"".join(parts), LineSplitter()
    assert in_pieces(lines.feed, stream, cuts) == LineSplitter().feed(stream)
    assert len(lines.unfinished) <= LONGEST_LINE_BYTES


@given(st.text("0123456789.,-+e *$\0x"))
def test_garbage_never_raises(line):
    assert set(Layout("{a},{} {b}").read(line) or {}) <= {"a", "b"}


def test_a_stream_is_joined_at_a_whole_line(tmp_path):
    device = {"profile": "text", "port": "tty", "layout": "{ghi}"}
    with Fake(tmp_path / "tty").repeat(b"2.3\r\n81"), Poller(tmp_path, device) as poller:
        poller.until(Sample)
        poller.until(Sample)
    assert set(poller.values("ghi")) == {812.3}


def test_a_wrong_layout_is_shown_the_line(tmp_path):
    device = {"profile": "text", "port": "tty", "layout": "{ghi},{dni}", "timeout_seconds": 0.1}
    with Fake(tmp_path / "tty").repeat(b"812.3;903\n"), Poller(tmp_path, device) as poller:
        assert "layout" in poller.reason("'812.3;903'")


def test_polled_devices_share_a_port_despite_echo_and_a_late_reply(tmp_path):
    turns, held = itertools.count(), []

    def answer(received):
        reply = {b"1\r": b"100\r\n", b"2\r": b"200\r\n"}[received]
        if next(turns) == 2:
            held.append((0, reply))
            return []
        return [(0, received), *([held.pop()] if held else []), (0.002, reply)]

    common = {"profile": "text", "port": "tty", "timeout_seconds": 0.2}
    devices = (common | {"request": "1\r", "layout": "{ghi}"}, common | {"request": "2\r", "layout": "{dni}"})
    with Fake(tmp_path / "tty", answer), Poller(tmp_path, *devices) as poller:
        poller.poll(2)
        poller.until(Sample, lambda sample: "dni" in sample.values)
    assert (set(poller.values("ghi")), set(poller.values("dni"))) == ({100}, {200})
