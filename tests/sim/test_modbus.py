import csv
import re
import struct
import subprocess
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.instruments.framing import RtuFraming, TcpFraming
from sim.instruments.instrument import Instrument
from sim.instruments.modbus import ModbusTalker, Server
from sim.rigs.bench import NOON, Clock, device, fault, read_request, rtu, wire, world
from sim.rigs.commands import program

EKO = device("eko-ms-80s", address=62)
IRRADIANCE = read_request(62, 3, 2, 2)


class Bus:
    """Instruments with no wire in front of them, so that silence takes no time to observe."""

    def __init__(self, text, over_tcp=False, **values):
        self.world = world(text)
        reading = self.world.reading
        self.world.reading = lambda channel, time: values.get(channel, reading(channel, time))
        self.instruments = [Instrument(each, self.world) for each in self.world.scenario.devices]
        self.talker = ModbusTalker([Server(each) for each in self.instruments], Clock(), over_tcp)

    def ask(self, request):
        return b"".join(reply.content for reply in self.talker.answer(request))


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("eko_ms80sh_irradiance", device("eko-ms-80sh", address=62), {"ghi": 3.5716314}),
        ("eko_ms80s_float_example", device("eko-ms-80s", address=1), {"ghi": 12.344999}),
        ("hukseflux_sr05pv_irradiance", device("hukseflux-sr05-pv", address=64), {"ghi": 973.59}),
        ("epever_battery_voltage", device("epever-tracer"), {"battery_voltage": 12.3}),
        (
            "epever_negative_current",
            device("epever-tracer"),
            {"battery_voltage": 12.76, "battery_current": -0.03},
        ),
        ("epever_wrong_function", device("epever-tracer"), {}),
        (
            "pzem017_reading",
            device("pzem-017", channels='{ current = "load_current" }'),
            {"battery_voltage": 13.44, "load_current": 0.1, "energy_used": 0.002},
        ),
    ],
)
def test_a_reply_equals_the_captured_one_byte_for_byte(data, name, text, values):
    with (data / "captures" / "modbus_frames.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["name"] == name)
    assert Bus(text, **values).ask(bytes.fromhex(row["request_hex"])) == bytes.fromhex(row["response_hex"])


def test_the_tracer_answers_every_register_that_a_real_one_did(data):
    bus = Bus(device("epever-tracer"))
    with (data / "captures" / "epever_tracer2215bn_fc04.csv").open() as file:
        replies = {bus.ask(bytes.fromhex(row["request_hex"]))[:3] for row in csv.DictReader(file)}
    assert replies == {b"\x01\x04\x02"}


@pytest.mark.parametrize(
    ("text", "request_", "reply"),
    [
        (EKO, read_request(62, 4, 0, 1), rtu(b"\x3e\x04\x02\x01\x10")),
        (EKO, read_request(62, 3, 166, 3), rtu(b"\x3e\x03\x06MS-80S")),
        (EKO, read_request(62, 3, 0, 126), rtu(b"\x3e\x83\x03")),
        (EKO, read_request(62, 3, 5000, 1), rtu(b"\x3e\x83\x02")),
        (EKO, read_request(61, 3, 2, 2), b""),
        (EKO, IRRADIANCE[:-1] + b"\xff", b""),
        (EKO + fault("refuses_gaps"), read_request(62, 3, 0, 28), rtu(b"\x3e\x83\x02")),
        (EKO + fault("no_diagnostics"), read_request(62, 3, 14, 2), rtu(b"\x3e\x83\x02")),
        (EKO + fault("device_silent"), IRRADIANCE, b""),
        (
            EKO + fault("serial_changed"),
            read_request(62, 3, 164, 2),
            rtu(b"\x3e\x03\x04" + (21004662).to_bytes(4)),
        ),
        (
            EKO + fault("calibration_due"),
            read_request(62, 3, 190, 2),
            rtu(b"\x3e\x03\x04" + (20190817).to_bytes(4)),
        ),
        (device("eko-ms-60s-old", address=1), read_request(1, 3, 164, 2), rtu(b"\x01\x03\x04\x3f\x80\0\0")),
        (device("hukseflux-sr20"), read_request(1, 3, 0, 6), b""),
        (device("kipp-zonen-smp"), read_request(1, 3, 2, 3), rtu(b"\x01\x03\x06\0\x01\0\x08\0\0")),
        (device("epever-tracer"), read_request(1, 4, 0x3100, 14), rtu(b"\x01\x84\x02")),
    ],
)
def test_a_device_has_the_quirks_of_the_real_one(text, request_, reply):
    assert Bus(text).ask(request_) == reply


def test_the_m_series_sends_its_low_word_first_unless_swapped():
    text, request = device("eko-ms-80m"), read_request(1, 3, 21, 2)
    assert Bus(text, ghi=12.344999).ask(request)[3:7] == bytes.fromhex("851E4145")
    assert Bus(text + fault("swapped_words"), ghi=12.344999).ask(request)[3:7] == bytes.fromhex("4145851E")


def test_a_write_is_refused_and_counted():
    bus = Bus(EKO)
    assert bus.ask(rtu(b"\x3e\x10\x00\xc0\x00\x01\x02\0\0")) == rtu(b"\x3e\x90\x01")
    assert bus.instruments[0].tally["writes"] == 1


def test_a_device_that_needs_a_pause_ignores_a_hasty_request():
    bus = Bus(EKO + fault("needs_pause", size=10))
    assert len(bus.ask(IRRADIANCE + IRRADIANCE)) == 9


def test_each_bus_fault_spoils_the_reply_in_its_own_way():
    def spoilt(kind):
        return Bus(EKO + fault(kind)).ask(IRRADIANCE)

    sound = Bus(EKO).ask(IRRADIANCE)
    assert spoilt("echo") == IRRADIANCE + sound
    assert sound in spoilt("stray_zeros") and set(spoilt("stray_zeros").replace(sound, b"")) == {0}
    assert sound.startswith(spoilt("cut_short")) and 0 < len(spoilt("cut_short")) < len(sound)
    assert (int.from_bytes(spoilt("flipped_bit")) ^ int.from_bytes(sound)).bit_count() == 1
    assert spoilt("wrong_length") == rtu(b"\x3e\x03\x02" + sound[5:7])
    (late,) = Bus(EKO + fault("late_reply", size=0.7)).talker.answer(IRRADIANCE)
    assert (late.content, late.delay) == (sound, 0.7)


def test_an_adapter_echoes_even_when_nobody_answers():
    request = read_request(9, 3, 2, 2)
    assert Bus(EKO + fault("echo")).ask(request) == request


def test_a_share_of_replies_is_spoilt_and_counted():
    bus, sound = Bus(EKO + fault("flipped_bit", share=0.1)), Bus(EKO).ask(IRRADIANCE)
    spoilt = sum(bus.ask(IRRADIANCE) != sound for _ in range(1000))
    assert 70 < spoilt == bus.instruments[0].tally["flipped_bit"] < 130


def test_a_tcp_gateway_drops_a_spoilt_frame_since_tcp_has_no_crc_to_show_it():
    request = b"\x12\x34\0\0\0\x06" + IRRADIANCE[:-2]
    assert Bus(EKO, over_tcp=True).ask(request)[:9] == b"\x12\x34\0\0\0\x07\x3e\x03\x04"
    assert Bus(EKO + fault("flipped_bit"), over_tcp=True).ask(request) == b""


@pytest.mark.parametrize(
    ("framing", "frame"), [(RtuFraming, IRRADIANCE), (TcpFraming, b"\0\x01\0\0\0\x06" + IRRADIANCE[:-2])]
)
@given(cuts=st.lists(st.integers(0, 36)))
def test_any_split_of_the_stream_gives_the_same_requests(framing, frame, cuts):
    stream, reader, edges = frame * 3, framing(), [0, *sorted(cuts), 99]
    found = [each for low, high in pairwise(edges) for each in reader.requests(stream[low:high])]
    assert [each.frame for each in found] == [frame] * 3


@given(st.binary(max_size=600))
def test_a_request_is_found_behind_garbage(garbage):
    reader = RtuFraming()
    reader.requests(garbage)
    assert reader.requests(IRRADIANCE)[-1].frame == IRRADIANCE


def test_a_device_never_overtakes_its_own_late_reply():
    talker = Bus(EKO + fault("late_reply", size=30, share=0.3)).talker
    delays = [talker.answer(IRRADIANCE)[0].delay for _ in range(40)]
    first_late = delays.index(30)
    assert min(delays[first_late:]) > 20


def test_a_late_reply_is_overtaken_by_the_next_device(sunpost_bench):
    other = device("eko-ms-40s", address=5, channels='{ irradiance = "dhi" }')
    bench = sunpost_bench(EKO + other + fault("late_reply", device='"eko-ms-80s"', size=0.1), Clock())
    with wire(bench.port("eko-ms-80s")) as bus:
        replies = bus.ask(IRRADIANCE + read_request(5, 3, 2, 2), 18)
    assert (replies[0], replies[9]) == (5, 62)
    assert struct.unpack(">f", replies[12:16])[0] == pytest.approx(bench.readings(NOON)["ghi"])


@pytest.mark.parametrize(
    ("name", "options", "channel", "scale"),
    [
        ("ms-80s", "-a 62 -r 2 -t 4:float -B", "ghi", 1),
        ("ms-80s", "-a 62 -r 24 -t 3:float -B", "ghi_inner_humidity", 1),
        ("mc-20", "-a 2 -r 21 -t 4:float", "dni_2", 1),
        ("ms-90", "-a 1 -r 6 -t 4:float", "dni_3", 1),
        ("sr20", "-a 3 -r 2 -t 4:int -B", "ghi_10", 0.01),
        ("tracer", "-a 1 -r 0x331B -t 3:int", "battery_current", 0.01),
        ("string-2", "-a 2 -r 0 -t 3", "pv_voltage_2", 0.01),
    ],
)
def test_mbpoll_reads_what_the_sensors_show(every_device, name, options, channel, scale):
    port = every_device.port(name)
    where = (
        ["-p", port.rpartition(":")[2], "127.0.0.1"] if "://" in port else ["-m", "rtu", "-P", "none", port]
    )
    command = [program("mbpoll"), "-0", "-1", "-o", "10", *options.split(), *where]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    value = float(re.search(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)[1]) * scale
    assert value == pytest.approx(every_device.readings()[channel], abs=0.011)
