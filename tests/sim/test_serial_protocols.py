import csv
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.instruments.instrument import Instrument
from sim.instruments.sdi12 import Sdi12Talker, Sensor
from sim.instruments.text import TextTalker
from sim.instruments.toa5 import LoggerFile
from sim.instruments.vedirect import VeDirectTalker
from sim.rigs.bench import MIDNIGHT, NOON, Clock, device, fault, world


def instrument(text, **values):
    simulated = world(text)
    reading = simulated.reading
    simulated.reading = lambda channel, time: values.get(channel, reading(channel, time))
    return Instrument(simulated.scenario.devices[0], simulated)


def said(replies):
    return b"".join(reply.content for reply in replies)


def labels(content, block):
    return re.findall(rb"\r\n([^\t\r]+)\t", content.split(b"\r\nChecksum\t")[block])


@pytest.mark.parametrize(
    ("profile", "capture", "blocks"),
    [
        ("victron-mppt", "vedirect_smartsolar_fw139.bin", {0: 1}),
        ("victron-bmv", "vedirect_bmv702_fw308.bin", {0: 0, 1: 1}),
    ],
)
def test_vedirect_blocks_have_the_fields_of_recorded_ones(data, profile, capture, blocks):
    sent = said(VeDirectTalker(instrument(device(profile)), Clock()).unasked())
    recorded = (data / "captures" / capture).read_bytes()
    for ours, theirs in blocks.items():
        # The recorded monitor had no thermometer.
        assert [each for each in labels(sent, ours) if each != b"T"] == labels(recorded, theirs)


def test_vedirect_sends_a_summed_block_each_second_and_hex_frames_between():
    clock = Clock()
    talker, sent = VeDirectTalker(instrument(device("victron-mppt"), battery_voltage=12.81), clock), []
    for _ in range(40):
        sent += [reply.content for reply in talker.unasked()]
        clock.time += 1
    blocks, (frame,) = (
        [each for each in sent if each[:1] != b":"],
        [each for each in sent if each[:1] == b":"],
    )
    assert len(blocks) == 40 and all(sum(each) % 256 == 0 and b"\r\nV\t12810\r" in each for each in blocks)
    assert sum(bytes.fromhex("0" + frame[1:].decode())) % 256 == 0x55


def sdi12(text, **values):
    talker = Sdi12Talker([Sensor(instrument(text, **values))], Clock())
    return lambda command: said(talker.answer(command))


def test_an_eko_sensor_announces_one_value_and_keeps_diagnostics_on_later_pages():
    ask = sdi12(device("eko-sdi12"), ghi=-1.26, ghi_tilt_x=0.3, ghi_tilt_y=-2)
    assert ask(b"0M!") == b"00001\r\n"
    assert [ask(b"0D%d!" % page) for page in (0, 2, 4)] == [b"0-1.3\r\n", b"0+0.3-2.0\r\n", b"0\r\n"]
    assert ask(b"0MC!") == b"00011\r\n0\r\n"
    assert (ask(b"0C!"), ask(b"0R0!"), ask(b"?!"), ask(b"1M!")) == (
        b"000101\r\n",
        b"0-1.3\r\n",
        b"0\r\n",
        b"",
    )


def test_the_sdi12_crc_is_that_of_the_specification():
    sensor = Sensor(instrument(device("eko-sdi12")))
    sensor.respond("MC", NOON)
    sensor._pages[0] = "+3.14+2.718+1.414"
    assert sensor.respond("D0", NOON) == ["0+3.14+2.718+1.414Ipz"]


def test_sdi12_values_run_over_pages_of_35_characters():
    names = ["ghi", "dni", "dhi", "poa", "pressure", "temp_air"]
    channels = ", ".join(f'value_{place} = "{name}"' for place, name in enumerate(names, start=1))
    ask = sdi12(device("sdi12", channels=f"{{ {channels} }}"))
    assert ask(b"0M!").startswith(b"00016\r\n")
    assert [ask(command).count(b"+") for command in (b"0D0!", b"0D1!")] == [3, 3]


def test_a_text_line_follows_its_layout_with_an_nmea_checksum():
    # The checksum is that of the example sentence $GPGLL,5300.97914,N,00259.98174,E,125926,A*28.
    layout = '"$GPGLL,{ghi},N,00{dni},E,125926,A*{checksum}"'
    talker = TextTalker([instrument(device("text", layout=layout), ghi=5300.97914, dni=259.98174)], Clock())
    assert said(talker.unasked()) == b"$GPGLL,5300.97914,N,00259.98174,E,125926,A*28\r\n"


def test_an_analog_channel_is_sent_as_the_voltage_of_its_sensitivity():
    channels = '{ u = { channel = "ghi", unit = "mV", sensitivity = 7 } }'
    talker = TextTalker(
        [instrument(device("text", layout='"{u}"', request='"GO"', channels=channels), ghi=1000)], Clock()
    )
    assert [said(talker.answer(part)) for part in (b"xG", b"O")] == [b"", b"7\r\n"]
    assert talker.unasked() == []


@pytest.fixture(scope="module")
def polled_talkers():
    return [
        Sdi12Talker([Sensor(instrument(device("eko-sdi12")))], Clock()),
        TextTalker([instrument(device("text", layout='"{ghi}"', request='"0!"'))], Clock()),
    ]


@given(garbage=st.binary(max_size=300) | st.text("0?!MCDRI19").map(str.encode))
def test_garbage_does_not_stop_a_polled_device(polled_talkers, garbage):
    for talker in polled_talkers:
        talker.answer(garbage + b"\n")
        assert said(talker.answer(b"0!")).endswith(b"\r\n")


LOGGER = device("toa5", "logger.dat", timezone='"+01:00"', channels='{ SW_Avg = "ghi" }')


def grown(path, text, *minutes):
    logger = LoggerFile(instrument(text, ghi=500.0), path, MIDNIGHT)
    for each in minutes:
        logger.grow(MIDNIGHT + 14 + 60 * each)
    return logger


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))[4:]


def test_a_logger_stamps_the_end_in_its_zone_and_leaves_its_last_line_half_written(tmp_path):
    logger = grown(tmp_path / "a.dat", LOGGER, 2)
    assert not logger.path.read_bytes().endswith(b"\n")
    logger.finish_line()
    assert rows(logger.path) == [["2026-06-21 00:46:00", "0", "500"], ["2026-06-21 00:47:00", "1", "500"]]


def test_rotation_loses_no_row(tmp_path):
    logger = grown(tmp_path / "a.dat", LOGGER + fault("file_rotated", start='"3m"'), 5, 5, 5)
    assert [row[1] for row in rows(tmp_path / "a.dat.backup") + rows(logger.path)] == list("01201")


@pytest.mark.parametrize(("kind", "count"), [("unplugged", 5), ("device_silent", 2)])
def test_an_unplugged_logger_catches_up_but_a_dead_one_cannot(tmp_path, kind, count):
    text = LOGGER + fault(kind, end='"3m"')
    assert rows(grown(tmp_path / "a.dat", text, 2, 2).path) == []
    assert len(rows(grown(tmp_path / "b.dat", text, 2, 5, 5).path)) == count
