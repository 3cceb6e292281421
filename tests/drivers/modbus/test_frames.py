import csv
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.config.profile import load_profile
from drivers.modbus.frames import LONGEST_FRAME_BYTES, Reply, Request, RtuFraming, TcpFraming
from drivers.modbus.registers import decode, plan
from sim.rigs.bus import in_pieces, sealed

REQUEST = Request(1, 3, 2, 2)
GOOD = sealed(b"\x01\x03\x04ABCD")
cuts = st.lists(st.integers(0, 10_000), max_size=12)


def started(kind=RtuFraming, request=REQUEST):
    framing = kind()
    framing.start(request)
    return framing


def replay(row):
    sent = bytes.fromhex(row["request_hex"])
    framing, request = RtuFraming(), Request(*struct.unpack(">BBHH", sent[:6]))
    assert framing.start(request) == sent
    return request, [each for each in framing.feed(bytes.fromhex(row["response_hex"])) if each.fits(request)]


@pytest.fixture
def captured(data):
    with (data / "captures" / "modbus_frames.csv").open() as file:
        return {row["name"]: replay(row) for row in csv.DictReader(file)}


def read(profile_name, quantity, start, data):
    profile = load_profile(profile_name)
    return decode(profile.quantities[quantity], start, data, profile.word_order == "low_first")


@pytest.mark.parametrize(
    ("capture", "profile", "expected"),
    [
        ("eko_ms80sh_irradiance", "eko-ms-80sh", {"irradiance": 3.57163}),
        ("eko_ms80s_float_example", "eko-ms-80s", {"irradiance": 12.345}),
        ("hukseflux_sr05pv_irradiance", "hukseflux-sr05-pv", {"irradiance": 973.59}),
        ("epever_negative_current", "epever-tracer", {"battery_voltage": 12.76, "battery_current": -0.03}),
        ("epever_status", "epever-tracer", {"battery_status": 0, "charger_status": 1}),
        ("pzem017_reading", "pzem-017", {"voltage": 13.44, "current": 0.1, "power": 1.3, "energy": 2}),
    ],
)
def test_captured_replies_give_their_documented_values(captured, capture, profile, expected):
    request, (reply,) = captured[capture]
    values = {name: read(profile, name, request.start, reply.data) for name in expected}
    assert values == pytest.approx(expected, abs=1e-5)


def test_the_other_captures_are_rescued_or_rejected(captured):
    replies = {name: replies for name, (_, replies) in captured.items()}
    assert replies["epever_battery_voltage"] == [Reply(1, 4, (1230).to_bytes(2))]
    assert replies["epever_clock"] == [Reply(1, 3, bytes([6, 51, 19, 1, 15, 6]))]
    assert replies["epever_wrong_function"] == [Reply(1, 3, exception=2)]
    assert replies["fault_leading_zero"] == [Reply(1, 3, b"\x6d\x60")]
    assert replies["fault_zero_both_ends"] == [Reply(4, 3, exception=2)]
    assert replies["epever_truncated_reply"] == replies["fault_echo_only"] == []


def test_a_recorded_tracer_reads_as_documented(data):
    image = bytearray(2 * 0x3400)
    with (data / "captures" / "epever_tracer2215bn_fc04.csv").open() as file:
        for request, (reply,) in map(replay, csv.DictReader(file)):
            image[2 * request.start : 2 * request.start + 2] = reply.data
    expected = {"pv_voltage": 1.97, "load_voltage": 12.95, "temp_battery": 25, "temp_controller": 28.89}
    expected |= {"state_of_charge": 70, "energy_generated": 2.78, "energy_used": 1.62}
    assert {name: read("epever-tracer", name, 0, bytes(image)) for name in expected} == pytest.approx(
        expected
    )


def test_an_echo_with_a_stray_zero_is_not_a_reply_although_its_crc_holds():
    framing = RtuFraming()
    echo = framing.start(Request(1, 3, 0x0400, 2)) + b"\0"
    assert sealed(echo[:-2]) == echo
    assert framing.feed(echo) == []


