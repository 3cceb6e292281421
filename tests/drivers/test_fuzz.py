"""Damaged frames, lines and tables give values or nothing, never a crash or a hang."""

import math
import struct
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.profile import load_profile
from drivers.contract import Logged
from drivers.modbus.evidence import Evidence, known_models
from drivers.modbus.frames import Request, RtuFraming, TcpFraming
from drivers.ports import open_ports
from drivers.sdi12.adapter import crc, parse_values
from drivers.text.port import TextDecoder
from drivers.tracker import parse_reply
from drivers.vedirect.port import VeDirectDecoder
from sim.rigs.bus import in_pieces, sealed, victron_block
from tests.support import fuzz

PIECES = [
    *(bytes([each]) for each in b'\n\r\t\0\1\2\3\4\x83\xff ,;"+-.:*09e'),
    *(b"NAN", b"INF", b"1e999", b"1e308", b"-9.999", b"1.234,5", b"9" * 400, b"24:00", b"1970", b"2199"),
    *(b"TOA5", b"TIMESTAMP", b"RECORD", b"MJ/m^2", b"0 W/m2", b"mV", b"---", "²٣".encode(), b"\xff\xfe"),
]  # fmt: skip
CUTS = st.lists(st.integers(0, 10_000), max_size=4)
PDUS = [b"\3\4ABCD", b"\4\2AB", b"\2\1\7", b"\x83\2", b"\3\xfa" + bytes(250)]
HEADER = (
    '"TOA5","site","CR1000X","1","OS","CPU:a.CR1X","2","Min"\r\n"TIMESTAMP","RECORD","Sun","T"\r\n'
    '"TS","RN","kJ/m^2","Deg F"\r\n"","","Tot","Avg"\r\n'
)
TABLE = HEADER + "".join(f'"2026-10-25 02:{n}0:00",{n},81{n}.5,"NAN"\r\n' for n in range(6))
TABLES = [TABLE.encode(), TABLE.replace(",", ";").replace(".5", ",5").encode(), TABLE.encode("utf-16")]
LOGGER = {"name": "l", "timezone": "Europe/Copenhagen", "channels": {"Sun": "ghi", "T": "temp_air"}}


def damaged(*sound):
    return fuzz.damaged(sound, PIECES)


def are_numbers(values):
    return all(map(math.isfinite, values))


@given(st.lists(damaged(*PDUS), max_size=3), st.booleans(), st.integers(-1, 1), CUTS)
def test_modbus_frames_whose_wrapping_is_sound(pdus, is_tcp, misstated, cuts):
    framing = TcpFraming() if is_tcp else RtuFraming()
    framing.start(Request(1, 3, 2, 2))
    frames = [
        struct.pack(">HHHB", 1, 0, len(pdu) + 1 + misstated, 1) + pdu if is_tcp else sealed(b"\1" + pdu)
        for pdu in pdus
    ]
    stream = b"".join(frames)
    for reply in in_pieces(framing.feed, stream, cuts):
        assert reply.function in (2, 3, 4)
        assert reply.function == 2 or reply.data in stream


@given(st.binary(min_size=16, max_size=16) | st.sampled_from([b"\xff" * 16, b"\x7f\x80" * 8, b"\x80\0" * 8]))
def test_any_registers_under_any_profile(content):
    evidence = Evidence(1, lambda request: content[: request.data_bytes])
    for profile in known_models().values():
        assert evidence.points(profile) < math.inf
        values = (evidence.value(profile, name) for name in profile.quantities)
        assert are_numbers(each for each in values if isinstance(each, float))


@given(damaged(b"0+812.3-1.5+.25", b"- 12.345,+ 45.100,OK"))
def test_sdi12_and_tracker_replies(content):
    line = content.decode("latin-1")
    for numbers in (parse_values(line + crc(line), True), parse_values(line, False), parse_reply(line, 2)):
        assert are_numbers(numbers or [])


@given(damaged(b"G=812.3 W/m2, any text ,-2e1\r\n" * 3), CUTS)
def test_lines_of_text(content, cuts):
    device = Device(name="t", profile="text", port="t", layout="G={ghi} W/m2,{},{temp_air}")
    for values in in_pieces(TextDecoder(device).feed, content, cuts):
        assert are_numbers(by_channel(device.conversions, values).values())


@given(st.lists(damaged(b"V\t12810\r\nI\t2000\r\nVPV\t18000\r\nPPV\t27\r\nIL\t0"), max_size=3), CUTS)
def test_victron_blocks_whose_checksum_holds(bodies, cuts):
    blocks = [b"\r\n" + body + b"\r\nChecksum\t" for body in bodies]
    sound = victron_block(V=12810, I=2000, VPV=18000, PPV=27, IL=0)
    stream = b"".join(sound + (block + bytes([-sum(block) % 256])) * 2 for block in blocks)
    for values in in_pieces(VeDirectDecoder(load_profile("victron-mppt")).feed, stream, cuts):
        assert are_numbers(values.values())


def follow(device, states, show):
    """The station restarts each time that the table changes."""
    bookmarks = {}
    for content in states:
        show(content)
        (port,) = open_ports([device], bookmarks)
        for row in (each for now in (0, 60, 120) for each in port.poll(now) if isinstance(each, Logged)):
            assert are_numbers([row.start, *row.values.values()]) and 0 < row.seconds <= 86_400
            bookmarks["l"] = row.bookmark


@given(st.lists(damaged(*TABLES), min_size=1, max_size=2))
def test_a_toa5_file(tmp_path_factory, states):
    path = tmp_path_factory.getbasetemp() / "fuzzed" / "Min.dat"
    path.parent.mkdir(exist_ok=True)
    follow(Device(profile="toa5", port=str(path), **LOGGER), states, path.write_bytes)


@given(st.lists(st.tuples(damaged(*TABLES), st.booleans()), min_size=1, max_size=2))
def test_a_loggers_replies(replies):
    with patch("drivers.toa5.web.rows_since") as query:
        device = Device(profile="campbell-http", port="http://127.0.0.1:9", table="Min", **LOGGER)
        follow(device, replies, lambda reply: query.configure_mock(return_value=reply))