def test_a_crc_that_ends_in_zero_survives():
    frame = next(each for n in range(9999) if (each := sealed(b"\x01\x03\x04" + n.to_bytes(4)))[-1] == 0)
    assert started().feed(b"\0" + frame + b"\0") == [Reply(1, 3, frame[3:7])]


def test_no_flipped_bit_passes():
    for bit in range(8 * len(GOOD)):
        assert started().feed((int.from_bytes(GOOD) ^ 1 << bit).to_bytes(len(GOOD))) == []


def test_a_tcp_reply_to_an_earlier_transaction_is_marked():
    framing = started(TcpFraming)
    framing.start(REQUEST)
    replies = framing.feed(b"".join(bytes([0, number, 0, 0, 0, 7]) + GOOD[:-2] for number in (1, 2)))
    assert [reply.current for reply in replies] == [False, True]


@pytest.mark.parametrize(("kind", "good"), [(RtuFraming, GOOD), (TcpFraming, b"\0\1\0\0\0\7" + GOOD[:-2])])
@given(st.data(), cuts)
def test_any_split_reads_the_same(kind, good, data, cuts):
    parts = st.sampled_from([good, good[:5], b"\0", kind().start(REQUEST)]) | st.binary(max_size=300)
    stream = b"".join(data.draw(st.lists(parts, max_size=8)))
    assert in_pieces(started(kind).feed, stream, cuts) == started(kind).feed(stream)


@pytest.mark.parametrize("kind", [RtuFraming, TcpFraming])
@given(st.lists(st.binary(max_size=2000), max_size=6))
def test_garbage_neither_raises_nor_piles_up(kind, chunks):
    framing = started(kind)
    for chunk in chunks:
        framing.feed(chunk)
        assert len(framing._buffer) <= LONGEST_FRAME_BYTES


@given(st.binary(max_size=400))
def test_a_reply_is_found_behind_any_garbage(garbage):
    assert started().feed(garbage + GOOD)[-1] == Reply(1, 3, b"ABCD")


def test_requests_keep_to_the_read_limit_and_to_listed_registers():
    def requests(name, quantities):
        return [(each.request.start, each.request.count) for each in plan(load_profile(name), 1, quantities)]

    assert requests("hukseflux-sr20", ["serial_number", "sensitivity", "calibration_date"]) == [
        (40, 3),
        (46, 2),
    ]
    assert requests("kipp-zonen-smp", ["irradiance", "sensor_temp"]) == [(3, 3), (8, 1)]
    assert requests("epever-tracer", ["battery_current", "battery_voltage"]) == [(0x331A, 3)]


@pytest.mark.parametrize(
    ("status", "exponent", "expected"), [(0, 0, 812), (0, 1, 81.2), (0, -1, 8120), (8, 0, 812), (1, 0, None)]
)
def test_a_kipp_reading_follows_its_scale_and_status(status, exponent, expected):
    assert read("kipp-zonen-smp", "irradiance", 3, struct.pack(">Hhh", status, exponent, 812)) == expected


def test_discrete_inputs_are_read_with_function_2():
    framing, request = RtuFraming(), Request(1, 2, 2, 3)
    assert framing.start(request) == sealed(bytes([1, 2, 0, 2, 0, 3]))
    (reply,) = framing.feed(sealed(bytes([1, 2, 1, 0b101])))
    assert reply.fits(request)


@pytest.mark.parametrize("function", [1, 5, 6, 15, 16, 0x42])
def test_no_other_function_can_be_sent(function):
    with pytest.raises(KeyError):
        RtuFraming().start(Request(1, function, 0, 1))


@pytest.mark.parametrize("length", [5, 6, 8, 9])
def test_a_tcp_header_must_agree_with_its_reply(length):
    assert started(TcpFraming).feed(bytes([0, 1, 0, 0, 0, length]) + GOOD[:-2] + b"EF") == []
